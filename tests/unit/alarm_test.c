#include "tests/support/alarm_bench.h"

#include "lib/alarm/profile.h"
#include "lib/base/files.h"
#include "lib/base/text.h"

#include <stdlib.h>
#include <string.h>

#define CALM "'current_a': 0, 'cells_v': [3.3, 3.3, 3.3, 3.3]"
#define HIGH "'current_a': 5, 'cells_v': [3.7, 3.7, 3.8, 3.7]"
#define HOT "{name: hot, field: temperature_max_c, above: 45, release: 40, delay: 30s}"
#define HOT_RULE "[" HOT "]"

TEST(limit_trips_after_its_whole_delay_and_clears_at_its_release)
{
    struct bench *bench =
        bench_start(state, "jbd-ap21s002", "[{name: cell_overvoltage, severity: warning, enabled: no}]");
    feed(bench, 0, 1, HIGH);
    feed(bench, 2, 9, "'current_a': 5, 'cells_v': [3.7, 3.7, 3.75, 3.7]");
    feed(bench, 10, 12, HIGH);
    assert_described(&bench->last, "cell_overvoltage: cell 3 at 3.8 V, limit 3.75 V");
    feed(bench, 13, 19, "'current_a': 0, 'cells_v': [3.451, 3.4, 3.4, 3.4]");
    feed(bench, 20, 20, "'current_a': 0, 'cells_v': [3.45, 3.4, 3.4, 3.4]");
    assert_string_equal(bench->changes, "+cell_overvoltage/critical@12 -cell_overvoltage/critical@20 ");
    assert_described(&bench->last, "cell_overvoltage: cell 3 at 3.4 V, limit 3.75 V");
}

TEST(discharging_releases_an_overvoltage_once_and_leaves_its_warning)
{
    struct bench *bench = bench_start(state, "jbd-ap21s002", "[]");
    feed(bench, 0, 2, HIGH);
    feed(bench, 3, 20, "'current_a': -5, 'cells_v': [3.7, 3.7, 3.8, 3.7]");
    assert_string_equal(
        bench->changes,
        "+cell_overvoltage/critical@2 +cell_overvoltage/warning@2 -cell_overvoltage/critical@3 ");
}

TEST(ginkgo_releases_by_voltage_alone)
{
    struct bench *bench = bench_start(state, "ginkgo-ss16m100", "[]");
    feed(bench, 0, 2, HIGH);
    feed(bench, 3, 20, "'current_a': -5, 'cells_v': [3.6, 3.6, 3.6, 3.6]");
    assert_string_equal(bench->changes, "+cell_overvoltage/critical@2 +cell_overvoltage/warning@2 ");
}

TEST(name_is_listed_once_for_all_its_severities)
{
    struct bench *bench = bench_start(state, "lfp", "[]");
    feed(bench, 0, 2, "'protections': ['short_circuit', 'cell_overvoltage'], " HIGH);
    json_t *names = alarm_engine_names(bench->engine);
    assert_int_equal(alarm_engine_count(bench->engine), 4);
    assert_int_equal(json_array_size(names), 2);
    assert_string_equal(json_string_value(json_array_get(names, 1)), CELL_OVERVOLTAGE);
    json_decref(names);
}

TEST(stages_are_one_alarm_that_is_released_after_a_time)
{
    struct bench *bench = bench_start(state, "mingtang-bm210-lfp",
                                      "[{name: discharge_overcurrent, severity: warning, enabled: false}, "
                                      "{name: protection_missed, enabled: false}]");
    feed(bench, 0, 99, "'current_a': -320");
    assert_described(&bench->last, "discharge_overcurrent: -320 A, limit -310 A");
    feed(bench, 100, 199, "'current_a': -280");
    feed(bench, 200, 240, "'current_a': 0");
    assert_string_equal(bench->changes,
                        "+discharge_overcurrent/critical@10 -discharge_overcurrent/critical@230 ");
}

TEST(pack_limit_follows_the_cell_count_and_waits_for_it)
{
    struct bench *bench = bench_start(state, NULL, "[{name: pack_overvoltage, above_per_cell: 3.6}]");
    feed(bench, 0, 5, "'voltage_v': 14.5");
    feed(bench, 6, 6, "'voltage_v': 14.4, " CALM);
    feed(bench, 7, 7, "'voltage_v': 14.5");
    assert_string_equal(bench->changes, "+pack_overvoltage/critical@7 ");
    assert_int_equal(bench->last.limit, 14400);
}

