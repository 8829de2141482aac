/* The second line's checks, on samples that are written out. */
#include "tests/support/alarm_bench.h"

#include <stdlib.h>

#define HOUR_S INT64_C(3600)
#define QUIET_WARNINGS                                                                                       \
    "[{name: cell_overvoltage, severity: warning, enabled: no}, {name: cell_imbalance, enabled: no}]"
#define CELLS(volts) "'cells_v': [3.4, 3.4, " #volts ", 3.4]"

TEST(a_missed_protection_needs_tolerance_delay_and_harmful_current)
{
    struct bench *bench = bench_start(state, "jbd-ap21s002", QUIET_WARNINGS);
    feed(bench, 0, 59, "'current_a': 20, " CELLS(3.8));
    feed(bench, 60, 119, "'current_a': 0.3, " CELLS(3.81));
    feed(bench, 120, 179, "'current_a': 1.5, 'charge_enabled': false, " CELLS(3.81));
    feed(bench, 180, 184, "'current_a': 20, " CELLS(3.81));
    assert_changes(bench, "+cell_overvoltage/critical@2 ");
    feed(bench, 185, 185, "'current_a': 20, " CELLS(3.81));
    assert_changes(bench, "+protection_missed/critical@185 ");
    assert_int_equal(bench->last.flow, FLOW_CHARGE);
    assert_described(&bench->last, "protection_missed: cell 3 at 3.81 V, limit 3.8 V, the board has not "
                                   "stopped the charge for cell_overvoltage");
}

TEST(a_missed_protection_lasts_until_the_value_is_back_even_over_a_reload)
{
    struct bench *bench = bench_start(state, "jbd-ap21s002", QUIET_WARNINGS);
    feed(bench, 0, 9, "'current_a': 20, " CELLS(3.9));
    assert_changes(bench, "+cell_overvoltage/critical@2 +protection_missed/critical@5 ");
    use_rules(bench, "jbd-ap21s002", QUIET_WARNINGS, 10);
    feed(bench, 10, 99, "'current_a': 0, " CELLS(3.6));
    feed(bench, 100, 100, "'current_a': 0, " CELLS(3.45));
    assert_changes(bench, "-cell_overvoltage/critical@100 -protection_missed/critical@100 ");
}

TEST(each_stage_of_an_overcurrent_has_its_own_delay_and_cold_harms_one_way)
{
    struct bench *bench =
        bench_start(state, "jbd-ap21s002", "[{name: discharge_overcurrent, severity: warning, enabled: no}]");
    feed(bench, 0, 59, "'current_a': -20, 'temperatures_c': [-16]");
    feed(bench, 60, 73, "'current_a': -320");
    assert_changes(bench, "+discharge_overcurrent/critical@70 +protection_missed/critical@73 ");
    assert_int_equal(bench->last.flow, FLOW_DISCHARGE);
    assert_int_equal(bench->last.limit, -315000);
}

TEST(a_switch_that_is_off_may_conduct_the_other_way_or_lag_its_current)
{
    struct bench *bench = bench_start(state, NULL, "[]");
    feed(bench, 0, 59, "'current_a': -80, 'charge_enabled': false, 'discharge_enabled': true");
    feed(bench, 60, 119, "'current_a': 80, 'charge_enabled': true, 'discharge_enabled': false");
    feed(bench, 120, 125, "'current_a': 80, 'charge_enabled': false");
    feed(bench, 126, 179, "'current_a': 2, 'charge_enabled': false");
    feed(bench, 180, 239, "'current_a': 80");
    assert_changes(bench, "");
    feed(bench, 240, 250, "'current_a': -40, 'discharge_enabled': false");
    assert_described(
        &bench->last,
        "switch_fault: -40 A, limit -2 A, current flows though the discharge switch is reported open");
    feed(bench, 251, 299, "'current_a': 0, 'discharge_enabled': false");
    feed(bench, 300, 300, "'current_a': 0, 'discharge_enabled': true");
    assert_changes(bench, "+switch_fault/critical@250 -switch_fault/critical@300 ");
}

