/* Switches and shutdown on `jbd`, and all changes on `jbd-up`. */
#include "protocols/jbd/jbd.h"
#include "tests/support/params_check.h"

#define ONE_CHARGE_OFF "DD 5A FB 02 01 01 FF 01 77"
#define BOTH_CHARGE_OFF "DD 5A E1 02 00 01 FF 1C 77"
#define BOTH_OFF "DD 5A E1 02 00 03 FF 1A 77"
#define POWER_DOWN "DD 5A 0A 02 06 00 FF EE 77"
#define STORAGE "DD 5A 0A 02 08 00 FF EC 77"

static struct rig *board(const char *variant)
{
    return polled_rig(&jbd_driver, ADDRESS_NONE, variant);
}

static void trip_discharge(struct sim_pack *pack)
{
    conditions_add(&pack->now.protections, CELL_UNDERVOLTAGE);
    sample_set(&pack->now, FIELD_DISCHARGE_ENABLED, false);
}

TEST(one_switch_register_comes_first_and_1_means_off)
{
    struct rig *rig = board(NULL);
    set_switch(rig, SWITCH_CHARGE, false);
    assert_int_equal(rig_times_sent(rig, hex(ONE_CHARGE_OFF)), 1);
    assert_int_equal(rig_times_sent(rig, hex(BOTH_CHARGE_OFF)), 0);
    set_switch(rig, SWITCH_DISCHARGE, true);
    assert_int_equal(rig_times_sent(rig, hex("DD 5A FB 02 00 00 FF 03 77")), 1);
    assert_true(rig->packs[0].locked[SWITCH_CHARGE]);
    rig_free(rig);
}

TEST(firmware_that_refuses_or_only_acknowledges_0xfb_gets_0xe1)
{
    static const char *const variants[] = {"no-0xfb", "old-firmware"};
    for (size_t i = 0; i < COUNT_OF(variants); i++) {
        struct rig *rig = board(variants[i]);
        const struct sim_pack *pack = &rig->packs[0];
        set_switch(rig, SWITCH_DISCHARGE, false);
        set_switch(rig, SWITCH_CHARGE, false);
        assert_true(rig_times_sent(rig, hex(BOTH_OFF)) > 0);
        set_switch(rig, SWITCH_DISCHARGE, true);
        assert_true(pack->locked[SWITCH_CHARGE] && !pack->locked[SWITCH_DISCHARGE]);
        assert_false(shown_by(pack, "factory_mode"));
        assert_int_equal(shown_by(pack, "saves"), 0);
        rig_free(rig);
    }
}

TEST(trip_of_the_other_switch_is_not_turned_into_a_lock)
{
    struct rig *rig = board("old-firmware");
    trip_discharge(&rig->packs[0]);
    set_switch(rig, SWITCH_CHARGE, false);
    assert_int_equal(rig_times_sent(rig, hex(BOTH_CHARGE_OFF)), 1);
    assert_false(rig->packs[0].locked[SWITCH_DISCHARGE]);
    rig_free(rig);
}

TEST(tripped_switch_can_be_locked)
{
    struct rig *rig = board("old-firmware");
    trip_discharge(&rig->packs[0]);
    set_switch(rig, SWITCH_DISCHARGE, false);
    assert_true(rig->packs[0].locked[SWITCH_DISCHARGE]);
    rig_free(rig);
}

TEST(switch_whose_reply_is_lost_is_looked_at_and_not_repeated)
{
    struct rig *rig = board(NULL);
    lose_replies_to(rig, hex(ONE_CHARGE_OFF));
    set_switch(rig, SWITCH_CHARGE, false);
    assert_int_equal(rig_times_sent(rig, hex(ONE_CHARGE_OFF)), 1);
    assert_int_equal(rig_times_sent(rig, hex(BOTH_CHARGE_OFF)), 0);
    rig_free(rig);
}

TEST(shutdown_is_sent_once_even_if_unanswered)
{
    for (int storage = 0; storage <= 1; storage++) {
        struct rig *rig = board(NULL);
        struct error error;
        lose_replies_to(rig, hex(POWER_DOWN));
        assert_int_equal(jbd_driver.writes.shutdown->send(&rig->device, storage, &error), storage);
        assert_int_equal(rig_times_sent(rig, hex(storage ? STORAGE : POWER_DOWN)), 1);
        assert_true(rig->packs[0].powered_down);
        rig_free(rig);
    }
}

