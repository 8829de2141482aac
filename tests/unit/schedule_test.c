#include "daemon/bus/schedule.h"
#include "lib/base/clock.h"
#include "tests/support/test.h"

#define PACKS 8
#define POLL_US (200 * US_PER_MS)
#define TIMEOUT_US (550 * US_PER_MS)

struct line {
    struct schedule schedule;
    int64_t now_us;
    unsigned dead; /* a bit a pack */
    int samples[PACKS];
    int64_t seen_us[PACKS], longest_wait_us[PACKS];
};

static void run_for(struct line *line, int64_t seconds)
{
    for (int64_t end_us = line->now_us + seconds * US_PER_S; line->now_us < end_us;) {
        size_t pack = schedule_next(&line->schedule, line->now_us);
        int64_t began_us = MAX(line->now_us, line->schedule.turns[pack].due_us);
        bool answered = !(line->dead >> pack & 1);
        line->now_us = began_us + (answered ? POLL_US : TIMEOUT_US);
        schedule_done(&line->schedule, pack, answered, line->now_us);
        if (answered) {
            line->samples[pack]++;
            line->longest_wait_us[pack] =
                MAX(line->longest_wait_us[pack], line->now_us - line->seen_us[pack]);
            line->seen_us[pack] = line->now_us;
        }
    }
}

static struct line line_of(int64_t interval_s, unsigned dead)
{
    struct line line = {.dead = dead};
    schedule_init(&line.schedule, PACKS, interval_s * US_PER_S);
    return line;
}

TEST(interval_does_not_drift)
{
    struct line line = line_of(2, 0);
    run_for(&line, 1000);
    for (size_t pack = 0; pack < PACKS; pack++)
        assert_in_range(line.samples[pack], 500, 501);
    schedule_free(&line.schedule);
}

TEST(overloaded_line_is_shared_evenly)
{
    struct line line = line_of(1, 0);
    run_for(&line, 160);
    for (size_t pack = 0; pack < PACKS; pack++)
        assert_in_range(line.samples[pack], 99, 101);
    schedule_free(&line.schedule);
}

TEST(two_dead_packs_take_a_small_share_of_the_line)
{
    struct line line = line_of(0, 0x81);
    run_for(&line, 1200);
    assert_true(schedule_is_offline(&line.schedule, 0));
    for (size_t pack = 1; pack < PACKS - 1; pack++)
        assert_in_range(line.samples[pack], 940, 1000);
    schedule_free(&line.schedule);
}

TEST(returning_pack_is_seen_within_thirty_seconds)
{
    for (int64_t dead_s = 600; dead_s < 630; dead_s++) {
        struct line line = line_of(0, 0x03);
        run_for(&line, dead_s);
        line.dead = 0;
        run_for(&line, 29);
        assert_true(line.samples[0] > 0 && line.samples[1] > 0);
        assert_false(schedule_is_offline(&line.schedule, 0));
        schedule_free(&line.schedule);
    }
}

TEST(last_live_pack_never_waits_for_a_row_of_time_outs)
{
    struct line line = line_of(1, 0xFE);
    run_for(&line, 300);
    assert_in_range(line.longest_wait_us[0], US_PER_S, US_PER_S + TIMEOUT_US + POLL_US);
    schedule_free(&line.schedule);
}

TEST(long_interval_does_not_keep_a_dead_pack_online)
{
    struct schedule schedule;
    schedule_init(&schedule, 1, 3600 * US_PER_S);
    for (int i = 0; i < MISSES_TO_OFFLINE; i++) {
        assert_false(schedule_is_offline(&schedule, 0));
        assert_in_range(schedule.turns[0].due_us, 0, 2 * US_PER_S);
        schedule_done(&schedule, 0, false, schedule.turns[0].due_us);
    }
    assert_true(schedule_is_offline(&schedule, 0));
    schedule_free(&schedule);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(interval_does_not_drift),
        cmocka_unit_test(overloaded_line_is_shared_evenly),
        cmocka_unit_test(two_dead_packs_take_a_small_share_of_the_line),
        cmocka_unit_test(returning_pack_is_seen_within_thirty_seconds),
        cmocka_unit_test(last_live_pack_never_waits_for_a_row_of_time_outs),
        cmocka_unit_test(long_interval_does_not_keep_a_dead_pack_online),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
