#include "tests/support/ascii.h"

static struct sample sample_with_limits(const char *limits)
{
    struct rig *rig = rig_with_records(&pylontech_driver, 2, PYLONTECH_ANALOG, PYLONTECH_STATUS);
    rig_reply(rig, frame_of(0x20, 2, 0x92, "02"), frame_of(0x20, 2, 0, limits));
    struct sample sample = polled(rig);
    rig_free(rig);
    return sample;
}

TEST(current_counts_100_ma_and_capacity_unsigned_mah)
{
    struct sample sample = sample_of(&pylontech_driver, PYLONTECH_ANALOG, NULL);
    assert_field(&sample, FIELD_CURRENT, -2000);
    assert_field(&sample, FIELD_REMAINING, 25000);
    assert_field(&sample, FIELD_FULL, 50000);
    assert_field(&sample, FIELD_SOC, 50000);
    assert_int_equal(sample.temperatures_mc.count, 5);
    assert_int_equal(sample.temperatures_mc.at[0], 25000);
}

TEST(placeholder_capacity_gives_way_to_the_wide_one_and_sixth_probe_is_the_mosfet)
{
    struct sample sample =
        sample_of(&pylontech_driver, CELLS SIX_PROBES "0014 3396 FFFF 04 FFFF 0007 0124F8 0186A0", NULL);
    assert_field(&sample, FIELD_CURRENT, 2000);
    assert_field(&sample, FIELD_REMAINING, 75000);
    assert_field(&sample, FIELD_FULL, 100000);
    assert_int_equal(sample.temperatures_mc.count, 5);
    assert_field(&sample, FIELD_MOS_TEMPERATURE, 30000);
}

TEST(overvoltage_and_cold_come_from_the_levels)
{
    struct sample sample =
        sample_of(&pylontech_driver, PYLONTECH_ANALOG, "04 00020000 05 0001000000 000000 80 04 00 0000 00");
    assert_conditions(&sample, FIELD_PROTECTIONS,
                      "pack_undervoltage cell_overvoltage charge_undertemperature");
    assert_field(&sample, FIELD_CHARGE_ENABLED, false);
    assert_false(sample_has(&sample, FIELD_WARNINGS));
}

TEST(cell_bits_are_failures_not_balancing)
{
    struct sample sample = sample_of(&pylontech_driver, PYLONTECH_ANALOG, LEVELS "000000 00 06 08 0400");
    assert_conditions(&sample, FIELD_PROTECTIONS, "cell_fault");
    assert_false(sample_has(&sample, FIELD_BALANCING));
}

TEST(charge_limit_of_zero_is_a_value_and_the_discharge_limit_positive)
{
    struct sample sample = sample_with_limits("02 D000 B000 0000 FE0C 40");
    assert_field(&sample, FIELD_CHARGE_VOLTAGE_LIMIT, 53248);
    assert_field(&sample, FIELD_CHARGE_CURRENT_LIMIT, 0);
    assert_field(&sample, FIELD_DISCHARGE_CURRENT_LIMIT, 50000);
    assert_false(sample.limits_cover_bank);
}

TEST(forbidden_direction_has_no_current_but_is_no_switch_state)
{
    struct sample sample = sample_with_limits("02 D000 B000 01F4 FE0C 80");
    assert_field(&sample, FIELD_CHARGE_CURRENT_LIMIT, 50000);
    assert_field(&sample, FIELD_DISCHARGE_CURRENT_LIMIT, 0);
    assert_field(&sample, FIELD_DISCHARGE_ENABLED, true);
}

TEST(late_replies_are_not_read_as_limits)
{
    const char *const replies[] = {"0002" PYLONTECH_STATUS, "02 41424344454647484950515253545556", ""};
    for (size_t i = 0; i < COUNT_OF(replies); i++) {
        struct sample sample = sample_with_limits(replies[i]);
        assert_false(sample_has(&sample, FIELD_CHARGE_VOLTAGE_LIMIT));
    }
}

TEST(clone_gives_no_current_or_capacity)
{
    for (int names_itself = 0; names_itself <= 1; names_itself++) {
        struct rig *rig = rig_new(&pylontech_driver, 2);
        struct sim_pack *pack = rig_add_pack(rig, &pylontech_sim_board, 2);
        pack->variant = "clone";
        if (names_itself)
            pack->now.cells_mv.count = 15;
        else
            rig_reply(rig, frame_of(0x20, 2, 0x51, ""), chars(""));
        struct sample sample = polled(rig);
        assert_field(&sample, FIELD_SOC, 50000);
        assert_false(sample_has(&sample, FIELD_CURRENT));
        assert_false(sample_has(&sample, FIELD_FULL));
        assert_false(sample_has(&sample, FIELD_CHARGE_CURRENT_LIMIT));
        rig_free(rig);
    }
}

