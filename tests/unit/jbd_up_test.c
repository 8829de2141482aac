#include "protocols/jbd/jbd.h"
#include "protocols/jbd/sim.h"
#include "tests/support/jbd_check.h"

#define ASK_STATUS "01 78 10 00 10 A0 00 00 7F B2"
#define ASK_SETTINGS "01 78 1C 00 1C A0 00 00 7C 2E"
#define STATUS_HEAD "01 78 1000 10A0"

/* 52.5 V, -25 A, 45.67 %, 40 of 90 of 100 Ah, MOSFETs at 30 °C, ambient -2.5 °C, discharging, 90 % health. */
#define MEASURES "1482 0000 00048A1C 11D7 0FA0 2328 2710 0320 01DB 0002 005A "
#define NO_FLAGS "00000000 00000000 "
#define ZEROS_10 "00000000000000000000 "
/* Discharge on, 9 cycles; the extremes; limits of 57.6 V, 50 A, 44.8 V and 100 A. */
#define SWITCHES_TO_LIMITS "0009 0000 0009 " ZEROS_10 ZEROS_10 "0240 01F4 01C0 03E8 "
#define LISTS "0003 0CE4 0CE5 0CE6 0002 02EE 01C2 "
/* Cell 2 balancing, firmware 12.4, and the pack code "PACK". */
#define TAIL "0000 0002 0C04 5041434B 000000000000 " ZEROS_10 ZEROS_10
#define STATUS MEASURES NO_FLAGS SWITCHES_TO_LIMITS LISTS TAIL

/* Adds the length and the CRC, without the codec. */
static void reply(struct rig *rig, const char *request, const char *head, const char *payload)
{
    uint8_t buffer[300];
    struct writer writer = writer_of(buffer, sizeof buffer);
    write_bytes(&writer, hex(head));
    write_u16(&writer, (int64_t)hex(payload).size);
    write_bytes(&writer, hex(payload));
    write_u16le(&writer, crc16_modbus(writer_bytes(&writer)));
    rig_reply(rig, hex(request), writer_bytes(&writer));
}

static struct rig *board_with(const char *head, const char *payload)
{
    struct rig *rig = rig_new(&jbd_up_driver, 1);
    reply(rig, ASK_STATUS, head, payload);
    return rig;
}

static struct sample reading_of(const char *payload)
{
    return last_poll(board_with(STATUS_HEAD, payload));
}

static struct rig *simulated(const char *variant)
{
    struct rig *rig = rig_new(&jbd_up_driver, 2);
    rig_add_pack(rig, &jbd_up_sim_board, 2)->variant = variant;
    return rig;
}

TEST(poll_reads_the_status_block_alone)
{
    struct rig *rig = board_with(STATUS_HEAD, STATUS);
    struct sample sample = polled(rig);
    assert_field(&sample, FIELD_VOLTAGE, 52500);
    assert_field(&sample, FIELD_SOC, 45670);
    assert_field(&sample, FIELD_SOH, 90000);
    assert_field(&sample, FIELD_REMAINING, 40000);
    assert_field(&sample, FIELD_FULL, 90000);
    assert_field(&sample, FIELD_DESIGN, 100000);
    assert_field(&sample, FIELD_CYCLES, 9);
    assert_field(&sample, FIELD_CHARGE_VOLTAGE_LIMIT, 57600);
    assert_field(&sample, FIELD_CHARGE_CURRENT_LIMIT, 50000);
    assert_field(&sample, FIELD_DISCHARGE_VOLTAGE_LIMIT, 44800);
    assert_field(&sample, FIELD_DISCHARGE_CURRENT_LIMIT, 100000);
    assert_field(&sample, FIELD_BALANCING, 2);
    assert_series(&sample, FIELD_CELLS, 3300, 3301, 3302);
    assert_int_equal(rig->sent_count, 1);
    rig_free(rig);
}