TEST(a_current_limiter_is_no_welded_switch)
{
    struct bench *bench = bench_start(state, NULL, "[{name: charge_overcurrent, enabled: no}]");
    feed(bench, 0, 59, "'current_a': 20, 'charge_enabled': false, 'charge_limiter_on': true");
    feed(bench, 60, 119, "'current_a': 10, 'charge_enabled': false, 'warnings': ['charge_overcurrent']");
    feed(bench, 120, 130, "'current_a': 60, 'charge_enabled': false, 'charge_limiter_on': true");
    assert_changes(bench, "+switch_fault/critical@130 ");
}

TEST(cells_must_add_up_when_all_are_known)
{
    struct bench *bench = bench_start(state, NULL, "[]");
    feed(bench, 0, 59, "'voltage_v': 13.87, " CELLS(3.4));
    feed(bench, 60, 119, "'voltage_v': 13.6, " CELLS(null));
    feed(bench, 120, 150, "'voltage_v': 13.3, " CELLS(3.4));
    assert_changes(bench, "+cell_sum_mismatch/warning@150 ");
    assert_described(&bench->last, "cell_sum_mismatch: 13.3 V, limit 13.328 V, the 4 cells add up to 13.6 V");
}

TEST(only_neighbours_that_mirror_each_other_are_a_loose_wire)
{
    struct bench *bench = bench_start(state, NULL, "[]");
    feed(bench, 0, 19, "'cells_v': [3.3, 3.6, 3.3, 3.0, 3.3, 3.3]");
    feed(bench, 20, 39, "'cells_v': [3.3, 3.9, 3.1, 3.3, 3.3, 3.3]");
    feed(bench, 40, 59, "'cells_v': [2.85, 3.2, 2.8, 3.15, 2.9, 3.0]");
    feed(bench, 60, 79, "'cells_v': [3.3, null, 3.0, 3.3, 3.3, 3.3]");
    feed(bench, 80, 90, "'cells_v': [3.3, 3.3, 3.3, 3.3, 3.05, 3.55]");
    assert_changes(bench, "+sense_wire_loose/warning@90 ");
    assert_described(&bench->last, "sense_wire_loose: cell 5 at 3.05 V, limit 3.15 V, and cell 6 reads high: "
                                   "check the sense wire between them");
}

TEST(a_broken_wire_may_push_a_cell_out_of_range)
{
    struct bench *bench = bench_start(state, NULL, "[]");
    feed(bench, 0, 10, "'cells_v': [0.1, null, 3.3]");
    assert_changes(bench, "+sense_wire_loose/warning@10 ");
    assert_int_equal(bench->last.cell, 1);
}

TEST(a_probe_is_open_if_unknown_or_alone_at_the_cold_end)
{
    struct bench *bench = bench_start(state, NULL, "[]");
    feed(bench, 0, 59, "'temperatures_c': [-35, -33]");
    feed(bench, 60, 90, "'temperatures_c': [-35, null]");
    assert_described(&bench->last,
                     "probe_open: probe 2, no reading that can be true: check the probe and its plug");
    assert_changes(bench, "+probe_open/warning@90 ");
    bench_stop(state);

    bench = bench_start(state, NULL, "[]");
    feed(bench, 0, 99, "'temperatures_c': [20, -40]");
    feed(bench, 100, 299, "'temperatures_c': [20, 20], 'mos_temperature_c': 30");
    feed(bench, 300, 330, "'temperatures_c': [20, 20]");
    assert_changes(bench, "+probe_open/warning@30 -probe_open/warning@130 +probe_open/warning@330 ");
}

TEST(a_probe_that_leaves_the_list_is_open_unless_it_read_like_a_filler)
{
    struct bench *bench = bench_start(state, NULL, "[]");
    feed(bench, 0, 9, "'temperatures_c': [2, 2, 1]");
    feed(bench, 10, 99, "'temperatures_c': [2, 5]");
    feed(bench, 100, 199, "'temperatures_c': [2]");
    assert_int_equal(bench->last.probe, 2);
    feed(bench, 200, 230, "'temperatures_c': [2, 5]");
    assert_changes(bench, "+probe_open/warning@130 -probe_open/warning@230 ");
}