TEST(damaged_name_of_the_maker_does_not_pass_a_clone_for_a_pylontech)
{
    struct rig *rig = rig_new(&pylontech_driver, 2);
    struct sim_pack *pack = rig_add_pack(rig, &pylontech_sim_board, 2);
    pack->variant = "clone";
    pack->now.cells_mv.count = 15;
    rig_reply(rig, frame_of(0x20, 2, 0x51, ""), chars("~200246000000FFFF\r"));
    struct sample sample = polled(rig);
    assert_false(sample_has(&sample, FIELD_CURRENT));
    assert_false(sample_has(&sample, FIELD_FULL));
    rig_free(rig);
}

TEST(sixteen_cells_are_trusted_from_the_first_poll_if_the_maker_is_pylontech)
{
    struct rig *rig = rig_new(&pylontech_driver, 2);
    struct sim_pack *pack = rig_add_pack(rig, &pylontech_sim_board, 2);
    pack->variant = "us2000";
    sample_set(&pack->now, FIELD_FULL, 60000);
    struct sample sample = polled(rig);
    assert_field(&sample, FIELD_FULL, 60000);
    polled(rig);
    assert_int_equal(rig_times_sent(rig, frame_of(0x20, 2, 0x51, "")), 1);
    rig_free(rig);
}

TEST(unanswered_limits_are_asked_for_only_now_and_then)
{
    struct rig *rig = rig_with_records(&pylontech_driver, 2, PYLONTECH_ANALOG, PYLONTECH_STATUS);
    for (int i = 0; i < 61; i++)
        polled(rig);
    assert_int_equal(rig_times_sent(rig, frame_of(0x20, 2, 0x92, "02")), 4);
    rig_free(rig);
}

TEST(module_that_the_master_cannot_reach_is_absent)
{
    struct rig *rig = rig_new(&pylontech_driver, 0x14);
    rig_reply(rig, frame_of(0x20, 0x14, 0x42, "14"), frame_of(0x20, 0x14, 0x91, ""));
    assert_contains(poll_fails_as(rig, ERROR_NO_ANSWER).message, "cannot reach");
    rig_free(rig);
}

TEST(slave_is_not_given_the_masters_model)
{
    for (int address = 2; address <= 3; address++) {
        struct rig *rig = rig_new(&pylontech_driver, address);
        rig_add_pack(rig, &pylontech_sim_board, address);
        struct identity identity;
        struct error error;
        polled(rig);
        assert_ok(device_identify(&rig->device, &identity, &error), error);
        assert_string_equal(identity.model, address == 2 ? "US-SIM" : "");
        assert_string_equal(identity.manufacturer, "Pylon");
        assert_string_equal(identity.firmware, "2.2");
        assert_string_equal(identity.serial, rig->packs[0].identity.serial);
        rig_free(rig);
    }
}

TEST(first_module_is_2_and_the_switches_are_no_address)
{
    int address = ADDRESS_NONE;
    struct error error;
    assert_ok(driver_resolve_address(&pylontech_driver, &address, &error), error);
    assert_int_equal(address, 2);
    assert_false(driver_address_from_dip(&pylontech_driver, "0100", &address, &error));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(current_counts_100_ma_and_capacity_unsigned_mah),
        cmocka_unit_test(placeholder_capacity_gives_way_to_the_wide_one_and_sixth_probe_is_the_mosfet),
        cmocka_unit_test(overvoltage_and_cold_come_from_the_levels),
        cmocka_unit_test(cell_bits_are_failures_not_balancing),
        cmocka_unit_test(charge_limit_of_zero_is_a_value_and_the_discharge_limit_positive),
        cmocka_unit_test(forbidden_direction_has_no_current_but_is_no_switch_state),
        cmocka_unit_test(late_replies_are_not_read_as_limits),
        cmocka_unit_test(clone_gives_no_current_or_capacity),
        cmocka_unit_test(damaged_name_of_the_maker_does_not_pass_a_clone_for_a_pylontech),
        cmocka_unit_test(sixteen_cells_are_trusted_from_the_first_poll_if_the_maker_is_pylontech),
        cmocka_unit_test(unanswered_limits_are_asked_for_only_now_and_then),
        cmocka_unit_test(module_that_the_master_cannot_reach_is_absent),
        cmocka_unit_test(slave_is_not_given_the_masters_model),
        cmocka_unit_test(first_module_is_2_and_the_switches_are_no_address),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
