#include "tests/support/bank_rig.h"

#define WITH(rest) BANK_CONFIG(BANK_PACKS("1-3", ""), rest)
#define MAIN(keys) WITH("banks: [{name: main, " keys "}]")
#define TWO(first, second, rest) BANK_CONFIG(BANK_PACKS("1-1", first) BANK_PACKS("2-2", second), rest)

TEST(mistakes_are_refused_with_place_and_cause)
{
    static const char *const cases[][2] = {
        {WITH("banks: [{name: mian}]"), ":4: no pack has \"bank: mian\" (did you mean \"main\"?)"},
        {WITH("banks: [{name: main}, {name: main}]"), "duplicate bank name"},
        {WITH("banks: {main: {}}"), "list"},
        {MAIN("serie: true"), "did you mean \"series\""},
        {MAIN("series: true, strings: [[p1]]"), "not both"},
        {MAIN("strings: [p1, p2]"), "each string is a list"},
        {MAIN("strings: [[p1, p2], [p2, p3]]"), "\"p2\" is named twice"},
        {MAIN("strings: [[p1, p9]]"), "has no pack \"p9\""},
        {MAIN("stacks: [{master: p1, packs: [p2]}]"), "reports: totals"},
        {MAIN("stacks: [{master: q, packs: []}]"), "has no pack \"q\""},
        {MAIN("stacks: [{master: p1, packs: 'p*', reports: limits}, {master: p2, packs: []}]"),
         "another stack"},
        {MAIN("alarms: [{name: soc_drfit, enabled: false}]"), "did you mean \"soc_drift\""},
        {MAIN("alarms: [{name: mos_overtemperature, above: 80}]"), "a bank has no mos_temperature_c"},
        {MAIN("alarms: [{name: pack_overvoltage, above_per_cell: 3.6}]"), "not per cell"},
        {MAIN("alarms: [{name: pack_missing, above: 1}]"), "watch packs_online"},
        {TWO("alarms: [{name: soc_drift, enabled: false}]", "", ""), "this rule is a bank's"},
        {TWO("cells: 15, profile: ginkgo-ss16m100", "", ""), "from 16 to 16"},
        {TWO("capacity_ah: 0", "", ""), "capacity_ah"},
        {BANK_CONFIG(BANK_PACKS("1-2", "") "{name: x, protocol: pace, address: 5, bank: Main}", ""),
         "one spelling"},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        struct error error = {0};
        assert_null(bank_config_try(cases[i][0], &error));
        assert_contains(error.message, cases[i][1]);
    }
}

TEST(doubtful_wiring_gets_one_warning_and_sound_wiring_none)
{
    static const char *const cases[][2] = {
        {BANK_CONFIG(BANK_PACKS("1-2", "profile: jbd-dp24s002"), ""),
         ":3: bank \"main\": the sheet of jbd-dp24s002 does not allow packs in parallel: p1, p2"},
        {TWO("profile: jbd-dp24s002", "", "banks: [{name: main, series: true}]"), "in series: p1"},
        {TWO("cells: 16", "cells: 15", ""), "p1 has 16 cells, and p2 has 15"},
        {TWO("profile: ginkgo-ss16m100", "cells: 8", ""), "p1 has 16 cells, and p2 has 8"},
        {TWO("profile: lfp", "profile: nmc", ""), "differ in chemistry"},
        {BANK_CONFIG(BANK_PACKS("1-3", "cells: 8"), "banks: [{name: main, strings: [[p1, p2]]}]"),
         "the string of p1 has 16 cells, and p3 has 8"},
        {WITH("- {name: can, port: 'can:can0', packs: [{name: stack, protocol: pylontech-can, bank: main}]}"),
         "stack may report for a whole stack"},
        {WITH("- {name: can, port: 'can:can0', packs: [{name: stack, protocol: pylontech-can, bank: main}]}\n"
              "banks: [{name: main, stacks: [{master: stack, packs: 'p*', reports: totals}]}]"),
         NULL},
        {BANK_CONFIG(BANK_PACKS("1-1", "profile: jbd-dp24s002"), ""), NULL},
        {TWO("profile: ginkgo-ss16m100", "profile: lfp", ""), NULL},
        {TWO("profile: jbd-ap20s004, cells: 16", "cells: 8", "banks: [{name: main, series: true}]"), NULL},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        struct error error = {0};
        struct config *config = bank_config_try(cases[i][0], &error);
        assert_ok(config, error);
        assert_int_equal(config->warning_count, cases[i][1] != NULL);
        if (cases[i][1])
            assert_contains(config->warnings[0], cases[i][1]);
        config_free(config);
    }
}

TEST(boards_whose_cell_ranges_do_not_meet_are_noticed)
{
    struct error error = {0};
    struct config *config =
        bank_config_try(TWO("profile: jbd-ap20s004", "profile: mingtang-bm210-lfp", ""), &error);
    assert_ok(config, error);
    assert_int_equal(config->warning_count, 3);
    assert_contains(config->warnings[2], "p1 has at least 13 cells, and p2 has at most 4");
    config_free(config);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(mistakes_are_refused_with_place_and_cause),
        cmocka_unit_test(doubtful_wiring_gets_one_warning_and_sound_wiring_none),
        cmocka_unit_test(boards_whose_cell_ranges_do_not_meet_are_noticed),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