static void warm(struct bench *bench, int64_t first, int64_t last, int64_t step, int64_t from_c,
                 int64_t c_a_minute)
{
    for (int64_t second = first; second <= last; second += step) {
        char *fields = xasprintf("'temperatures_c': [20, %.2f]",
                                 (double)from_c + (double)(c_a_minute * (second - first)) / 60);
        feed(bench, second, second, fields);
        free(fields);
    }
}

TEST(a_probe_rises_fast_only_if_it_keeps_rising)
{
    struct bench *bench = bench_start(state, NULL, "[]");
    warm(bench, 0, 0, 1, 0, 0);
    warm(bench, 1, 99, 1, 20, 0);
    warm(bench, 100, 100, 1, 0, 0);
    warm(bench, 101, 299, 1, 20, 0);
    warm(bench, 300, 900, 1, 20, 4);
    warm(bench, 1200, 1800, 300, 20, 4);
    assert_changes(bench, "");
    warm(bench, 1801, 1999, 1, 20, 0);
    warm(bench, 2000, 2030, 1, 20, 60);
    assert_changes(bench, "+probe_rising/warning@2021 ");
    assert_described(&bench->last, "probe_rising: probe 2 at 41 °C, limit 25.08 °C, it is heating fast");
}

TEST(a_jump_is_no_correction_at_full_or_empty_and_no_long_gap)
{
    struct bench *bench = bench_start(state, NULL, "[]");
    feed(bench, 0, 0, "'soc_percent': 70, 'cells_v': [3.45]");
    feed(bench, 1, 1, "'soc_percent': 100, 'cells_v': [3.45]");
    feed(bench, HOUR_S, HOUR_S, "'soc_percent': 30, 'cells_v': [3.0]");
    feed(bench, HOUR_S + 1, HOUR_S + 1, "'soc_percent': 0, 'cells_v': [3.0]");
    feed(bench, 2 * HOUR_S, 2 * HOUR_S, "'soc_percent': 50, 'cells_v': [3.3]");
    assert_changes(bench, "");
    feed(bench, 2 * HOUR_S + 36, 3 * HOUR_S, "'soc_percent': 100, 'cells_v': [3.3]");
    assert_changes(bench, "+soc_jump/warning@7236 -soc_jump/warning@7837 ");
}

TEST(a_flat_pack_is_not_forgotten_when_its_board_goes_to_sleep)
{
    struct bench *bench = bench_start(
        state, NULL, "[{name: pack_offline, enabled: no}, {name: cell_undervoltage, enabled: no}]");
    feed(bench, 0, 9, "'current_a': 0, 'cells_v': [2.4], 'protections': ['cell_undervoltage']");
    feed(bench, 10, 60, "'current_a': 0, 'cells_v': [2.8], 'protections': []");
    alarm_engine_offline(bench->engine, at(12 * HOUR_S - 1));
    alarm_engine_offline(bench->engine, at(12 * HOUR_S));
    feed(bench, 13 * HOUR_S, 13 * HOUR_S, "'current_a': 5, 'cells_v': [2.9]");
    assert_changes(bench, "+pack_left_flat/critical@43200 -pack_left_flat/critical@46800 ");
}

TEST(an_uncalibrated_count_is_no_flat_pack)
{
    struct bench *bench = bench_start(state, NULL, "[]");
    feed(bench, 0, 0, "'current_a': 0, 'soc_percent': 0, 'cells_v': [3.3]");
    feed(bench, 24 * HOUR_S, 24 * HOUR_S, "'current_a': 0, 'soc_percent': 0, 'cells_v': [3.3]");
    assert_changes(bench, "");
}

TEST(a_check_is_tuned_and_turned_off_by_name)
{
    const char *leak = "'current_a': 8, 'charge_enabled': false";
    struct bench *bench = bench_start(
        state, NULL,
        "[{name: switch_fault, above: 10}, {name: switch_fault, severity: warning, above: 1, delay: 1s}]");
    feed(bench, 0, 59, leak);
    use_rules(bench, NULL, "[{name: switch_fault, severity: info}]", 60);
    feed(bench, 60, 79, leak);
    use_rules(bench, NULL, "[{name: switch_fault, enabled: false}]", 80);
    feed(bench, 80, 99, leak);
    assert_changes(
        bench,
        "+switch_fault/warning@1 -switch_fault/warning@60 +switch_fault/info@70 -switch_fault/info@80 ");
}

