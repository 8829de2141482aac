#include "tests/support/ascii.h"

static struct identity identify(struct rig *rig)
{
    struct identity identity;
    struct error error;
    polled(rig);
    assert_ok(device_identify(&rig->device, &identity, &error), error);
    return identity;
}

static struct rig *rig_with_variant(const char *variant, int asked, int address)
{
    struct rig *rig = rig_new(&pace_driver, asked);
    rig_add_pack(rig, &pace_sim_board, address)->variant = variant;
    return rig;
}

TEST(zero_celsius_is_2730_and_mosfet_comes_before_ambient)
{
    struct sample sample = sample_of(&pace_driver, PACE_ANALOG, NULL);
    assert_int_equal(sample.temperatures_mc.count, 4);
    assert_int_equal(sample.temperatures_mc.at[0], 25100);
    assert_field(&sample, FIELD_MOS_TEMPERATURE, 29100);
    assert_field(&sample, FIELD_AMBIENT_TEMPERATURE, 30100);
    assert_field(&sample, FIELD_CURRENT, -2000);
    assert_field(&sample, FIELD_REMAINING, 25000);
    assert_field(&sample, FIELD_CYCLES, 7);
}

TEST(voltage_and_capacity_are_unsigned_and_current_signed)
{
    struct sample sample = sample_of(&pace_driver, CELLS SIX_PROBES "7FFF E000 FFFE 03 FFFE FFFE 8000", NULL);
    assert_field(&sample, FIELD_CURRENT, 327670);
    assert_field(&sample, FIELD_VOLTAGE, 57344);
    assert_field(&sample, FIELD_FULL, 655340);
    assert_field(&sample, FIELD_DESIGN, 327680);
}

TEST(eight_probes_are_all_listed)
{
    struct rig *rig = rig_with_variant("eight-probes", 2, 2);
    struct sample sample = polled(rig);
    assert_int_equal(sample.temperatures_mc.count, 8);
    assert_false(sample_has(&sample, FIELD_MOS_TEMPERATURE));
    rig_free(rig);
}

TEST(p_is_not_a_length)
{
    struct sample sample = sample_of(&pace_driver, CELLS SIX_PROBES "0000 3396 09C4 00 1388 0007 1770", NULL);
    assert_field(&sample, FIELD_DESIGN, 60000);
    assert_field(&sample, FIELD_SOC, 50000);
    assert_false(sample_has(&sample, FIELD_SOH));
}

TEST(appended_soc_is_preferred_and_health_of_zero_is_absent)
{
    struct sample sample = sample_of(&pace_driver, PACE_ANALOG "33 1388138813881388 62 33960000", NULL);
    assert_field(&sample, FIELD_SOC, 51000);
    assert_field(&sample, FIELD_SOH, 98000);
    sample = sample_of(&pace_driver, PACE_ANALOG "FF 1388138813881388 00", NULL);
    assert_field(&sample, FIELD_SOC, 50000);
    assert_false(sample_has(&sample, FIELD_SOH));
}

TEST(remaining_capacity_far_past_full_leaves_soc_unknown)
{
    for (int far = 0; far <= 1; far++) {
        struct rig *rig = rig_new(&pace_driver, 1);
        sample_set(&rig_add_pack(rig, &pace_sim_board, 1)->now, FIELD_REMAINING, far ? 110010 : 110000);
        struct sample sample = polled(rig);
        if (far)
            assert_false(sample_has(&sample, FIELD_SOC));
        else
            assert_field(&sample, FIELD_SOC, 100000);
        assert_int_equal(rig->device.impossible_values, far);
        rig_free(rig);
    }
}

TEST(no_full_capacity_leaves_soc_unknown)
{
    struct sample sample = sample_of(&pace_driver, CELLS SIX_PROBES "0000 3396 0000 03 0000 0000 0000", NULL);
    assert_false(sample_has(&sample, FIELD_SOC));
}

TEST(full_is_no_protection_and_cell_levels_are_no_warnings)
{
    struct sample sample = sample_of(&pace_driver, PACE_ANALOG,
                                     "04 02020202 06 000000000000 000200 00 80 06 00 00 0000 00 00 00");
    assert_true(sample_has(&sample, FIELD_PROTECTIONS));
    assert_conditions(&sample, FIELD_PROTECTIONS, "");
    assert_conditions(&sample, FIELD_WARNINGS, "");
}

TEST(protection_and_warning_bytes_order_their_bits_differently)
{
    struct sample sample = sample_of(&pace_driver, PACE_ANALOG, LEVELS "000000 00 10 02 00 00 0180 00 10");
    assert_conditions(&sample, FIELD_PROTECTIONS, "mos_overtemperature");
    assert_conditions(&sample, FIELD_WARNINGS, "ambient_overtemperature");
    assert_field(&sample, FIELD_CHARGE_ENABLED, true);
    assert_field(&sample, FIELD_DISCHARGE_ENABLED, false);
    assert_field(&sample, FIELD_BALANCING, 0x8001);
}

TEST(faults_are_protections_even_beside_an_undocumented_level)
{
    struct sample sample =
        sample_of(&pace_driver, PACE_ANALOG, "04 00030000 06 000000000000 000000 00 00 10 00 37 0000 00 00");
    assert_conditions(&sample, FIELD_PROTECTIONS,
                      "reverse_polarity switch_fault sensor_fault cell_fault frontend_fault");
}

TEST(record_of_zeros_is_an_absent_pack)
{
    struct rig *rig = rig_with_variant("rs232", 3, 1);
    assert_contains(poll_fails_as(rig, ERROR_NO_ANSWER).message, "has no pack 3");
    assert_int_equal(rig->sent_count, 1);
    rig_free(rig);
}

