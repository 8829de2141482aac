/*
 * The simulated cells, their protection and their faults, with time standing still between `skip` commands.
 */
#include "tests/support/test.h"

#include "cmd/bmssim/commands.h"

#include <stdlib.h>

static struct cabinet *cabinet_with(const char *pack_keys)
{
    char *text =
        xasprintf("speed: 0\nbuses: [{name: bus, packs: [{name: pack, protocol: jbd, %s}]}]", pack_keys);
    struct error error;
    struct node *root = node_parse("cabinet.yaml", chars(text), &error);
    assert_ok(root, error);
    struct cabinet *cabinet = cabinet_read(root, &(struct cabinet_extras){0}, &error);
    assert_ok(cabinet, error);
    node_free(root);
    free(text);
    return cabinet;
}

/* The pack's state after the command. */
static const struct sample *after(struct cabinet *cabinet, const char *command)
{
    char *line = xstrdup(command);
    struct error error;
    json_t *answer = command_run(cabinet, line, &error);
    assert_ok(answer, error);
    json_decref(answer);
    free(line);
    return &cabinet->buses[0].packs[0].board.now;
}

static void assert_between(const struct sample *sample, enum field_id id, int64_t least, int64_t most)
{
    if (sample->value[id] < least || sample->value[id] > most)
        fail_msg("%s is %lld", field_of(id)->name, (long long)sample->value[id]);
}

TEST(charge_follows_the_current)
{
    struct cabinet *cabinet = cabinet_with("capacity_ah: 200, soc_percent: 30, current_a: 50");
    assert_between(after(cabinet, "skip 1h"), FIELD_SOC, 54900, 55100);
    after(cabinet, "set pack current_a=-100");
    assert_between(after(cabinet, "skip 30m"), FIELD_REMAINING, 59800, 60200);
    cabinet_free(cabinet);
}

TEST(a_load_pulls_the_voltage_down_and_warms_the_pack)
{
    struct cabinet *cabinet = cabinet_with("cells: 16");
    const struct sample *now = after(cabinet, "skip 1s");
    assert_between(now, FIELD_VOLTAGE, 52700, 52900);
    assert_between(now, FIELD_CELL_SPREAD, 1, 6);
    assert_between(after(cabinet, "set pack current_a=-100"), FIELD_VOLTAGE, 51900, 52100);
    assert_between(after(cabinet, "skip 15m"), FIELD_TEMPERATURE_MAX, 28000, 32000);
    assert_between(now, FIELD_MOS_TEMPERATURE, 44000, 46000);
    cabinet_free(cabinet);
}

TEST(the_profile_chooses_chemistry_and_cell_count)
{
    struct cabinet *cabinet = cabinet_with("profile: mingtang-bm210-nmc");
    const struct sample *now = after(cabinet, "skip 1s");
    assert_int_equal(now->cells_mv.count, 4);
    assert_between(now, FIELD_CELL_MAX, 3720, 3740);
    cabinet_free(cabinet);
}

TEST(the_charger_tapers_off_at_full_and_the_high_cells_balance)
{
    struct cabinet *cabinet = cabinet_with("current_a: 50");
    const struct sample *now = after(cabinet, "skip 65m");
    assert_between(now, FIELD_SOC, 99500, 100000);
    assert_between(now, FIELD_CURRENT, 0, 500);
    assert_between(now, FIELD_VOLTAGE, 55400, 55600);
    assert_true(now->value[FIELD_BALANCING] != 0);
    cabinet_free(cabinet);
}

TEST(healthy_cycles_trip_nothing)
{
    static const char *const packs[] = {"profile: jbd-ap21s002", "profile: ginkgo-ss16m100",
                                        "profile: mingtang-bm210-lfp", "profile: mingtang-bm210-nmc"};
    for (size_t i = 0; i < COUNT_OF(packs); i++) {
        struct cabinet *cabinet = cabinet_with(packs[i]);
        const struct sample *now = after(cabinet, "set pack current_a=50 cycling=yes sensor_noise=yes");
        for (int minute = 0; minute < 8 * 60; minute++) {
            if (after(cabinet, "skip 1m")->protections.count > 0)
                fail_msg("%s: %s in minute %d", packs[i], now->protections.names[0], minute);
        }
        assert_field(now, FIELD_CYCLES, 13);
        cabinet_free(cabinet);
    }
}

TEST(a_limit_trips_after_its_delay_and_holds_until_its_release)
{
    struct cabinet *cabinet = cabinet_with("profile: jbd-ap21s002, current_a: 20");
    after(cabinet, "set pack cell_3_v=3.76");
    assert_field(after(cabinet, "skip 1950ms"), FIELD_CHARGE_ENABLED, true);

    const struct sample *now = after(cabinet, "skip 50ms");
    assert_true(conditions_has(&now->protections, CELL_OVERVOLTAGE));
    assert_field(now, FIELD_CHARGE_ENABLED, false);
    assert_field(now, FIELD_DISCHARGE_ENABLED, true);
    assert_field(now, FIELD_CURRENT, 0);

    assert_field(after(cabinet, "set pack cell_3_v=3.5"), FIELD_CURRENT, 0);
    assert_field(after(cabinet, "set pack cell_3_v=auto"), FIELD_CURRENT, 20000);
    assert_int_equal(now->protections.count, 0);
    cabinet_free(cabinet);
}

