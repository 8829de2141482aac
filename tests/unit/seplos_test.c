#include "tests/support/ascii.h"

TEST(voltage_counts_10_mv_and_ambient_comes_before_mosfet)
{
    struct sample sample = sample_of(&seplos_driver, SEPLOS_ANALOG, NULL);
    assert_field(&sample, FIELD_VOLTAGE, 13210);
    assert_field(&sample, FIELD_CURRENT, -2000);
    assert_field(&sample, FIELD_AMBIENT_TEMPERATURE, 29000);
    assert_field(&sample, FIELD_MOS_TEMPERATURE, 30000);
    assert_field(&sample, FIELD_SOC, 50000);
    assert_field(&sample, FIELD_SOH, 100000);
    assert_field(&sample, FIELD_CYCLES, 7);
    assert_int_equal(sample.cells_mv.count, 4);
}

TEST(status_has_two_levels_and_a_count_and_discharge_is_bit_0)
{
    struct sample sample = sample_of(&seplos_driver, SEPLOS_ANALOG,
                                     LEVELS "0102 14 000300000000 01 0480 01 0000 00 00 000000000001");
    assert_conditions(&sample, FIELD_WARNINGS, "cell_overvoltage");
    assert_conditions(&sample, FIELD_PROTECTIONS, "cell_overvoltage");
    assert_field(&sample, FIELD_DISCHARGE_ENABLED, true);
    assert_field(&sample, FIELD_CHARGE_ENABLED, false);
    assert_field(&sample, FIELD_BALANCING, 0x8004);
}

TEST(mosfet_protection_comes_before_its_warning)
{
    struct sample sample = sample_of(&seplos_driver, SEPLOS_ANALOG,
                                     LEVELS "0000 14 000000110000 03 0000 10 0000 00 00 000000000000");
    assert_conditions(&sample, FIELD_PROTECTIONS, "mos_overtemperature");
    assert_conditions(&sample, FIELD_WARNINGS, "ambient_overtemperature");
}

TEST(heating_and_waiting_to_charge_are_no_conditions)
{
    struct sample sample = sample_of(&seplos_driver, SEPLOS_ANALOG,
                                     LEVELS "0000 14 000000400002 03 0000 10 0000 30 00 000000000000");
    assert_true(sample_has(&sample, FIELD_WARNINGS));
    assert_conditions(&sample, FIELD_PROTECTIONS, "");
    assert_conditions(&sample, FIELD_WARNINGS, "");
}

TEST(faults_lockouts_and_broken_wires_are_protections)
{
    struct sample sample = sample_of(&seplos_driver, SEPLOS_ANALOG,
                                     LEVELS "0000 14 94000000C000 00 0000 10 0001 00 01 000000000000");
    assert_conditions(&sample, FIELD_PROTECTIONS,
                      "frontend_fault cell_imbalance switch_fault discharge_overcurrent "
                      "short_circuit broken_sense_wire");
    assert_conditions(&sample, FIELD_WARNINGS, "eeprom_fault");
}

TEST(group_byte_is_not_an_address)
{
    struct rig *rig = rig_new(&seplos_driver, 0);
    rig_add_pack(rig, &seplos_sim_board, 0)->variant = "firmware-2";
    struct sample sample = polled(rig);
    assert_field(&sample, FIELD_CHARGE_ENABLED, true);
    struct identity identity;
    struct error error;
    assert_ok(device_identify(&rig->device, &identity, &error), error);
    assert_string_equal(identity.model, "1101-SIM");
    assert_string_equal(identity.firmware, "2.07");
    rig_free(rig);
}

TEST(status_alone_is_reported_but_not_that_of_a_pylontech)
{
    struct sample sample = sample_of(&seplos_driver, NULL, SEPLOS_STATUS);
    assert_field(&sample, FIELD_CHARGE_ENABLED, true);
    assert_false(sample_has(&sample, FIELD_VOLTAGE));

    struct rig *rig = rig_with_records(&seplos_driver, 2, NULL, PYLONTECH_STATUS);
    assert_contains(poll_fails_as(rig, ERROR_BAD_REPLY).message, "use protocol pylontech");
    rig_free(rig);
}

TEST(lost_analog_reply_of_a_known_board_is_a_miss)
{
    struct rig *rig = rig_with_records(&seplos_driver, 2, SEPLOS_ANALOG, SEPLOS_STATUS);
    rig_reply(rig, frame_of(0x20, 2, 0x42, "02"), chars(""));
    polled(rig);
    poll_fails_as(rig, ERROR_NO_ANSWER);
    rig_free(rig);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(voltage_counts_10_mv_and_ambient_comes_before_mosfet),
        cmocka_unit_test(status_has_two_levels_and_a_count_and_discharge_is_bit_0),
        cmocka_unit_test(mosfet_protection_comes_before_its_warning),
        cmocka_unit_test(heating_and_waiting_to_charge_are_no_conditions),
        cmocka_unit_test(faults_lockouts_and_broken_wires_are_protections),
        cmocka_unit_test(group_byte_is_not_an_address),
        cmocka_unit_test(status_alone_is_reported_but_not_that_of_a_pylontech),
        cmocka_unit_test(lost_analog_reply_of_a_known_board_is_a_miss),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
