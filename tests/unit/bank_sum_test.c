#include "lib/bank/joining.h"
#include "tests/support/bank_rig.h"

#define PAIR BANK_CONFIG(BANK_PACKS("1-2", ""), "")
#define THREE BANK_CONFIG(BANK_PACKS("1-3", ""), "")
#define TWO_STRINGS BANK_CONFIG(BANK_PACKS("1-4", ""), "banks: [{name: main, strings: [[p1, p3], [p2, p4]]}]")
#define STACK(reports)                                                                                       \
    BANK_CONFIG(BANK_PACKS("1-4", ""),                                                                       \
                "banks: [{name: main, stacks: [{master: p1, packs: [p2, p3], reports: " reports "}]}]")

/* A value for each pack, in whole units. */
#define set_each(rig, field, ...) set_values(rig, field, (const int64_t[BANK_RIG_PACKS]){__VA_ARGS__})
static void set_values(struct bank_rig *rig, enum field_id field, const int64_t values[BANK_RIG_PACKS])
{
    for (size_t i = 0; i < BANK_RIG_PACKS; i++)
        sample_set(&rig->packs[i], field, values[i] * 1000);
}

static const struct sample *sum(struct bank_rig *rig)
{
    bank_rig_cycle(rig, 1);
    assert_true(rig->online);
    return &rig->sum;
}

TEST(currents_add_up_and_charge_is_weighted_by_capacity)
{
    struct bank_rig *rig = bank_rig_new(PAIR);
    bank_rig_set_charge(&rig->packs[0], 300, 50);
    bank_rig_set_charge(&rig->packs[1], 100, 25);
    set_each(rig, FIELD_CURRENT, -30, -5);
    set_each(rig, FIELD_VOLTAGE, 52, 53);
    assert_field(sum(rig), FIELD_SOC, 43750);
    assert_field(&rig->sum, FIELD_VOLTAGE, 52500);
    assert_field(&rig->sum, FIELD_CURRENT, -35000);
    assert_field(&rig->sum, FIELD_POWER, -1825000);
    assert_field(&rig->sum, FIELD_FULL, 400000);
    assert_field(&rig->sum, FIELD_REMAINING, 175000);
    assert_field(&rig->sum, FIELD_TIME_TO_EMPTY, 5 * 3600);
    assert_false(sample_has(&rig->sum, FIELD_TIME_TO_FULL));

    set_each(rig, FIELD_CURRENT, 60, 15);
    assert_field(sum(rig), FIELD_TIME_TO_FULL, 3 * 3600);
    set_each(rig, FIELD_CURRENT, 0, 0);
    assert_false(sample_has(sum(rig), FIELD_TIME_TO_FULL) || sample_has(&rig->sum, FIELD_TIME_TO_EMPTY));
    bank_rig_free(rig);
}

TEST(a_sum_with_an_unknown_part_is_unknown)
{
    struct bank_rig *rig = bank_rig_new(PAIR);
    sample_forget(&rig->packs[1], FIELD_CURRENT);
    sample_forget(&rig->packs[1], FIELD_FULL);
    sample_forget(&rig->packs[1], FIELD_REMAINING);
    sample_set(&rig->packs[0], FIELD_CHARGE_CURRENT_LIMIT, 50000);
    const enum field_id unknown[] = {FIELD_CURRENT,
                                     FIELD_POWER,
                                     FIELD_STATE,
                                     FIELD_SOC,
                                     FIELD_FULL,
                                     FIELD_REMAINING,
                                     FIELD_CHARGE_CURRENT_LIMIT,
                                     FIELD_TEMPERATURE_MAX};
    for (size_t i = 0; i < COUNT_OF(unknown); i++)
        assert_false(sample_has(sum(rig), unknown[i]));

    bank_rig_reload(rig, BANK_CONFIG(BANK_PACKS("1-2", "capacity_ah: 300"), ""));
    assert_field(sum(rig), FIELD_FULL, 400000);
    assert_field(&rig->sum, FIELD_REMAINING, 200000);
    bank_rig_free(rig);
}

