/* The database, with days passing in microseconds. */
#include "lib/store/archive.h"
#include "lib/store/wall_clock.h"
#include "tests/support/test.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define START_MS (WALL_CLOCK_EARLIEST_MS + 1000 * MS_PER_DAY)
#define DAY_S 86400
#define QUERY(...) ((struct query){.source = __VA_ARGS__})

struct bench {
    const char *folder;
    struct store_settings settings;
    struct archive *archive;
    struct records records;
    struct moment now;
    int seq;
    json_t *rows; /* of the last query */
};

static void begin_run(struct bench *bench, bool uncertain)
{
    bench->archive = archive_new(bench->folder, &bench->settings);
    archive_set_clock(bench->archive, bench->now, uncertain);
}

static void open_bench(struct bench *bench, const char *name)
{
    *bench =
        (struct bench){.folder = scratch_path(name), .settings = STORE_DEFAULTS, .now = {US_PER_S, START_MS}};
    records_init(&bench->records);
    begin_run(bench, false);
}

static void close_bench(struct bench *bench)
{
    archive_free(bench->archive);
    json_decref(bench->rows);
}

static void write_all(struct bench *bench)
{
    archive_configure(bench->archive, &bench->settings);
    assert_ok(archive_write(bench->archive, &bench->records, bench->now, true),
              archive_status(bench->archive)->error);
}

static void restart(struct bench *bench, int64_t jump_ms, bool uncertain)
{
    write_all(bench);
    archive_free(bench->archive);
    bench->now = (struct moment){US_PER_S, bench->now.wall_ms + jump_ms};
    begin_run(bench, uncertain);
}

static void add(struct bench *bench, enum record_kind kind, const char *subject, const char *line)
{
    records_add(&bench->records, record_new(kind, subject, line, bench->now, bench->seq));
}

/* The current of each is its seq. */
static void add_samples(struct bench *bench, enum record_kind kind, int count, int64_t step_s)
{
    for (int i = 0; i < count; i++) {
        char line[64];
        bench->seq++;
        snprintf(line, sizeof line, "{\"seq\":%d,\"current_a\":%d.0,\"voltage_v\":52.0}", bench->seq,
                 bench->seq);
        add(bench, kind, "pack/a", line);
        add(bench, kind, "pack/b", line);
        bench->now =
            (struct moment){bench->now.mono_us + step_s * US_PER_S, bench->now.wall_ms + step_s * MS_PER_S};
    }
}

static void jump(struct bench *bench, int64_t jump_ms, bool corrects)
{
    bench->now.wall_ms += jump_ms;
    struct record *record = record_new(RECORD_CLOCK, "", "", bench->now, jump_ms);
    record->corrects = corrects;
    records_add(&bench->records, record);
}

/* Gathers every page, and returns the number of rows. */
static size_t ask(struct bench *bench, struct query query)
{
    struct page page = {0};
    struct error error;
    write_all(bench);
    json_decref(bench->rows);
    bench->rows = json_array();
    query.limit = 7;
    query.until_ms = query.until_ms ? query.until_ms : INT64_MAX;
    do {
        query.cursor = page.cursor;
        assert_ok(archive_query(bench->archive, &query, &page, &error), error);
        json_array_extend(bench->rows, page.rows);
        json_decref(page.rows);
    } while (page.cursor);
    return json_array_size(bench->rows);
}

static const json_t *member(const struct bench *bench, size_t row, const char *key)
{
    return json_object_get(json_array_get(bench->rows, row), key);
}

static int64_t milli(const json_t *value)
{
    int64_t number = 0;
    assert_true(json_to_milli(value, &number));
    return number;
}

static int64_t time_of(const struct bench *bench, size_t row)
{
    int64_t time_ms = 0;
    assert_true(time_parse(json_string_value(member(bench, row, "time")), &time_ms));
    return time_ms;
}

TEST(history_keeps_every_tenth_second_and_summaries_see_all)
{
    struct bench bench;
    open_bench(&bench, "thinned");
    add_samples(&bench, RECORD_SAMPLE, 1800, 1);
    assert_int_equal(ask(&bench, QUERY(QUERY_HISTORY, .subjects = "pack/a")), 180);
    assert_int_equal(time_of(&bench, 179), START_MS + 1790 * MS_PER_S);
    assert_int_equal(ask(&bench, QUERY(QUERY_RAW, .subjects = "pack/*", .since_ms = START_MS + 10000,
                                       .until_ms = START_MS + 30000)),
                     4);
    assert_int_equal(ask(&bench, QUERY(QUERY_SUMMARIES, .subjects = "pack/b")), 2);
    assert_int_equal(milli(json_object_get(member(&bench, 1, "min"), "current_a")), 901000);
    assert_int_equal(milli(member(&bench, 1, "current_a")), 1350500);
    assert_int_equal(milli(json_object_get(member(&bench, 1, "max"), "current_a")), 1800000);
    close_bench(&bench);
}