TEST(temperature_trips_only_with_current_but_clears_only_by_cooling)
{
    struct bench *bench = bench_start(state, "jbd-dp24s002",
                                      "[{name: charge_overtemperature, severity: warning, enabled: false}]");
    feed(bench, 0, 9, "'current_a': 0, 'temperatures_c': [20, 68]");
    feed(bench, 10, 19, "'current_a': -9, 'temperatures_c': [20, 68]");
    feed(bench, 20, 29, "'current_a': 9, 'temperatures_c': [20, 68]");
    assert_described(&bench->last, "charge_overtemperature: probe 2 at 68 °C, limit 65 °C");
    feed(bench, 30, 39, "'current_a': 0, 'temperatures_c': [20, 68]");
    feed(bench, 40, 40, "'current_a': 0, 'temperatures_c': [20, 55]");
    assert_string_equal(bench->changes,
                        "+charge_overtemperature/critical@22 -charge_overtemperature/critical@40 ");
}

TEST(low_charge_includes_ginkgos_limit_and_ends_with_charging)
{
    struct bench *bench = bench_start(state, "ginkgo-ss16m100", "[]");
    feed(bench, 0, 0, "'current_a': -1, 'soc_percent': 11");
    feed(bench, 1, 1, "'current_a': -1, 'soc_percent': 10");
    feed(bench, 2, 9, "'current_a': 1, 'soc_percent': 10");
    assert_string_equal(bench->changes, "+soc_low/warning@1 -soc_low/warning@2 ");
}

TEST(spread_names_the_cell_that_stands_out)
{
    struct bench *bench = bench_start(state, NULL, "[{name: cell_imbalance, above: 0.1}]");
    feed(bench, 0, 0, "'cells_v': [3.31, 3.1, 3.3, 3.3]");
    assert_described(&bench->last, "cell_imbalance: cell 2 stands out, spread 0.21 V, limit 0.1 V");
}

TEST(unknown_value_or_lost_probe_clears_nothing)
{
    struct bench *bench = bench_start(state, NULL, "[" HOT ", {name: probe_open, enabled: false}]");
    feed(bench, 0, 30, "'temperatures_c': [20, 50, null]");
    feed(bench, 31, 39, CALM);
    feed(bench, 40, 49, "'temperatures_c': [20, null, null]");
    feed(bench, 50, 50, "'temperatures_c': [20, 30, null]");
    assert_string_equal(bench->changes, "+hot/warning@30 -hot/warning@50 ");
}

TEST(rule_trips_at_any_steady_rate)
{
    static const struct {
        int64_t steps[2];
        const char *changes;
    } rates[] = {
        {{10, 10}, "+hot/warning@30 "},  {{300, 300}, "+hot/warning@300 "},    {{1, 2}, "+hot/warning@30 "},
        {{60, 120}, "+hot/warning@60 "}, {{3600, 3600}, "+hot/warning@7200 "},
    };
    for (size_t i = 0; i < COUNT_OF(rates); i++) {
        struct bench *bench = bench_start(state, NULL, HOT_RULE);
        for (int64_t count = 0, second = 0; count < 30; second += rates[i].steps[count++ % 2])
            feed(bench, second, second, "'temperatures_c': [50]");
        assert_string_equal(bench->changes, rates[i].changes);
        bench_stop(state);
    }
}

TEST(pauses_between_bursts_of_samples_are_no_gaps)
{
    struct bench *bench = bench_start(state, NULL, HOT_RULE);
    for (int64_t second = 0; second < 300; second += 15)
        feed(bench, second, second + 2, "'temperatures_c': [50]");
    assert_changes(bench, "+hot/warning@45 ");
}

TEST(alarm_of_a_probe_that_is_gone_for_good_ends_with_its_rule)
{
    struct bench *bench = bench_start(state, NULL, "[" HOT ", {name: probe_open, enabled: false}]");
    feed(bench, 0, 30, "'temperatures_c': [20, 50]");
    feed(bench, 31, 99, "'temperatures_c': [20]");
    use_rules(bench, NULL, "[" HOT ", {name: hot, enabled: false}]", 100);
    use_rules(bench, NULL, HOT_RULE, 101);
    feed(bench, 102, 199, "'temperatures_c': [20]");
    assert_changes(bench, "+hot/warning@30 -hot/warning@100 ");
}