TEST(a_stale_pack_is_left_out_and_named)
{
    struct bank_rig *rig = bank_rig_new(THREE);
    set_each(rig, FIELD_CURRENT, 1, 2, 4);
    rig->packs[1].cells_mv.at[0] = 3600;
    rig->offline[1] = true;
    assert_field(sum(rig), FIELD_CURRENT, 5000);
    assert_field(&rig->sum, FIELD_CELL_MAX, 3312);
    assert_field(&rig->sum, FIELD_PACKS_ONLINE, 2);
    assert_field(&rig->sum, FIELD_PACKS_TOTAL, 3);
    assert_contains(rig->remarks, "\"missing\":[\"p2\"],\"left_out\":[\"p2\"]");

    rig->offline[0] = rig->offline[2] = true;
    bank_rig_cycle(rig, 1);
    assert_false(rig->online);
    bank_rig_free(rig);
}

TEST(extremes_come_with_their_pack)
{
    struct bank_rig *rig = bank_rig_new(THREE);
    rig->packs[1].cells_mv.at[6] = 3400;
    rig->packs[2].cells_mv.at[15] = 3250;
    series_add(sample_fill_series(&rig->packs[0], FIELD_TEMPERATURES), -4000);
    series_add(sample_fill_series(&rig->packs[0], FIELD_TEMPERATURES), 21000);
    sample_set(&rig->packs[2], FIELD_TEMPERATURE_MAX, 30000);
    assert_field(sum(rig), FIELD_CELL_SPREAD, 150);
    assert_field(&rig->sum, FIELD_TEMPERATURE_MIN, -4000);
    assert_contains(
        rig->remarks,
        "\"cell_min_pack\":\"p3\",\"cell_min_cell\":16,\"cell_max_pack\":\"p2\",\"cell_max_cell\":7,"
        "\"temperature_min_pack\":\"p1\",\"temperature_min_probe\":1,\"temperature_max_pack\":\"p3\","
        "\"missing\"");
    bank_rig_free(rig);
}

TEST(limits_come_from_the_packs_that_can_take_part)
{
    struct bank_rig *rig = bank_rig_new(BANK_CONFIG(BANK_PACKS("1-3", "profile: ginkgo-ss16m100"), ""));
    sample_set(&rig->packs[0], FIELD_CHARGE_CURRENT_LIMIT, 20000);
    sample_set(&rig->packs[0], FIELD_CHARGE_VOLTAGE_LIMIT, 56000);
    assert_field(sum(rig), FIELD_CHARGE_CURRENT_LIMIT, 220000);
    assert_field(&rig->sum, FIELD_DISCHARGE_CURRENT_LIMIT, 270000);
    assert_field(&rig->sum, FIELD_CHARGE_VOLTAGE_LIMIT, 56000);
    assert_field(&rig->sum, FIELD_DISCHARGE_VOLTAGE_LIMIT, 43200);

    sample_set(&rig->packs[0], FIELD_CHARGE_ENABLED, false);
    sample_set(&rig->packs[0], FIELD_VOLTAGE, 57000);
    sample_forget(&rig->packs[1], FIELD_DISCHARGE_ENABLED);
    conditions_add(sample_fill_conditions(&rig->packs[1], FIELD_PROTECTIONS), CELL_UNDERVOLTAGE);
    set_each(rig, FIELD_CURRENT, -5, 0, -5);
    assert_field(sum(rig), FIELD_CHARGE_CURRENT_LIMIT, 200000);
    assert_field(&rig->sum, FIELD_DISCHARGE_CURRENT_LIMIT, 180000);
    assert_field(&rig->sum, FIELD_CHARGE_VOLTAGE_LIMIT, 58400);
    assert_field(&rig->sum, FIELD_PACKS_CAN_CHARGE, 2);
    assert_field(&rig->sum, FIELD_PACKS_CAN_DISCHARGE, 2);
    assert_field(&rig->sum, FIELD_VOLTAGE, 53000);
    assert_field(&rig->sum, FIELD_TIME_TO_EMPTY, 10 * 3600);

    set_each(rig, FIELD_CHARGE_ENABLED, 0, 0, 0);
    assert_field(sum(rig), FIELD_CHARGE_CURRENT_LIMIT, 0);
    assert_field(&rig->sum, FIELD_CHARGE_ENABLED, false);
    bank_rig_free(rig);
}