TEST(restart_within_a_quarter_hour_leaves_one_summary)
{
    struct bench bench;
    open_bench(&bench, "restarted");
    add_samples(&bench, RECORD_SAMPLE, 10, 1);
    restart(&bench, 0, false);
    add_samples(&bench, RECORD_SAMPLE, 30, 1);
    assert_int_equal(ask(&bench, QUERY(QUERY_SUMMARIES, .subjects = "pack/*")), 2);
    assert_int_equal(milli(member(&bench, 0, "samples")), 40000);
    assert_int_equal(milli(member(&bench, 0, "current_a")), 20500);
    close_bench(&bench);
}

TEST(points_keep_the_extremes_of_the_chosen_fields)
{
    struct bench bench;
    open_bench(&bench, "points");
    add_samples(&bench, RECORD_SAMPLE, 720, 10);
    struct query query = {.source = QUERY_HISTORY,
                          .subjects = "pack/*",
                          .since_ms = START_MS,
                          .until_ms = bench.now.wall_ms,
                          .fields = json_pack("{sb}", "current_a", true)};
    for (query.points = 4; query.points <= 40; query.points *= 10) { /* from summaries, then from samples */
        assert_int_equal(ask(&bench, query), 2 * query.points);
        assert_int_equal(milli(json_object_get(member(&bench, 0, "max"), "current_a")),
                         720000 / query.points);
        assert_null(member(&bench, 0, "voltage_v"));
    }
    json_decref(query.fields);
    close_bench(&bench);
}

TEST(point_that_would_hold_up_the_writes_is_refused)
{
    struct bench bench;
    struct page page;
    struct error error;
    char *wide = xasprintf("{\"note\":\"%60000s\"}", "");
    open_bench(&bench, "coarse");
    bench.settings.history_interval_ms = 0;
    for (int i = 0; i < 80; i++)
        add(&bench, RECORD_SAMPLE, "pack/a", wide);
    write_all(&bench);
    assert_false(archive_query(
        bench.archive,
        &QUERY(QUERY_RAW, .subjects = "pack/a", .until_ms = START_MS + 1, .limit = 1, .points = 1), &page,
        &error));
    assert_contains(error.message, "ask for more points");
    free(wide);
    close_bench(&bench);
}

TEST(flight_recorder_has_the_minute_before_and_after)
{
    struct bench bench;
    open_bench(&bench, "flight");
    add_samples(&bench, RECORD_SAMPLE, 100, 1);
    add(&bench, RECORD_EVENT, "pack/a",
        "{\"type\":\"alarm\",\"state\":\"raised\",\"severity\":\"critical\"}");
    add(&bench, RECORD_EVENT, "pack/b", "{\"type\":\"alarm\",\"state\":\"raised\",\"severity\":\"warning\"}");
    add_samples(&bench, RECORD_SAMPLE, 100, 1);
    assert_int_equal(ask(&bench, QUERY(QUERY_HISTORY, .subjects = "pack/a")), 4 + 121 + 3);
    assert_int_equal(ask(&bench, QUERY(QUERY_HISTORY, .subjects = "pack/b")), 20);
    add_samples(&bench, RECORD_SAMPLE, 9, DAY_S);
    assert_int_equal(ask(&bench, QUERY(QUERY_RAW, .subjects = "pack/a", .until_ms = START_MS + 200000)), 121);
    close_bench(&bench);
}

TEST(only_running_time_expires_history)
{
    struct bench bench;
    open_bench(&bench, "expiry");
    add_samples(&bench, RECORD_SAMPLE, 6, DAY_S);
    jump(&bench, 3650 * MS_PER_DAY, false);
    assert_int_equal(ask(&bench, QUERY(QUERY_RAW, .subjects = "pack/a")), 6);
    restart(&bench, 3650 * MS_PER_DAY, false);
    assert_int_equal(ask(&bench, QUERY(QUERY_RAW, .subjects = "pack/a")), 6);
    add_samples(&bench, RECORD_SAMPLE, 3, DAY_S);
    assert_int_equal(ask(&bench, QUERY(QUERY_RAW, .subjects = "pack/a")), 7);
    assert_int_equal(milli(member(&bench, 0, "seq")), 3000);
    assert_int_equal(ask(&bench, QUERY(QUERY_HISTORY, .subjects = "pack/a")), 9);

    restart(&bench, -7400 * MS_PER_DAY, true); /* what is stamped now looks older than all else */
    add_samples(&bench, RECORD_SAMPLE, 1, 60);
    assert_int_equal(ask(&bench, QUERY(QUERY_RAW, .subjects = "pack/a")), 8);
    close_bench(&bench);
}