TEST(firmware_without_shutdown_says_so)
{
    struct rig *rig = board("no-0xfb");
    struct error error;
    assert_false(jbd_driver.writes.shutdown->send(&rig->device, false, &error));
    assert_int_equal(error.kind, ERROR_UNSUPPORTED);
    rig_free(rig);
}

TEST(board_that_answers_every_address_is_not_trusted)
{
    for (int poses = 0; poses <= 1; poses++) {
        struct rig *rig = polled_rig(&jbd_driver, 1, poses ? "any-address" : NULL);
        assert_int_equal(jbd_driver.writes.prove_board(&rig->device, &(struct error){0}), !poses);
        rig_free(rig);
    }
}

TEST(rack_board_shows_its_limits_and_writes_only_balancing)
{
    struct rig *rig = polled_rig(&jbd_up_driver, 1, NULL);
    const struct param_set *set = params_of(rig);
    assert_param(set, "pack_overvoltage.trip_v", 58400);
    assert_param(set, "discharge_overcurrent.delay_s", 2000);
    assert_param(set, "discharge_undertemperature.trip_c", -20000);
    assert_false(jbd_up_driver.writes.params->write(&rig->device, &set->at[0], 3600, &(struct error){0}));
    assert_each_parameter_changes_alone(rig);
    assert_int_equal(shown_by(&rig->packs[0], "writes"), 2);
    assert_int_equal(shown_by(&rig->packs[0], "stray_writes"), 0);
    rig_free(rig);
}

TEST(rack_board_has_discharge_in_bit_0_and_1_means_on)
{
    struct rig *rig = polled_rig(&jbd_up_driver, 1, NULL);
    set_switch(rig, SWITCH_CHARGE, false);
    assert_int_equal(rig_times_sent(rig, hex("01 79 2902 2904 0006 114A4244 0001 1585")), 1);
    assert_true(rig->packs[0].locked[SWITCH_CHARGE] && !rig->packs[0].locked[SWITCH_DISCHARGE]);
    rig_free(rig);
}

TEST(rack_board_is_not_switched_while_its_other_switch_has_tripped)
{
    struct rig *rig = polled_rig(&jbd_up_driver, 1, NULL);
    trip_discharge(&rig->packs[0]);
    struct sample now = polled(rig);
    struct error error;
    assert_false(jbd_up_driver.writes.set_switch(&rig->device, &now, SWITCH_CHARGE, false, &error));
    assert_contains(error.message, "keep it off for good");
    assert_false(rig->packs[0].locked[SWITCH_DISCHARGE]);
    rig_free(rig);
}

TEST(rack_pack_behind_a_master_is_refused)
{
    struct rig *rig = polled_rig(&jbd_up_driver, 2, "relayed");
    struct error error;
    assert_false(jbd_up_driver.writes.prove_board(&rig->device, &error));
    assert_int_equal(error.kind, ERROR_REFUSED);
    rig_free(rig);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(one_switch_register_comes_first_and_1_means_off),
        cmocka_unit_test(firmware_that_refuses_or_only_acknowledges_0xfb_gets_0xe1),
        cmocka_unit_test(trip_of_the_other_switch_is_not_turned_into_a_lock),
        cmocka_unit_test(tripped_switch_can_be_locked),
        cmocka_unit_test(switch_whose_reply_is_lost_is_looked_at_and_not_repeated),
        cmocka_unit_test(shutdown_is_sent_once_even_if_unanswered),
        cmocka_unit_test(firmware_without_shutdown_says_so),
        cmocka_unit_test(board_that_answers_every_address_is_not_trusted),
        cmocka_unit_test(rack_board_shows_its_limits_and_writes_only_balancing),
        cmocka_unit_test(rack_board_has_discharge_in_bit_0_and_1_means_on),
        cmocka_unit_test(rack_board_is_not_switched_while_its_other_switch_has_tripped),
        cmocka_unit_test(rack_pack_behind_a_master_is_refused),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
