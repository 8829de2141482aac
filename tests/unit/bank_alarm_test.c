#include "tests/support/bank_rig.h"

#define BANK(addresses, alarms)                                                                              \
    BANK_CONFIG(BANK_PACKS(addresses, ""), "banks: [{name: main, alarms: [" alarms "]}]")

static void set_currents(struct bank_rig *rig, int64_t first_a, int64_t second_a, int64_t third_a)
{
    sample_set(&rig->packs[0], FIELD_CURRENT, first_a * 1000);
    sample_set(&rig->packs[1], FIELD_CURRENT, second_a * 1000);
    sample_set(&rig->packs[2], FIELD_CURRENT, third_a * 1000);
}

static void assert_changes_within(struct bank_rig *rig, int64_t seconds, const char *changes)
{
    bank_rig_run(rig, seconds);
    assert_string_equal(rig->changes, changes);
    rig->changes[0] = '\0';
}

TEST(each_missing_pack_is_an_alarm_of_its_own_even_when_all_are)
{
    struct bank_rig *rig = bank_rig_new(BANK("1-2", ""));
    rig->offline[1] = true;
    assert_changes_within(rig, 10, "");
    assert_changes_within(rig, 1, "+pack_missing p2");
    rig->offline[0] = true;
    assert_changes_within(rig, 11, "+pack_missing p1");
    rig->offline[1] = false;
    assert_changes_within(rig, 1, "-pack_missing p2");
    bank_rig_free(rig);
}

TEST(a_pack_that_carries_far_more_or_less_than_its_share_is_named)
{
    struct bank_rig *rig = bank_rig_new(BANK("1-3", ""));
    bank_rig_set_charge(&rig->packs[0], 300, 50);
    set_currents(rig, -90, -30, -30);
    assert_changes_within(rig, 600, "");
    set_currents(rig, -30, -30, -30);
    assert_changes_within(rig, 60, "");
    assert_changes_within(rig, 2, "+current_imbalance p1");
    assert_contains(rig->last.detail, "p1 carries -30.0 A where its share is -90.0 A");

    set_currents(rig, 0, 0, 0);
    assert_changes_within(rig, 600, "");
    set_currents(rig, 54, 30, 30);
    assert_changes_within(rig, 600, "");
    set_currents(rig, 60, 20, 50);
    assert_changes_within(rig, 600, "-current_imbalance p1, +current_imbalance p3");
    bank_rig_free(rig);
}

TEST(two_faulty_packs_are_two_alarms)
{
    struct bank_rig *rig = bank_rig_new(BANK("1-4", ""));
    set_currents(rig, 0, -40, 0);
    sample_set(&rig->packs[3], FIELD_CURRENT, -40000);
    assert_changes_within(rig, 90, "+current_imbalance p1, +current_imbalance p3");
    bank_rig_free(rig);
}

TEST(of_two_packs_both_are_named_and_the_alarm_stays_when_the_sign_turns)
{
    struct bank_rig *rig = bank_rig_new(BANK("1-2", ""));
    sample_set(&rig->packs[1], FIELD_VOLTAGE, 54000);
    assert_changes_within(rig, 40, "+voltage_mismatch p1|p2");
    assert_contains(rig->last.detail, "may as well lie with p2");
    sample_set(&rig->packs[1], FIELD_VOLTAGE, 52000);
    assert_changes_within(rig, 600, "");
    bank_rig_set_charge(&rig->packs[1], 100, 25);
    set_currents(rig, -40, -5, 0);
    assert_changes_within(rig, 90, "+soc_drift p2|p1, +current_imbalance p2|p1");
    bank_rig_free(rig);
}

TEST(packs_that_differ_for_a_reason_raise_nothing)
{
    struct bank_rig *rig = bank_rig_new(BANK("1-3", ""));
    struct sample healthy = rig->packs[2], *pack = &rig->packs[2];

    sample_set(pack, FIELD_DISCHARGE_ENABLED, false);
    sample_set(pack, FIELD_VOLTAGE, 56000);
    bank_rig_set_charge(pack, 100, 100);
    set_currents(rig, -40, -40, 0);
    assert_changes_within(rig, 600, "");

    *pack = healthy;
    sample_set(pack, FIELD_CHARGE_CURRENT_LIMIT, 10000);
    set_currents(rig, 40, 40, 10);
    assert_changes_within(rig, 600, "");

    *pack = healthy;
    set_currents(rig, -9, -9, -2);
    assert_changes_within(rig, 600, "");
    set_currents(rig, -4, -4, 0);
    assert_changes_within(rig, 600, "");

    for (int64_t cycle = 0; cycle < 600; cycle++) {
        int64_t early_a = cycle % 2 ? -60 : -5, late_a = cycle % 2 ? -5 : -60;
        set_currents(rig, early_a, early_a, late_a);
        assert_changes_within(rig, 1, "");
    }

    bank_rig_set_charge(&rig->packs[0], 100, 85);
    bank_rig_set_charge(&rig->packs[1], 100, 85);
    bank_rig_set_charge(pack, 100, 100);
    set_currents(rig, 40, 40, 0);
    assert_changes_within(rig, 600, "");
    bank_rig_free(rig);
}