TEST(frame_ends_by_its_length_and_not_by_the_range_asked_for)
{
    struct rig *rig = board_with(STATUS_HEAD, STATUS ZEROS_10 ZEROS_10 ZEROS_10 ZEROS_10 ZEROS_10 ZEROS_10);
    rig->chunk = 1;
    struct sample sample = last_poll(rig);
    assert_field(&sample, FIELD_VOLTAGE, 52500);
    sample = reading_of(MEASURES NO_FLAGS SWITCHES_TO_LIMITS LISTS "0000 00");
    assert_field(&sample, FIELD_VOLTAGE, 52500);
    assert_false(sample_has(&sample, FIELD_BALANCING));
}

TEST(echo_of_a_read_is_no_reply_and_no_stranger)
{
    struct rig *rig = rig_new(&jbd_up_driver, 1);
    rig->echo = true;
    assert_int_equal(failed_poll(rig).kind, ERROR_NO_ANSWER);
    reply(rig, ASK_STATUS, "02 78 1000 10A0", "");
    failed_poll(rig);
    assert_int_equal(rig->device.stranger, ADDRESS_NONE);
    rig_free(rig);
}

TEST(switch_bits_and_temperatures_differ_from_the_serial_protocol)
{
    struct sample sample = reading_of(STATUS);
    assert_field(&sample, FIELD_DISCHARGE_ENABLED, 1);
    assert_field(&sample, FIELD_CHARGE_ENABLED, 0);
    assert_field(&sample, FIELD_MOS_TEMPERATURE, 30000);
    assert_field(&sample, FIELD_AMBIENT_TEMPERATURE, -2500);
    assert_series(&sample, FIELD_TEMPERATURES, 25000, -5000);
}

TEST(current_below_its_offset_is_negative)
{
    struct sample sample = reading_of(STATUS);
    assert_field(&sample, FIELD_CURRENT, -25000);
}

TEST(warning_and_protection_bits_part_from_bit_five)
{
    struct sample sample = reading_of(MEASURES "00008120 00008120" SWITCHES_TO_LIMITS LISTS);
    assert_conditions(&sample, FIELD_PROTECTIONS, "charge_overcurrent charge_overtemperature cell_imbalance");
    assert_conditions(&sample, FIELD_WARNINGS, "discharge_overcurrent discharge_overtemperature soc_low");
}

TEST(full_pack_is_no_fault)
{
    struct sample sample = reading_of(MEASURES "02000000 00040000" SWITCHES_TO_LIMITS LISTS);
    assert_conditions(&sample, FIELD_PROTECTIONS, "");
    assert_conditions(&sample, FIELD_WARNINGS, "");
}

TEST(limits_of_a_master_are_marked_as_those_of_the_bank)
{
    assert_true(reading_of(STATUS "0003 0007").limits_cover_bank);
    assert_false(reading_of(STATUS "0001 0001").limits_cover_bank);
    assert_true(last_poll(simulated("master")).limits_cover_bank);
    assert_false(last_poll(simulated("relayed")).limits_cover_bank);
}

TEST(counts_that_do_not_fit_give_no_reading)
{
    static const char *const payloads[] = {
        MEASURES NO_FLAGS,
        MEASURES NO_FLAGS SWITCHES_TO_LIMITS "FFFF 0CE4" TAIL,
        MEASURES NO_FLAGS SWITCHES_TO_LIMITS "0001 0CE4 0002 02EE",
    };
    for (size_t i = 0; i < COUNT_OF(payloads); i++) {
        struct rig *rig = board_with(STATUS_HEAD, payloads[i]);
        assert_int_equal(failed_poll(rig).kind, ERROR_BAD_REPLY);
        rig_free(rig);
    }
}

TEST(reply_of_another_block_function_or_pack_is_not_the_answer)
{
    static const char *const heads[] = {"01 78 1C00 1CA0", "01 45 1000 10A0", "02 78 1000 10A0"};
    for (size_t i = 0; i < COUNT_OF(heads); i++) {
        struct rig *rig = board_with(heads[i], STATUS);
        assert_int_equal(failed_poll(rig).kind, ERROR_BAD_REPLY);
        assert_int_equal(rig->device.stranger, i == 2 ? 2 : ADDRESS_NONE);
        rig_free(rig);
    }
}

static void flip_a_bit(UNUSED struct rig *rig, UNUSED struct bytes request, struct writer *answer)
{
    answer->data[9] ^= 1;
}