TEST(a_masters_limits_are_not_counted_twice)
{
    struct bank_rig *rig = bank_rig_new(
        BANK_CONFIG(BANK_PACKS("1-3", "") "{name: other, protocol: jbd-up, address: 9, bank: main}", ""));
    set_each(rig, FIELD_CHARGE_CURRENT_LIMIT, 150, 50, 50, 7);
    set_each(rig, FIELD_CURRENT, 10, 10, 10, 5);
    rig->packs[0].limits_cover_bank = true;
    assert_field(sum(rig), FIELD_CHARGE_CURRENT_LIMIT, 157000);
    assert_field(&rig->sum, FIELD_CURRENT, 35000);
    sample_set(&rig->packs[0], FIELD_CHARGE_ENABLED, false);
    sample_set(&rig->packs[0], FIELD_CHARGE_CURRENT_LIMIT, 100000);
    assert_field(sum(rig), FIELD_CHARGE_CURRENT_LIMIT, 107000);
    rig->offline[0] = rig->offline[1] = true;
    assert_field(sum(rig), FIELD_CHARGE_CURRENT_LIMIT, 57000);

    rig->offline[0] = rig->offline[1] = rig->packs[0].limits_cover_bank = false;
    bank_rig_reload(rig, STACK("limits"));
    assert_field(sum(rig), FIELD_CHARGE_CURRENT_LIMIT, 107000);
    bank_rig_free(rig);
}

TEST(a_stacks_totals_stand_for_its_packs_while_they_last)
{
    struct bank_rig *rig = bank_rig_new(STACK("totals"));
    set_each(rig, FIELD_CURRENT, 21, 10, 10, 5);
    sample_forget(&rig->packs[0], FIELD_FULL);
    sample_forget(&rig->packs[0], FIELD_REMAINING);
    assert_field(sum(rig), FIELD_CURRENT, 26000);
    assert_field(&rig->sum, FIELD_FULL, 300000);
    assert_field(&rig->sum, FIELD_PACKS_ONLINE, 3);

    rig->offline[1] = true;
    assert_field(sum(rig), FIELD_CURRENT, 26000);
    assert_false(sample_has(&rig->sum, FIELD_FULL));
    assert_contains(rig->remarks, "\"missing\":[\"p2\"],\"left_out\":[]");

    rig->offline[0] = true;
    rig->offline[1] = false;
    assert_field(sum(rig), FIELD_CURRENT, 25000);
    bank_rig_free(rig);
}

TEST(an_overheard_master_without_cells_is_taken_for_its_stack)
{
    struct bank_rig *rig = bank_rig_new(THREE);
    set_each(rig, FIELD_CURRENT, 20, 10, 10);
    rig->packs[0].limits_cover_bank = true;
    sample_forget(&rig->packs[0], FIELD_CELLS);
    assert_field(sum(rig), FIELD_CURRENT, 20000);
    bank_rig_reload(
        rig, BANK_CONFIG(BANK_PACKS("1-3", ""), "banks: [{name: main, stacks: [{master: p1, packs: []}]}]"));
    assert_field(sum(rig), FIELD_CURRENT, 40000);
    bank_rig_free(rig);
}

TEST(voltages_add_up_in_series_and_the_weakest_pack_sets_the_rest)
{
    struct bank_rig *rig = bank_rig_new(TWO_STRINGS);
    set_each(rig, FIELD_CURRENT, 10, 20, 12, 20);
    set_each(rig, FIELD_CHARGE_CURRENT_LIMIT, 50, 60, 30, 70);
    bank_rig_set_charge(&rig->packs[2], 100, 40);
    assert_field(sum(rig), FIELD_VOLTAGE, 106000);
    assert_field(&rig->sum, FIELD_CURRENT, 31000);
    assert_field(&rig->sum, FIELD_POWER, 62 * 53000);
    assert_field(&rig->sum, FIELD_FULL, 200000);
    assert_field(&rig->sum, FIELD_SOC, 45000);
    assert_field(&rig->sum, FIELD_CHARGE_CURRENT_LIMIT, 90000);

    sample_set(&rig->packs[3], FIELD_CHARGE_ENABLED, false);
    assert_field(sum(rig), FIELD_CHARGE_CURRENT_LIMIT, 30000);
    assert_field(&rig->sum, FIELD_PACKS_CAN_CHARGE, 2);

    rig->offline[3] = true;
    assert_field(sum(rig), FIELD_CURRENT, 11000);
    assert_contains(rig->remarks, "\"missing\":[\"p4\"],\"left_out\":[\"p2\",\"p4\"]");
    bank_rig_free(rig);
}