TEST(setting_the_clock_corrects_this_run_alone)
{
    struct bench bench;
    struct records unsent;
    open_bench(&bench, "corrected");
    add_samples(&bench, RECORD_SAMPLE, 3, 10);
    restart(&bench, -25000, true);
    add_samples(&bench, RECORD_SAMPLE, 2, 10);
    add_samples(&bench, RECORD_UNSENT, 1, 10);
    assert_int_equal(ask(&bench, QUERY(QUERY_RAW, .subjects = "pack/a")), 5);
    assert_true(json_is_true(member(&bench, 1, "time_uncertain")));

    jump(&bench, MS_PER_DAY, true);
    assert_int_equal(ask(&bench, QUERY(QUERY_RAW, .subjects = "pack/a")), 5);
    assert_int_equal(time_of(&bench, 2), START_MS + 20000);
    assert_int_equal(time_of(&bench, 3), START_MS + 5000 + MS_PER_DAY);
    assert_null(member(&bench, 3, "time_uncertain"));
    assert_int_equal(ask(&bench, QUERY(QUERY_SUMMARIES, .subjects = "pack/a")), 2);
    assert_int_equal(time_of(&bench, 1), START_MS + MS_PER_DAY);

    records_init(&unsent);
    assert_true(archive_read_unsent(bench.archive,
                                    &(struct unsent_range){RECORD_UNSENT, 0, INT64_MAX, 1, NULL}, &unsent));
    assert_int_equal(TAILQ_FIRST(&unsent.list)->when.wall_ms, START_MS + 25000 + MS_PER_DAY);
    assert_null(strstr(TAILQ_FIRST(&unsent.list)->line, "uncertain"));
    records_clear(&unsent);
    close_bench(&bench);
}

TEST(cap_accounts_for_every_sample_across_a_restart)
{
    struct bench bench;
    open_bench(&bench, "cap");
    bench.settings.max_bytes = MEBIBYTE / 4;
    add(&bench, RECORD_EVENT, "pack/a", "{}");
    add_samples(&bench, RECORD_UNSENT, 5000, 1);
    restart(&bench, 0, false);
    assert_int_equal(ask(&bench, QUERY(QUERY_EVENTS, .subjects = "*")), 1);
    const struct archive_status *status = archive_status(bench.archive);
    assert_true(status->counters[COUNTER_BACKLOG_DROPPED] > 0 &&
                status->used_bytes < bench.settings.max_bytes);
    assert_int_equal(status->counters[COUNTER_BACKLOG] + status->counters[COUNTER_BACKLOG_DROPPED], 10000);
    assert_int_equal(status->backlog_since_ms,
                     START_MS + status->counters[COUNTER_BACKLOG_DROPPED] / 2 * MS_PER_S);
    close_bench(&bench);
}

TEST(events_come_newest_first_and_by_member)
{
    struct bench bench;
    open_bench(&bench, "events");
    for (int i = 0; i < 10; i++)
        add(&bench, RECORD_EVENT, "pack/a", "{}");
    add(&bench, RECORD_EVENT, "bank/main", "{\"member\":\"a\"}");
    add(&bench, RECORD_EVENT, "bank/main", "{\"member\":\"b\"}");
    assert_int_equal(
        ask(&bench, QUERY(QUERY_EVENTS, .subjects = "pack/a", .members = "a", .newest_first = true)), 11);
    assert_string_equal(json_string_value(member(&bench, 0, "bank")), "main");
    close_bench(&bench);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(history_keeps_every_tenth_second_and_summaries_see_all),
        cmocka_unit_test(restart_within_a_quarter_hour_leaves_one_summary),
        cmocka_unit_test(points_keep_the_extremes_of_the_chosen_fields),
        cmocka_unit_test(point_that_would_hold_up_the_writes_is_refused),
        cmocka_unit_test(flight_recorder_has_the_minute_before_and_after),
        cmocka_unit_test(only_running_time_expires_history),
        cmocka_unit_test(setting_the_clock_corrects_this_run_alone),
        cmocka_unit_test(cap_accounts_for_every_sample_across_a_restart),
        cmocka_unit_test(events_come_newest_first_and_by_member),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