TEST(damaged_reply_gives_no_reading)
{
    struct rig *rig = simulated("wired");
    rig->tamper = flip_a_bit;
    assert_int_equal(failed_poll(rig).kind, ERROR_BAD_REPLY);
    rig_free(rig);
}

TEST(pack_behind_the_master_is_asked_for_its_status_alone)
{
    struct rig *rig = simulated("relayed");
    polled(rig);
    assert_string_equal(identity_of(rig).firmware, "");
    assert_int_equal(rig->sent_count, 1);
    rig_free(rig);
}

TEST(serial_number_comes_from_the_settings_and_not_the_pack_code)
{
    struct rig *rig = board_with(STATUS_HEAD, STATUS);
    assert_string_equal(identity_of(rig).serial, "");
    reply(rig, ASK_SETTINGS, "01 78 1C00 1CA0",
          ZEROS_10 "000000000000 534E3432 000000000000" ZEROS_10 ZEROS_10);
    struct identity identity = identity_of(rig);
    assert_string_equal(identity.serial, "SN42");
    assert_string_equal(identity.firmware, "12.4");
    rig_free(rig);
}

TEST(product_block_gives_the_model_and_the_whole_version)
{
    struct rig *rig = board_with(STATUS_HEAD, STATUS);
    reply(rig, "01 78 28 10 28 3C 00 00 77 87", "01 78 2810 283C",
          "0001 0002 000D 0002 0004 0000 555031365330 " ZEROS_10 ZEROS_10 "000000000000");
    struct identity identity = identity_of(rig);
    assert_string_equal(identity.model, "UP16S0");
    assert_string_equal(identity.firmware, "13.2.4");
    rig_free(rig);
}

TEST(probes_of_all_addresses_fit_the_time_of_a_scan)
{
    struct rig *rig = rig_new(&jbd_up_driver, 1);
    int64_t start_us = rig->now_us;
    for (int address = 1; address <= 15; address++) {
        struct error error;
        rig->device.address = address;
        assert_false(jbd_up_driver.probe(&rig->device, &error));
    }
    assert_int_equal(rig->sent_count, 15);
    assert_true(rig->now_us - start_us < 18000000);
    rig_free(rig);
}

TEST(every_simulated_variant_reports_its_pack)
{
    for (const char *const *variant = jbd_up_sim_board.variants; *variant; variant++) {
        struct rig *rig = simulated(*variant);
        assert_reports_its_pack(rig, 16);
        rig_free(rig);
    }
}

TEST(simulated_board_reports_its_identity)
{
    struct rig *rig = simulated("wired");
    struct identity identity = identity_of(rig);
    assert_string_equal(identity.model, rig->packs[0].identity.model);
    assert_string_equal(identity.serial, rig->packs[0].identity.serial);
    assert_string_equal(identity.firmware, rig->packs[0].identity.firmware);
    rig_free(rig);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(poll_reads_the_status_block_alone),
        cmocka_unit_test(frame_ends_by_its_length_and_not_by_the_range_asked_for),
        cmocka_unit_test(echo_of_a_read_is_no_reply_and_no_stranger),
        cmocka_unit_test(switch_bits_and_temperatures_differ_from_the_serial_protocol),
        cmocka_unit_test(current_below_its_offset_is_negative),
        cmocka_unit_test(warning_and_protection_bits_part_from_bit_five),
        cmocka_unit_test(full_pack_is_no_fault),
        cmocka_unit_test(limits_of_a_master_are_marked_as_those_of_the_bank),
        cmocka_unit_test(counts_that_do_not_fit_give_no_reading),
        cmocka_unit_test(reply_of_another_block_function_or_pack_is_not_the_answer),
        cmocka_unit_test(damaged_reply_gives_no_reading),
        cmocka_unit_test(pack_behind_the_master_is_asked_for_its_status_alone),
        cmocka_unit_test(serial_number_comes_from_the_settings_and_not_the_pack_code),
        cmocka_unit_test(product_block_gives_the_model_and_the_whole_version),
        cmocka_unit_test(probes_of_all_addresses_fit_the_time_of_a_scan),
        cmocka_unit_test(every_simulated_variant_reports_its_pack),
        cmocka_unit_test(simulated_board_reports_its_identity),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