TEST(an_overcurrent_is_released_after_its_time)
{
    struct cabinet *cabinet = cabinet_with("profile: jbd-ap21s002, capacity_ah: 400, current_a: -350");
    assert_field(after(cabinet, "skip 9s"), FIELD_CURRENT, -350000);
    assert_field(after(cabinet, "skip 2s"), FIELD_CURRENT, 0);
    assert_field(after(cabinet, "skip 30s"), FIELD_CURRENT, 0);
    assert_field(after(cabinet, "skip 2s"), FIELD_CURRENT, -350000);
    cabinet_free(cabinet);
}

TEST(a_board_that_fails_to_act_lets_the_charger_overcharge)
{
    struct cabinet *cabinet =
        cabinet_with("profile: jbd-ap21s002, current_a: 50, charger_v: 64, protects: no");
    assert_between(after(cabinet, "skip 2h"), FIELD_CELL_MAX, 3950, 4300);
    after(cabinet, "set pack protects=yes");
    assert_field(after(cabinet, "skip 3s"), FIELD_CHARGE_ENABLED, false);
    cabinet_free(cabinet);
}

TEST(a_runaway_keeps_to_its_schedule)
{
    struct cabinet *cabinet = cabinet_with("faults: [{fault: runaway, cell: 7, after: 10s, for: 5s}]");
    const struct sample *now = after(cabinet, "skip 10s");
    int32_t healthy_mv = now->cells_mv.at[6];
    assert_between(now, FIELD_CELL_SPREAD, 1, 6);
    assert_int_equal(after(cabinet, "skip 4s")->cells_mv.at[6], healthy_mv + 400);
    assert_between(after(cabinet, "skip 1s"), FIELD_CELL_SPREAD, 1, 6);
    cabinet_free(cabinet);
}

TEST(a_fault_skips_then_strikes_every_nth_so_many_times)
{
    struct fault fault = {.given = true, .until_us = INT64_MAX, .skip = 1, .every = 3, .times = 2};
    char struck[12] = "";
    for (size_t i = 0; i < sizeof struck - 1; i++)
        struck[i] = fault_strikes(&fault, 0) ? 'x' : '.';
    assert_string_equal(struck, "...x..x....");
}

TEST(sensor_noise_repeats_however_often_the_pack_is_asked)
{
    struct cabinet *once = cabinet_with("sensor_noise: yes");
    struct cabinet *often = cabinet_with("sensor_noise: yes");
    struct series earlier = after(often, "skip 330ms")->cells_mv;
    const struct series *later = &after(often, "skip 670ms")->cells_mv;
    assert_memory_not_equal(earlier.at, later->at, sizeof earlier.at);
    assert_memory_equal(after(once, "skip 1s")->cells_mv.at, later->at, sizeof earlier.at);
    cabinet_free(once);
    cabinet_free(often);
}

TEST(a_locked_switch_stops_only_its_own_direction)
{
    struct cabinet *cabinet = cabinet_with("current_a: 20");
    cabinet->buses[0].packs[0].board.locked[SWITCH_CHARGE] = true;
    assert_field(after(cabinet, "skip 1s"), FIELD_CURRENT, 0);
    assert_field(after(cabinet, "set pack current_a=-20"), FIELD_CURRENT, -20000);
    cabinet_free(cabinet);
}

TEST(only_a_new_charger_or_the_button_ends_a_shutdown)
{
    struct cabinet *cabinet = cabinet_with("current_a: 20, awake: no, model: Mine");
    assert_field(after(cabinet, "skip 1h"), FIELD_CURRENT, 0);
    assert_field(after(cabinet, "set pack current_a=-5"), FIELD_DISCHARGE_ENABLED, false);
    assert_field(after(cabinet, "set pack current_a=5"), FIELD_CURRENT, 5000);
    assert_field(after(cabinet, "set pack awake=no"), FIELD_CURRENT, 0);
    assert_field(after(cabinet, "set pack awake=yes"), FIELD_CURRENT, 5000);
    assert_string_equal(cabinet->buses[0].packs[0].board.identity.model, "Mine");
    cabinet_free(cabinet);
}

TEST(a_refused_command_changes_nothing)
{
    struct cabinet *cabinet = cabinet_with("current_a: 5");
    char line[] = "set pack current_a=40 cell_17_v=3.3";
    struct error error;
    assert_null(command_run(cabinet, line, &error));
    assert_string_equal(error.message, "there is no cell_17_v: the pack has 16, numbered from 1");
    assert_field(after(cabinet, "skip 1s"), FIELD_CURRENT, 5000);
    cabinet_free(cabinet);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(charge_follows_the_current),
        cmocka_unit_test(a_load_pulls_the_voltage_down_and_warms_the_pack),
        cmocka_unit_test(the_profile_chooses_chemistry_and_cell_count),
        cmocka_unit_test(the_charger_tapers_off_at_full_and_the_high_cells_balance),
        cmocka_unit_test(healthy_cycles_trip_nothing),
        cmocka_unit_test(a_limit_trips_after_its_delay_and_holds_until_its_release),
        cmocka_unit_test(an_overcurrent_is_released_after_its_time),
        cmocka_unit_test(a_board_that_fails_to_act_lets_the_charger_overcharge),
        cmocka_unit_test(a_runaway_keeps_to_its_schedule),
        cmocka_unit_test(a_fault_skips_then_strikes_every_nth_so_many_times),
        cmocka_unit_test(sensor_noise_repeats_however_often_the_pack_is_asked),
        cmocka_unit_test(a_locked_switch_stops_only_its_own_direction),
        cmocka_unit_test(only_a_new_charger_or_the_button_ends_a_shutdown),
        cmocka_unit_test(a_refused_command_changes_nothing),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