TEST(slave_on_rs232_is_asked_for_pack_1)
{
    struct rig *rig = rig_with_variant("rs232", 3, 3);
    polled(rig);
    struct sample sample = polled(rig);
    assert_field(&sample, FIELD_VOLTAGE, 52800);
    assert_field(&sample, FIELD_CHARGE_ENABLED, true);
    assert_int_equal(rig_times_sent(rig, frame_of(0x25, 3, 0x42, "03")), 1);
    rig_free(rig);
}

TEST(slave_behind_a_master_is_read_but_not_given_the_masters_identity)
{
    struct rig *rig = rig_with_variant("rs232-master", 2, 1);
    struct sim_pack *slave = rig_add_pack(rig, &pace_sim_board, 2);
    slave->variant = "rs232-master";
    sample_set(&slave->now, FIELD_CYCLES, 222);
    struct sample sample = polled(rig);
    assert_field(&sample, FIELD_CYCLES, 222);
    assert_string_equal(identify(rig).serial, "");
    assert_int_equal(rig_times_sent(rig, frame_of(0x25, 2, 0xC1, "")), 0);
    rig_free(rig);
}

TEST(reply_relayed_for_another_slave_is_never_taken)
{
    for (int address = 1; address <= 2; address++) {
        struct rig *rig = rig_new(&pace_driver, address);
        rig->device.any_address = true;
        rig_inject(rig, 2, frame_of(0x25, 1, 0, "0003" PACE_ANALOG));
        assert_contains(poll_fails_as(rig, ERROR_BAD_REPLY).message, "answered by 3");
        rig_free(rig);
    }
}

TEST(bank_of_two_is_not_taken_for_pack_2)
{
    struct rig *rig = rig_new(&pace_driver, 2);
    rig_inject(rig, 2, frame_of(0x25, 1, 0, "0002" PACE_ANALOG PACE_ANALOG));
    poll_fails_as(rig, ERROR_BAD_REPLY);
    rig_free(rig);
}

TEST(address_0_takes_a_board_that_calls_itself_otherwise_but_no_neighbour)
{
    struct rig *rig = rig_new(&pace_driver, 0);
    rig_reply(rig, frame_of(0x25, 0, 0x42, "00"), frame_of(0x25, 4, 0, "0004" PACE_ANALOG));
    rig_reply(rig, frame_of(0x25, 0, 0x42, "00"), frame_of(0x25, 4, 0, "0000" PACE_ANALOG));
    rig_reply(rig, frame_of(0x25, 0, 0xC1, ""),
              frame_of(0x25, 4, 0, "50342D31 00000000000000000000000000000000"));
    poll_fails_as(rig, ERROR_BAD_REPLY);
    assert_string_equal(identify(rig).firmware, "P4-1");
    rig_free(rig);
}

TEST(identity_is_trimmed_and_prefers_the_packs_serial_number)
{
    struct rig *rig = rig_with_variant("plain", 2, 2);
    struct identity identity = identify(rig);
    assert_string_equal(identity.model, "P16S100A");
    assert_string_equal(identity.firmware, "P16S100A-SIM-1.00");
    assert_string_equal(identity.serial, "SIM0000000000002");
    rig_reply(rig, frame_of(0x25, 2, 0xC2, ""),
              frame_of(0x25, 2, 0,
                       "4231 202020202020202020202020202020202020"
                       "5032 202020202020202020202020202020202000"));
    assert_string_equal(identify(rig).serial, "P2");
    rig_free(rig);
}

TEST(late_version_cannot_pass_for_the_serial_number)
{
    struct rig *rig = rig_with_variant("plain", 2, 2);
    rig_reply(rig, frame_of(0x25, 2, 0xC1, ""), chars(""));
    assert_string_equal(identify(rig).serial, "");
    assert_int_equal(rig_times_sent(rig, frame_of(0x25, 2, 0xC2, "")), 0);
    rig_free(rig);
}

TEST(poll_is_two_requests)
{
    struct rig *rig = rig_with_variant("plain", 2, 2);
    polled(rig);
    assert_int_equal(rig->sent_count, 2);
    rig_free(rig);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(zero_celsius_is_2730_and_mosfet_comes_before_ambient),
        cmocka_unit_test(voltage_and_capacity_are_unsigned_and_current_signed),
        cmocka_unit_test(eight_probes_are_all_listed),
        cmocka_unit_test(p_is_not_a_length),
        cmocka_unit_test(appended_soc_is_preferred_and_health_of_zero_is_absent),
        cmocka_unit_test(remaining_capacity_far_past_full_leaves_soc_unknown),
        cmocka_unit_test(no_full_capacity_leaves_soc_unknown),
        cmocka_unit_test(full_is_no_protection_and_cell_levels_are_no_warnings),
        cmocka_unit_test(protection_and_warning_bytes_order_their_bits_differently),
        cmocka_unit_test(faults_are_protections_even_beside_an_undocumented_level),
        cmocka_unit_test(record_of_zeros_is_an_absent_pack),
        cmocka_unit_test(slave_on_rs232_is_asked_for_pack_1),
        cmocka_unit_test(slave_behind_a_master_is_read_but_not_given_the_masters_identity),
        cmocka_unit_test(reply_relayed_for_another_slave_is_never_taken),
        cmocka_unit_test(bank_of_two_is_not_taken_for_pack_2),
        cmocka_unit_test(address_0_takes_a_board_that_calls_itself_otherwise_but_no_neighbour),
        cmocka_unit_test(identity_is_trimmed_and_prefers_the_packs_serial_number),
        cmocka_unit_test(late_version_cannot_pass_for_the_serial_number),
        cmocka_unit_test(poll_is_two_requests),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