TEST(a_key_that_a_check_has_no_use_for_is_refused)
{
    static const char *const cases[][2] = {
        {"[{name: probe_open, above: 1}]", "probe_open takes only \"delay\""},
        {"[{name: switch_fault, below: 1}]", "not \"below\""},
        {"[{name: soc_jump, delay: 5s}]", "cannot have a \"delay\""},
        {"[{name: sense_wire_loose, above: 150}]", "sense_wire_loose is in V"},
        {"[{name: cell_sum_mismatch, release: 3}]", "wrong side"},
        {"[{name: probe_risng, enabled: no}]", "did you mean \"probe_rising\""},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        struct rule_set set;
        struct error error;
        assert_false(build_rules(&set, NULL, cases[i][0], false, &error));
        assert_contains(error.message, cases[i][1]);
        rule_set_free(&set);
    }
}

TEST(a_restored_alarm_is_not_raised_twice_and_still_clears)
{
    struct bench *bench = bench_start(state, "jbd-ap21s002", QUIET_WARNINGS);
    const char *welded = "'current_a': 20, 'charge_enabled': false, " CELLS(3.9);
    feed(bench, 0, 20, welded);
    struct alarm saved[3];
    assert_int_equal(alarm_engine_count(bench->engine), COUNT_OF(saved));
    for (size_t i = 0; i < COUNT_OF(saved); i++) {
        struct error error;
        json_t *event = alarm_event(alarm_engine_at(bench->engine, i), true, "pack", "shed");
        assert_ok(alarm_from_json(event, &saved[i], &error), error);
        json_decref(event);
    }
    bench_stop(state);

    bench = bench_start(state, "jbd-ap21s002", QUIET_WARNINGS);
    for (size_t i = 0; i < COUNT_OF(saved); i++)
        assert_true(alarm_engine_restore(bench->engine, &saved[i], false));
    feed(bench, 0, 59, welded);
    feed(bench, 60, 60, "'current_a': 0, 'charge_enabled': true, " CELLS(3.4));
    assert_changes(bench,
                   "-cell_overvoltage/critical@60 -protection_missed/critical@60 -switch_fault/critical@60 ");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        BENCH_TEST(a_missed_protection_needs_tolerance_delay_and_harmful_current),
        BENCH_TEST(a_missed_protection_lasts_until_the_value_is_back_even_over_a_reload),
        BENCH_TEST(each_stage_of_an_overcurrent_has_its_own_delay_and_cold_harms_one_way),
        BENCH_TEST(a_switch_that_is_off_may_conduct_the_other_way_or_lag_its_current),
        BENCH_TEST(a_current_limiter_is_no_welded_switch),
        BENCH_TEST(cells_must_add_up_when_all_are_known),
        BENCH_TEST(only_neighbours_that_mirror_each_other_are_a_loose_wire),
        BENCH_TEST(a_broken_wire_may_push_a_cell_out_of_range),
        BENCH_TEST(a_probe_is_open_if_unknown_or_alone_at_the_cold_end),
        BENCH_TEST(a_probe_that_leaves_the_list_is_open_unless_it_read_like_a_filler),
        BENCH_TEST(a_probe_rises_fast_only_if_it_keeps_rising),
        BENCH_TEST(a_jump_is_no_correction_at_full_or_empty_and_no_long_gap),
        BENCH_TEST(a_flat_pack_is_not_forgotten_when_its_board_goes_to_sleep),
        BENCH_TEST(an_uncalibrated_count_is_no_flat_pack),
        BENCH_TEST(a_check_is_tuned_and_turned_off_by_name),
        BENCH_TEST(a_key_that_a_check_has_no_use_for_is_refused),
        BENCH_TEST(a_restored_alarm_is_not_raised_twice_and_still_clears),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