TEST(outage_counts_towards_neither_delay_nor_release)
{
    struct bench *bench = bench_start(state, NULL,
                                      "[{name: charge_overcurrent, above: 9, delay: 5s, release_after: 30s}, "
                                      "{name: protection_missed, enabled: false}]");
    feed(bench, 0, 2, "'current_a': 10");
    feed(bench, 100, 109, "'current_a': 10");
    feed(bench, 110, 120, "'current_a': 0");
    feed(bench, 1000, 1030, "'current_a': 0");
    assert_string_equal(bench->changes,
                        "+charge_overcurrent/critical@103 -charge_overcurrent/critical@1020 ");
}

TEST(lost_pack_reports_its_last_current_and_pauses_delays)
{
    struct bench *bench = bench_start(state, NULL,
                                      "[{name: pack_offline, delay: 2s, severity: warning},"
                                      " {name: discharge_overcurrent, below: -10, delay: 5s}]");
    feed(bench, 0, 1, "'current_a': -12.5");
    for (int64_t second = 4; second <= 7; second++)
        alarm_engine_offline(bench->engine, at(second));
    assert_described(&bench->last, "pack_offline: last known current -12.5 A");
    feed(bench, 8, 9, "'current_a': -12.5");
    assert_string_equal(bench->changes, "+pack_offline/warning@6 -pack_offline/warning@8 ");
}

TEST(boards_flags_raise_alarms_unless_turned_off)
{
    struct bench *bench = bench_start(state, NULL, "[{name: heater_fault, enabled: false}]");
    feed(bench, 0, 1, "'protections': ['software_lock', 'heater_fault'], 'warnings': ['soc_low']");
    feed(bench, 2, 3, "'protections': ['cell_overvoltage'], " HIGH);
    assert_described(alarm_engine_at(bench->engine, 1),
                     "cell_overvoltage: cell 3 at 3.8 V (reported by the board)");
    feed(bench, 4, 4, "'warnings': []");
    assert_string_equal(bench->changes, "+soc_low/warning/board@0 +software_lock/warning/board@0 "
                                        "+cell_overvoltage/critical/board@2 -software_lock/warning/board@2 "
                                        "-soc_low/warning/board@4 ");
}

TEST(turning_off_our_rule_can_keep_the_boards_flag)
{
    struct bench *bench =
        bench_start(state, "lfp", "[{name: cell_overvoltage, source: rule, enabled: false}]");
    feed(bench, 0, 9, "'protections': ['cell_overvoltage'], " HIGH);
    use_rules(bench, "lfp", "[{name: cell_overvoltage, enabled: false}]", 10);
    assert_string_equal(bench->changes,
                        "+cell_overvoltage/critical/board@0 -cell_overvoltage/critical/board@10 ");
}

TEST(new_rules_keep_delays_and_alarms_but_clear_those_without_a_rule)
{
    struct bench *bench = bench_start(state, NULL, HOT_RULE);
    const struct alarm outside = {.name = "disk_full"};
    alarm_engine_set(bench->engine, &outside, true, at(0));
    feed(bench, 0, 19, "'temperatures_c': [50]");
    use_rules(bench, "lfp", HOT_RULE, 20);
    feed(bench, 20, 39, "'temperatures_c': [50]");
    use_rules(bench, NULL, HOT_RULE, 40);
    use_rules(bench, NULL, "[]", 41);
    assert_string_equal(bench->changes, "+disk_full/info@0 +hot/warning@30 -hot/warning@41 ");
    assert_int_equal(alarm_engine_count(bench->engine), 1);
}

TEST(alarm_survives_its_json)
{
    struct bench *bench =
        bench_start(state, NULL, "[{name: worn, field: cycles, above: 3000, severity: info}]");
    feed(bench, 0, 0, "'cycles': 3001");
    json_t *event = alarm_event(&bench->last, true, "pack", "shed");
    assert_int_equal(json_get_integer(event, "value"), 3001);
    json_object_set_new(event, "since", json_time(1500));
    struct alarm copy;
    struct error error;
    assert_ok(alarm_from_json(event, &copy, &error), error);
    json_decref(event);
    assert_described(&copy, "worn: 3001, limit 3000");
    assert_int_equal(copy.since_wall_ms, 1500);
}

