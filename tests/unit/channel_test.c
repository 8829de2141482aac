/* The channel, with a toy protocol: 7E, address, length, data, and the low byte of the sum. */
#include "lib/base/clock.h"
#include "tests/support/rig.h"
#include "tests/support/test.h"

#define REQUEST "7E 01 00 7F"
#define REPLY "7E 01 02 7E 55 54"
#define OTHER_REPLY "7E 01 02 00 00 81"
#define STRANGER "7E 02 01 00 81"

static const struct driver toy = {
    .name = "toy", .default_baud = 9600, .default_gap_ms = 20, .default_timeout_ms = 500};

static enum scan_result scan(struct bytes bytes, size_t *size)
{
    struct reader reader = reader_of(bytes);
    if (read_u8(&reader) != 0x7E)
        return SCAN_NOISE;
    read_u8(&reader);
    size_t length = read_u8(&reader);
    read_bytes(&reader, length);
    uint8_t sum = read_u8(&reader);
    if (reader.overrun)
        return SCAN_SHORT;
    *size = length + 4;
    return sum == (uint8_t)bytes_sum(bytes_slice(bytes, 0, length + 3)) ? SCAN_FRAME : SCAN_DAMAGED;
}

static enum verdict judge(struct device *device, struct bytes frame, UNUSED void *context)
{
    if (frame.data[1] == device->address)
        return REPLY_DONE;
    device->stranger = frame.data[1];
    return REPLY_STRANGER;
}

static bool ask(struct rig *rig, struct bytes *reply, struct error *error)
{
    return channel_exchange(&rig->device, &(struct exchange){hex(REQUEST), scan, judge, NULL, 0}, reply,
                            error);
}

static void assert_answered(struct rig *rig)
{
    struct bytes reply;
    struct error error;
    assert_ok(ask(rig, &reply, &error), error);
    assert_true(bytes_equal(reply, hex(REPLY)));
}

static struct rig *rig_replying(const char *reply)
{
    struct rig *rig = rig_new(&toy, 1);
    rig_reply(rig, hex(REQUEST), hex(reply));
    return rig;
}

static void assert_fails(const char *reply, enum error_kind kind, const char *words)
{
    struct rig *rig = rig_replying(reply);
    struct error error;
    rig->echo = true;
    assert_false(ask(rig, NULL, &error));
    assert_int_equal(error.kind, kind);
    assert_contains(error.message, words);
    rig_free(rig);
}

TEST(frame_ends_by_its_length_not_by_a_pause)
{
    struct rig *rig = rig_replying(REPLY);
    int64_t began_us = rig->now_us;
    assert_answered(rig);
    assert_int_equal(rig->now_us - began_us, US_PER_MS);
    rig_free(rig);
}

TEST(reply_is_found_behind_anything_however_it_is_split)
{
    const char *const replies[] = {"00 FF " REPLY, "7E 01 01 00 00 " REPLY, "7E 09 F0 " REPLY,
                                   STRANGER " " REPLY " 7E"};
    for (size_t i = 0; i < COUNT_OF(replies); i++) {
        for (size_t chunk = 0; chunk < 6; chunk++) {
            struct rig *rig = rig_replying(replies[i]);
            rig->chunk = chunk;
            rig->echo = true;
            assert_answered(rig);
            assert_int_equal(rig->device.traffic.echoes, 1);
            assert_int_equal(rig->device.traffic.timeouts, 0);
            rig_free(rig);
        }
    }
}

TEST(each_failure_is_told_apart)
{
    assert_fails("", ERROR_NO_ANSWER, "no answer within 500 ms");
    assert_fails("01 02", ERROR_NO_ANSWER, "only noise");
    assert_fails("7E 01 01 00 00", ERROR_BAD_REPLY, "damaged");
    assert_fails("7E 01 02 00", ERROR_BAD_REPLY, "damaged");
    assert_fails(STRANGER, ERROR_BAD_REPLY, "asked 1, answered by 2: check the address switches");
}

TEST(late_reply_is_not_taken_for_the_next_answer)
{
    struct rig *rig = rig_replying("");
    struct error error;
    rig_reply(rig, hex(REQUEST), hex(REPLY));
    rig_inject(rig, 540, hex(OTHER_REPLY));
    assert_false(ask(rig, NULL, &error));
    assert_answered(rig);
    assert_int_equal(rig->channel.traffic.stray_frames, 1);
    rig_free(rig);
}

TEST(reply_that_began_in_time_may_finish_late)
{
    struct rig *rig = rig_replying("");
    rig_inject(rig, 490, hex("7E 01 02"));
    rig_inject(rig, 800, hex("7E 55 54"));
    assert_answered(rig);
    rig_free(rig);
}

TEST(gap_is_kept_between_requests)
{
    struct rig *rig = rig_replying(REPLY);
    assert_answered(rig);
    int64_t first_us = rig->now_us;
    assert_answered(rig);
    assert_int_equal(rig->now_us - first_us, 21 * US_PER_MS);
    rig_free(rig);
}

TEST(line_that_is_never_quiet_cannot_hold_a_poll)
{
    struct rig *rig = rig_replying("");
    struct error error;
    for (int64_t ms = 0; ms < 20000; ms += 10)
        rig_inject(rig, ms, hex("7E 05 FF"));
    int64_t began_us = rig->now_us;
    assert_false(ask(rig, NULL, &error));
    assert_int_equal(rig->sent_count, 1);
    assert_in_range(rig->now_us - began_us, 0, 5 * US_PER_S);
    rig_free(rig);
}

TEST(listen_only_link_sends_nothing)
{
    struct rig *rig = rig_replying(REPLY);
    struct error error;
    rig->link.settings.listen_only = true;
    assert_false(ask(rig, NULL, &error));
    assert_int_equal(error.kind, ERROR_REFUSED);
    assert_int_equal(rig->sent_count, 0);
    rig_free(rig);
}

TEST(listener_gets_past_a_frame_that_was_cut_short)
{
    struct rig *rig = rig_new(&toy, 1);
    struct bytes frame;
    struct error error;
    rig_inject(rig, 10, hex("7E 01 F0 " REQUEST " " REPLY));
    int64_t deadline_us = rig->now_us + US_PER_S;
    const char *const expected[] = {REQUEST, REPLY};
    for (size_t i = 0; i < COUNT_OF(expected); i++) {
        assert_int_equal(channel_listen(&rig->channel, scan, deadline_us, &frame, &error), 1);
        assert_true(bytes_equal(frame, hex(expected[i])));
    }
    assert_int_equal(channel_listen(&rig->channel, scan, deadline_us, &frame, &error), 0);
    assert_int_equal(rig->channel.traffic.bad_frames, 1);
    rig_free(rig);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(frame_ends_by_its_length_not_by_a_pause),
        cmocka_unit_test(reply_is_found_behind_anything_however_it_is_split),
        cmocka_unit_test(each_failure_is_told_apart),
        cmocka_unit_test(late_reply_is_not_taken_for_the_next_answer),
        cmocka_unit_test(reply_that_began_in_time_may_finish_late),
        cmocka_unit_test(gap_is_kept_between_requests),
        cmocka_unit_test(line_that_is_never_quiet_cannot_hold_a_poll),
        cmocka_unit_test(listen_only_link_sends_nothing),
        cmocka_unit_test(listener_gets_past_a_frame_that_was_cut_short),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