TEST(the_voltage_limit_follows_the_cell_count)
{
    struct bank_rig *rig = bank_rig_new(BANK("1-3", ""));
    sample_set(&rig->packs[0], FIELD_VOLTAGE, 52600);
    assert_changes_within(rig, 600, "");
    for (size_t i = 0; i < 3; i++)
        rig->packs[i].cells_mv.count = 4;
    assert_changes_within(rig, 40, "+voltage_mismatch p1");
    assert_int_equal(rig->last.limit, 200);
    bank_rig_free(rig);
}

TEST(strings_are_compared_whole_and_their_packs_by_charge)
{
    struct bank_rig *rig = bank_rig_new(
        BANK_CONFIG(BANK_PACKS("1-6", ""), "banks: [{name: main, strings: [[p1, p2], [p3, p4], [p5, p6]]}]"));
    sample_set(&rig->packs[0], FIELD_VOLTAGE, 51000);
    sample_set(&rig->packs[1], FIELD_VOLTAGE, 55000);
    assert_changes_within(rig, 600, "");
    sample_set(&rig->packs[3], FIELD_VOLTAGE, 55000);
    assert_changes_within(rig, 40, "+voltage_mismatch p3");
    assert_contains(rig->last.detail, "the string of p3 reads 108.00 V");
    bank_rig_set_charge(&rig->packs[5], 100, 20);
    assert_changes_within(rig, 70, "+soc_drift p6");
    bank_rig_free(rig);
}

TEST(bank_alarms_are_tuned_like_any_rule)
{
    struct bank_rig *rig = bank_rig_new(BANK_CONFIG(
        BANK_PACKS("1-3", ""),
        "alarms: [{name: pack_missing, enabled: false}, {name: low, field: soc_percent, below: 90}]\n"
        "banks: [{name: main, alarms: [{name: soc_drift, above: 5, delay: 0s, release_after: 0s},\n"
        "  {name: soc_drift, severity: critical, above: 30}, {name: few, field: packs_online, below: 3}]}]"));
    bank_rig_set_charge(&rig->packs[1], 100, 44);
    assert_changes_within(rig, 1, "+soc_drift p2");
    bank_rig_set_charge(&rig->packs[1], 100, 46);
    assert_changes_within(rig, 100, "");
    bank_rig_set_charge(&rig->packs[1], 100, 10);
    assert_changes_within(rig, 1, "+soc_drift p2");
    assert_int_equal(rig->last.severity, SEVERITY_CRITICAL);
    rig->offline[0] = true;
    assert_changes_within(rig, 100, "+few ");
    bank_rig_free(rig);
}

TEST(a_reload_keeps_the_alarms_and_delays_of_the_packs_that_stay)
{
    struct bank_rig *rig = bank_rig_new(BANK("1-5", ""));
    bank_rig_set_charge(&rig->packs[0], 100, 10);
    bank_rig_set_charge(&rig->packs[4], 100, 90);
    assert_changes_within(rig, 70, "+soc_drift p1, +soc_drift p5");
    sample_set(&rig->packs[1], FIELD_VOLTAGE, 55000);
    assert_changes_within(rig, 25, "");
    bank_rig_reload(rig, BANK("1-4", ""));
    assert_changes_within(rig, 10, "-soc_drift p5, +voltage_mismatch p2");
    bank_rig_reload(rig, BANK("1-4", "{name: voltage_mismatch, enabled: false}"));
    assert_changes_within(rig, 1, "-voltage_mismatch p2");
    bank_rig_reload(rig, BANK("1-1", ""));
    assert_changes_within(rig, 40, "-soc_drift p1");
    bank_rig_free(rig);
}

TEST(an_alarm_from_before_a_restart_is_not_raised_again_and_still_clears)
{
    struct bank_rig *rig = bank_rig_new(BANK("1-3", ""));
    bank_rig_set_charge(&rig->packs[0], 100, 10);
    assert_changes_within(rig, 70, "+soc_drift p1");
    bank_judge_free(rig->judge);
    rig->judge = bank_judge_new(rig->layout, rig->alarms, rig->now);
    assert_changes_within(rig, 100, "");
    bank_judge_free(rig->judge);
    rig->judge = bank_judge_new(rig->layout, rig->alarms, rig->now);
    bank_rig_set_charge(&rig->packs[0], 100, 50);
    assert_changes_within(rig, 40, "-soc_drift p1");
    bank_rig_free(rig);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(each_missing_pack_is_an_alarm_of_its_own_even_when_all_are),
        cmocka_unit_test(a_pack_that_carries_far_more_or_less_than_its_share_is_named),
        cmocka_unit_test(two_faulty_packs_are_two_alarms),
        cmocka_unit_test(of_two_packs_both_are_named_and_the_alarm_stays_when_the_sign_turns),
        cmocka_unit_test(packs_that_differ_for_a_reason_raise_nothing),
        cmocka_unit_test(the_voltage_limit_follows_the_cell_count),
        cmocka_unit_test(strings_are_compared_whole_and_their_packs_by_charge),
        cmocka_unit_test(bank_alarms_are_tuned_like_any_rule),
        cmocka_unit_test(a_reload_keeps_the_alarms_and_delays_of_the_packs_that_stay),
        cmocka_unit_test(an_alarm_from_before_a_restart_is_not_raised_again_and_still_clears),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