TEST(override_changes_only_what_it_names)
{
    struct rule_set set;
    struct error error;
    assert_ok(build_rules(&set, "jbd-ap21s002",
                          "- {name: cell_overvoltage, above: 3.6}\n"
                          "- {name: cell_overvoltage, severity: warning, above: 3.58}\n"
                          "- {name: discharge_overcurrent, stage: 2, below: -500}\n"
                          "- {name: discharge_overcurrent, stage: 1, severity: critical, enabled: false}\n"
                          "- {name: soc_low, severity: critical}\n",
                          false, &error),
              error);
    const struct rule *critical = rule_set_find(&set, CELL_OVERVOLTAGE, SEVERITY_CRITICAL, 1);
    assert_int_equal(critical->limit.value, 3600);
    assert_int_equal(critical->release.value, 3450);
    assert_int_equal(critical->delay_ms, 2000);
    assert_int_equal(rule_set_find(&set, CELL_OVERVOLTAGE, SEVERITY_WARNING, 1)->limit.value, 3580);
    assert_int_equal(rule_set_find(&set, DISCHARGE_OVERCURRENT, SEVERITY_CRITICAL, 2)->limit.value, -500000);
    assert_null(rule_set_find(&set, DISCHARGE_OVERCURRENT, SEVERITY_CRITICAL, 1));
    assert_int_equal(rule_set_find(&set, SOC_LOW, SEVERITY_CRITICAL, 1)->limit.value, 10000);
    rule_set_free(&set);
}

TEST(shared_list_may_tune_a_rule_that_a_pack_lacks)
{
    for (int shared = 0; shared <= 1; shared++) {
        struct rule_set set;
        struct error error;
        assert_int_equal(build_rules(&set, NULL, "[{name: cell_overvoltage, delay: 5s}]", shared, &error),
                         shared);
        assert_null(rule_set_find(&set, CELL_OVERVOLTAGE, SEVERITY_CRITICAL, 1));
        rule_set_free(&set);
    }
}

TEST(mistakes_are_named_at_their_line)
{
    static const char *const mistakes[][2] = {
        {"{name: cell_overvoltge, above: 3.6}", "did you mean \"cell_overvoltage\""},
        {"{name: cell_overvoltge, enabled: false}", "did you mean \"cell_overvoltage\""},
        {"{name: cell_overvoltage, above: 3.5}", "3.6, is on the wrong side"},
        {"{name: cell_undervoltage, release: 2.1}", "at or above 2.2"},
        {"{name: cell_overvoltage, above: 3650}", "3650"},
        {"{name: cell_overvoltage, above: 3.7, below: 3}", "both"},
        {"{name: cell_overvoltage, above_per_cell: 3.7}", "whole pack"},
        {"{name: cell_overvoltage, while: discharging}", "could never trip"},
        {"{name: pack_overvoltage, above: 57}", "per cell"},
        {"{name: discharge_overcurrent, above: 150}", "negative"},
        {"{name: discharge_overcurrent, below: 150}", "negative"},
        {"{name: mine, above: 3}", "needs \"field\""},
        {"{name: mine, field: voltage_v, delay: 3s}", "\"above\" or \"below\""},
        {"{name: mine, field: votage_v, above: 3}", "did you mean \"voltage_v\""},
        {"{name: mine, field: cells_v, above: 3}", "cell_max_v"},
        {"{name: hot, field: voltage_v, above: 3}", "already set at line 1"},
        {"{name: pack_offline, above: 3}", "takes only"},
        {"{name: soc_low, source: board, below: 3}", "only be turned off"},
    };
    for (size_t i = 0; i < COUNT_OF(mistakes); i++) {
        char *yaml = xasprintf("- {name: hot, field: temperature_max_c, above: 45}\n- %s\n", mistakes[i][0]);
        struct rule_set set;
        struct error error;
        assert_false(build_rules(&set, "jbd-dp24s002", yaml, true, &error));
        assert_contains(error.message, "rules.yaml:2: ");
        assert_contains(error.message, mistakes[i][1]);
        rule_set_free(&set);
        free(yaml);
    }
}