TEST(a_lone_string_with_a_pack_missing_has_a_current_but_no_voltage)
{
    struct bank_rig *rig =
        bank_rig_new(BANK_CONFIG(BANK_PACKS("1-2", ""), "banks: [{name: main, series: true}]"));
    set_each(rig, FIELD_CURRENT, -8, -8);
    assert_field(sum(rig), FIELD_VOLTAGE, 106000);
    rig->offline[0] = true;
    assert_field(sum(rig), FIELD_CURRENT, -8000);
    assert_false(sample_has(&rig->sum, FIELD_VOLTAGE) || sample_has(&rig->sum, FIELD_SOC) ||
                 sample_has(&rig->sum, FIELD_CHARGE_CURRENT_LIMIT));
    bank_rig_free(rig);
}

/* Of the first pack: "", or why not. */
static const char *refusal(struct bank_rig *rig, struct error *error)
{
    struct survey survey = bank_rig_survey(rig);
    struct joining joining = joining_of(&survey, 0);
    survey_free(&survey);
    return joining_check(&joining, &rig->packs[0], error) ? "" : error->message;
}

TEST(a_pack_may_join_within_three_volts_of_those_that_are_connected)
{
    struct error error;
    struct bank_rig *rig = bank_rig_new(THREE);
    sample_set(&rig->packs[0], FIELD_VOLTAGE, 50000);
    assert_string_equal(refusal(rig, &error), "");
    sample_set(&rig->packs[0], FIELD_VOLTAGE, 56010);
    assert_contains(refusal(rig, &error), "it is at 56.01 V and the rest of bank main at 53.00 V");

    set_each(rig, FIELD_VOLTAGE, 53, 53, 45);
    set_each(rig, FIELD_CHARGE_ENABLED, 0, 1, 0);
    set_each(rig, FIELD_DISCHARGE_ENABLED, 0, 1, 0);
    assert_string_equal(refusal(rig, &error), "");
    rig->offline[1] = true;
    assert_contains(refusal(rig, &error), "45.00 V");
    rig->offline[2] = true;
    assert_contains(refusal(rig, &error), "is not known");
    bank_rig_free(rig);
}

TEST(a_pack_in_series_joins_with_its_whole_string)
{
    struct error error;
    struct bank_rig *rig = bank_rig_new(TWO_STRINGS);
    set_each(rig, FIELD_VOLTAGE, 49, 53, 55, 53);
    assert_string_equal(refusal(rig, &error), "");
    set_each(rig, FIELD_VOLTAGE, 51, 53, 51, 53);
    assert_contains(refusal(rig, &error), "its string is at 102.00 V");
    bank_rig_reload(rig, BANK_CONFIG(BANK_PACKS("1-4", ""), "banks: [{name: main, series: true}]"));
    set_each(rig, FIELD_VOLTAGE, 12, 53, 51, 53);
    assert_string_equal(refusal(rig, &error), "");
    bank_rig_free(rig);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(currents_add_up_and_charge_is_weighted_by_capacity),
        cmocka_unit_test(a_sum_with_an_unknown_part_is_unknown),
        cmocka_unit_test(a_stale_pack_is_left_out_and_named),
        cmocka_unit_test(extremes_come_with_their_pack),
        cmocka_unit_test(limits_come_from_the_packs_that_can_take_part),
        cmocka_unit_test(a_masters_limits_are_not_counted_twice),
        cmocka_unit_test(a_stacks_totals_stand_for_its_packs_while_they_last),
        cmocka_unit_test(an_overheard_master_without_cells_is_taken_for_its_stack),
        cmocka_unit_test(voltages_add_up_in_series_and_the_weakest_pack_sets_the_rest),
        cmocka_unit_test(a_lone_string_with_a_pack_missing_has_a_current_but_no_voltage),
        cmocka_unit_test(a_pack_may_join_within_three_volts_of_those_that_are_connected),
        cmocka_unit_test(a_pack_in_series_joins_with_its_whole_string),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
