/* The parts of the store that need no database. */
#include "lib/config/storage.h"
#include "lib/store/encoding.h"
#include "lib/store/summary.h"
#include "lib/store/wall_clock.h"
#include "tests/support/test.h"

#include <stdlib.h>

#define TODAY_MS (WALL_CLOCK_EARLIEST_MS + 1000 * MS_PER_DAY)

static const char varied[] =
    "{\"voltage_v\":53.21,\"cells_v\":[3.3,3.301,null],\"temperatures_c\":[-20.5,0.0,25.0,199.125],"
    "\"a_later_field\":[1,2],\"seq\":-9223372036854775807,\"latitude\":48.1234567,\"huge\":1e300,"
    "\"state\":\"idle\",\"text\":\"\\u00e9'\\\"\",\"\":\"\",\"nested\":{\"on\":true,\"off\":false,\"none\":[]"
    "}}";

static void assert_json(const json_t *value, const char *expected)
{
    char *line = json_line(value);
    assert_string_equal(line, expected);
    free(line);
}

TEST(any_json_comes_back_the_same)
{
    json_t *value = json_loads(varied, 0, NULL);
    struct encoded encoded = encoding_pack(value);
    json_t *back = encoding_unpack((struct bytes){encoded.data, encoded.size});
    char *line = json_line(value);
    assert_true(json_equal(value, back));
    assert_json(back, line);
    free(line);
    free(encoded.data);
    json_decref(back);
    json_decref(value);
}

TEST(cut_rows_are_refused_and_damaged_ones_do_no_harm)
{
    json_t *value = json_loads(varied, 0, NULL);
    struct encoded encoded = encoding_pack(value);
    for (size_t i = 0; i < encoded.size; i++) {
        assert_null(encoding_unpack((struct bytes){encoded.data, i}));
        for (int change = 0; change < 256; change++) {
            encoded.data[i]++;
            json_decref(encoding_unpack((struct bytes){encoded.data, encoded.size}));
        }
    }
    free(encoded.data);
    json_decref(value);
}

static void add(struct summary *summary, const char *text)
{
    json_t *sample = json_loads(text, 0, NULL);
    summary_add_sample(summary, sample);
    json_decref(sample);
}

TEST(summary_leaves_out_the_unknown_and_weighs_by_samples)
{
    struct summary *first = summary_new(), *both = summary_new();
    json_t *stored = json_object(), *row = json_object();
    add(first, "{\"seq\":1,\"current_a\":-3.0,\"cells_v\":[null,3.2,null],\"alarms\":[\"hot\"]}");
    add(first, "{\"seq\":2,\"current_a\":-1.0,\"cells_v\":[3.3,3.4,null],\"alarms\":[],\"state\":\"idle\"}");
    summary_to_stored(first, stored);
    summary_add_stored(both, stored);
    add(both, "{\"current_a\":10.0,\"balancing_cells\":[2],\"alarms\":[\"cold\",\"hot\"]}");
    summary_to_row(both, row);
    assert_json(row,
                "{\"samples\":3,\"current_a\":2.0,\"cells_v\":[3.3,3.3,null],\"alarms\":[\"hot\",\"cold\"],"
                "\"min\":{\"current_a\":-3.0,\"cells_v\":[3.3,3.2,null]},"
                "\"max\":{\"current_a\":10.0,\"cells_v\":[3.3,3.4,null]}}");
    json_decref(stored);
    json_decref(row);
    summary_free(first);
    summary_free(both);
}

static struct moment at(int64_t mono_s, int64_t error_ms)
{
    return (struct moment){mono_s * US_PER_S, TODAY_MS + mono_s * MS_PER_S + error_ms};
}

TEST(clock_is_doubted_only_with_a_reason)
{
    assert_false(wall_clock_start(at(0, 0), false, false, TODAY_MS).uncertain);
    assert_false(wall_clock_start(at(0, 0), true, true, TODAY_MS + MS_PER_DAY).uncertain);
    assert_true(wall_clock_start(at(0, 0), false, true, 0).uncertain);
    assert_true(wall_clock_start(at(0, 0), false, false, TODAY_MS + MS_PER_DAY).uncertain);
    assert_true(wall_clock_start(at(0, -TODAY_MS), false, false, 0).uncertain);
}

TEST(first_synchronisation_corrects_and_a_later_jump_does_not)
{
    struct wall_clock clock = wall_clock_start(at(0, -MS_PER_DAY), false, true, 0);
    struct clock_change change;
    assert_false(wall_clock_observe(&clock, at(10, 5 - MS_PER_DAY), false, &change));
    assert_true(wall_clock_observe(&clock, at(300000, 0), true, &change));
    assert_true(change.jump_ms == MS_PER_DAY && change.corrects && !change.uncertain);
    assert_int_equal(wall_clock_restamp(&clock, at(20, -MS_PER_DAY)).wall_ms, at(20, 0).wall_ms);
    assert_true(wall_clock_observe(&clock, at(300001, MS_PER_DAY), false, &change));
    assert_false(change.corrects);
}

TEST(clock_that_has_drifted_for_a_year_corrects_nothing)
{
    struct wall_clock clock = wall_clock_start(at(0, 0), false, false, 0);
    struct clock_change change;
    assert_true(wall_clock_observe(&clock, at(365 * 86400, -120000), false, &change));
    assert_true(!change.corrects && !change.uncertain);
}

static bool read_section(const char *text, struct store_settings *settings, struct error *error)
{
    struct node *root = node_parse("bmsd.yaml", chars(text), error);
    bool good = storage_config_read(root, settings, error);
    node_free(root);
    return good;
}

TEST(size_needs_a_unit_and_has_limits)
{
    struct store_settings settings;
    struct error error;
    assert_ok(read_section("max_size: 1.5 GiB\nhistory_keep: 30d", &settings, &error), error);
    assert_true(settings.max_bytes == 1536 * MEBIBYTE && settings.history_keep_ms == 30 * MS_PER_DAY);
    assert_ok(read_section("max_size: 200mb", &settings, &error), error);
    assert_int_equal(settings.max_bytes, 200000000);
    static const char *const wrong[] = {"max_size: 512", "max_size: 10kB", "max_size: 999999999999G",
                                        "max_size: -1G", "max_size: 1,5G"};
    for (size_t i = 0; i < COUNT_OF(wrong); i++) {
        assert_false(read_section(wrong[i], &settings, &error));
        assert_contains(error.message, "from 1MiB to 512GiB");
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(any_json_comes_back_the_same),
        cmocka_unit_test(cut_rows_are_refused_and_damaged_ones_do_no_harm),
        cmocka_unit_test(summary_leaves_out_the_unknown_and_weighs_by_samples),
        cmocka_unit_test(clock_is_doubted_only_with_a_reason),
        cmocka_unit_test(first_synchronisation_corrects_and_a_later_jump_does_not),
        cmocka_unit_test(clock_that_has_drifted_for_a_year_corrects_nothing),
        cmocka_unit_test(size_needs_a_unit_and_has_limits),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