TEST(every_shipped_limit_has_a_warning_ahead_of_it)
{
    char **names = file_shipped_names("profiles");
    size_t count = 0;
    for (; names[count]; count++) {
        struct error error;
        struct profile *profile = profile_load(names[count], &error);
        assert_ok(profile, error);
        for (const char *const *condition = condition_names; *condition; condition++) {
            const struct rule *limit = profile_limit(profile, *condition, 1);
            if (!limit)
                continue;
            const struct rule *warning = rule_set_find(&profile->rules, *condition, SEVERITY_WARNING, 1);
            assert_non_null(warning);
            assert_true(rule_is_past(warning, rule_limit(limit, 16), 16));
            assert_true(warning->delay_ms <= limit->delay_ms);
        }
        profile_free(profile);
    }
    assert_true(count >= 8);
    names_free(names);
}

TEST(profile_tells_the_sheets_facts_from_ours)
{
    struct error error;
    struct profile *profile = profile_load("Ginkgo-SS16M100", &error);
    assert_non_null(profile);
    assert_string_equal(profile_name(profile), "ginkgo-ss16m100");
    assert_int_equal(profile->chemistry, CHEMISTRY_LFP);
    assert_int_equal(profile->cells_least, 16);
    assert_int_equal(profile->continuous_discharge_ma, 90000);
    assert_int_equal(profile->parallel, SHEET_YES);
    assert_int_equal(profile->series, SHEET_UNSTATED);
    const struct rule *limit = profile_limit(profile, PACK_OVERVOLTAGE, 1);
    assert_int_equal(limit->tolerance, 1000);
    assert_int_equal(limit->ours, OURS_DELAY | OURS_RELEASE);
    profile_free(profile);
}

TEST(unknown_or_newer_profile_is_refused_with_the_reason)
{
    struct error error;
    assert_null(profile_load("jbd-ap21s02", &error));
    assert_contains(error.message, "did you mean \"jbd-ap21s002\"");
    assert_null(profile_load(scratch_file("next.yaml", chars("version: 2\nnovelty: 1\n")), &error));
    assert_contains(error.message, "next.yaml:1: ");
    assert_contains(error.message, "version 2");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        BENCH_TEST(limit_trips_after_its_whole_delay_and_clears_at_its_release),
        BENCH_TEST(discharging_releases_an_overvoltage_once_and_leaves_its_warning),
        BENCH_TEST(ginkgo_releases_by_voltage_alone),
        BENCH_TEST(name_is_listed_once_for_all_its_severities),
        BENCH_TEST(stages_are_one_alarm_that_is_released_after_a_time),
        BENCH_TEST(pack_limit_follows_the_cell_count_and_waits_for_it),
        BENCH_TEST(temperature_trips_only_with_current_but_clears_only_by_cooling),
        BENCH_TEST(low_charge_includes_ginkgos_limit_and_ends_with_charging),
        BENCH_TEST(spread_names_the_cell_that_stands_out),
        BENCH_TEST(unknown_value_or_lost_probe_clears_nothing),
        BENCH_TEST(rule_trips_at_any_steady_rate),
        BENCH_TEST(pauses_between_bursts_of_samples_are_no_gaps),
        BENCH_TEST(alarm_of_a_probe_that_is_gone_for_good_ends_with_its_rule),
        BENCH_TEST(outage_counts_towards_neither_delay_nor_release),
        BENCH_TEST(lost_pack_reports_its_last_current_and_pauses_delays),
        BENCH_TEST(boards_flags_raise_alarms_unless_turned_off),
        BENCH_TEST(turning_off_our_rule_can_keep_the_boards_flag),
        BENCH_TEST(new_rules_keep_delays_and_alarms_but_clear_those_without_a_rule),
        BENCH_TEST(alarm_survives_its_json),
        BENCH_TEST(override_changes_only_what_it_names),
        BENCH_TEST(shared_list_may_tune_a_rule_that_a_pack_lacks),
        BENCH_TEST(mistakes_are_named_at_their_line),
        BENCH_TEST(every_shipped_limit_has_a_warning_ahead_of_it),
        BENCH_TEST(profile_tells_the_sheets_facts_from_ours),
        BENCH_TEST(unknown_or_newer_profile_is_refused_with_the_reason),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
