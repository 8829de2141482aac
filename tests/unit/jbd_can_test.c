#include "lib/link/can_frame.h"
#include "protocols/jbd/jbd.h"
#include "protocols/jbd/sim.h"
#include "tests/support/jbd_check.h"

#include <stdio.h>

#define LOST ELEMENT_UNKNOWN

static void reply_raw(struct rig *rig, unsigned id, const char *frames)
{
    char request[CAN_TEXT_SIZE];
    snprintf(request, sizeof request, "%03X#R%d", id, id == 0x104 ? 4 : 8);
    rig_reply_can(rig, request, frames);
}

/* Appends the CRC, high byte first. */
static void reply(struct rig *rig, unsigned id, const char *data)
{
    char frame[CAN_TEXT_SIZE];
    snprintf(frame, sizeof frame, "%03X#%s%04X", id, data, crc16_modbus(hex(data)));
    reply_raw(rig, id, frame);
}

/* A board of 4 cells and 2 probes, less the ID that the test answers for itself. */
static struct rig *board_without(unsigned id)
{
    static const struct {
        unsigned id;
        const char *data;
    } replies[] = {
        {0x100, "052DFB2E9C41"}, {0x101, "C3500007003C"}, {0x102, "800100020020"}, {0x103, "000230B10031"},
        {0x104, "0402"},         {0x105, "0BA50A79"},     {0x107, "0CE400000CE6"}, {0x108, "0CE7"},
    };
    struct rig *rig = rig_new(&jbd_can_driver, ADDRESS_NONE);
    for (size_t i = 0; i < COUNT_OF(replies); i++)
        if (replies[i].id != id)
            reply(rig, replies[i].id, replies[i].data);
    return rig;
}

static struct rig *simulated(const char *variant)
{
    struct rig *rig = rig_new(&jbd_can_driver, ADDRESS_NONE);
    rig_add_pack(rig, &jbd_can_sim_board, ADDRESS_NONE)->variant = variant;
    return rig;
}

TEST(sweep_gives_every_field)
{
    struct sample sample = last_poll(board_without(0));
    assert_field(&sample, FIELD_VOLTAGE, 13250);
    assert_field(&sample, FIELD_CURRENT, -12340);
    assert_field(&sample, FIELD_REMAINING, 400010);
    assert_field(&sample, FIELD_FULL, 500000);
    assert_field(&sample, FIELD_CYCLES, 7);
    assert_field(&sample, FIELD_BALANCING, 0x28001);
    assert_conditions(&sample, FIELD_PROTECTIONS, "charge_undertemperature");
    assert_false(sample_has(&sample, FIELD_WARNINGS));
}

TEST(switches_and_charge_are_in_the_second_byte_of_their_words)
{
    struct sample sample = last_poll(board_without(0));
    assert_field(&sample, FIELD_SOC, 60000);
    assert_field(&sample, FIELD_CHARGE_ENABLED, 0);
    assert_field(&sample, FIELD_DISCHARGE_ENABLED, 1);
}

TEST(crc_of_a_short_last_frame_is_no_value_and_a_cell_at_zero_is)
{
    struct sample sample = last_poll(board_without(0));
    assert_series(&sample, FIELD_TEMPERATURES, 25000, -5000);
    assert_series(&sample, FIELD_CELLS, 3300, 0, 3302, 3303);
}

TEST(padding_of_a_last_frame_is_no_cell)
{
    struct rig *rig = board_without(0x108);
    reply(rig, 0x108, "0CE700000000");
    struct sample sample = last_poll(rig);
    assert_series(&sample, FIELD_CELLS, 3300, 0, 3302, 3303);
}

TEST(counts_are_asked_once)
{
    struct rig *rig = board_without(0);
    polled(rig);
    polled(rig);
    assert_int_equal(rig_times_sent_can(rig, "104#R4"), 1);
    assert_int_equal(rig->sent_count, 8 + 7);
    rig_free(rig);
}

TEST(empty_frame_is_no_cell_and_makes_the_driver_count_again)
{
    struct rig *rig = board_without(0x108);
    reply_raw(rig, 0x108, "108#");
    reply(rig, 0x104, "0302");
    struct sample sample = polled(rig);
    assert_series(&sample, FIELD_CELLS, 3300, 0, 3302, LOST);
    sample = last_poll(rig);
    assert_series(&sample, FIELD_CELLS, 3300, 0, 3302);
}

TEST(crc_in_the_order_of_modbus_or_left_out_is_refused)
{
    unsigned crc = crc16_modbus(hex("052DFB2E9C41"));
    const unsigned wrong[] = {(crc & 0xFF) << 8 | crc >> 8, 0};
    for (size_t i = 0; i < COUNT_OF(wrong); i++) {
        char frame[CAN_TEXT_SIZE];
        snprintf(frame, sizeof frame, "100#052DFB2E9C41%04X", wrong[i]);
        struct rig *rig = board_without(0x100);
        reply_raw(rig, 0x100, frame);
        assert_int_equal(failed_poll(rig).kind, ERROR_BAD_REPLY);
        assert_int_equal(rig->device.traffic.bad_frames, 2);
        rig_free(rig);
    }
}

TEST(requests_of_another_host_and_extended_frames_are_skipped)
{
    char frames[128];
    snprintf(frames, sizeof frames, "100#R8 100#5A 100# 00000100#000100010001%04X 100#052DFB2E9C41%04X",
             crc16_modbus(hex("000100010001")), crc16_modbus(hex("052DFB2E9C41")));
    struct rig *rig = board_without(0x100);
    reply_raw(rig, 0x100, frames);
    struct sample sample = polled(rig);
    assert_field(&sample, FIELD_VOLTAGE, 13250);
    assert_int_equal(rig->device.traffic.bad_frames, 0);
    rig_free(rig);
}

TEST(ids_count_in_hexadecimal_and_cells_past_thirty_are_unknown)
{
    struct rig *rig = board_without(0x104);
    reply(rig, 0x104, "2002");
    for (unsigned id = 0x109; id < 0x110; id++)
        reply(rig, id, "0CE40CE40CE4");
    reply(rig, 0x110, "0D010D020D03");
    struct sample sample = polled(rig);
    assert_int_equal(sample.cells_mv.count, 32);
    assert_int_equal(sample.cells_mv.at[29], 0x0D03);
    assert_int_equal(sample.cells_mv.at[30], LOST);
    assert_int_equal(rig_times_sent_can(rig, "111#R8"), 0);
    rig_free(rig);
}

TEST(lost_frame_is_asked_again)
{
    struct rig *rig = board_without(0x103);
    reply_raw(rig, 0x103, "");
    reply(rig, 0x103, "000330B10031");
    struct sample sample = last_poll(rig);
    assert_field(&sample, FIELD_CHARGE_ENABLED, 1);
}

TEST(values_of_a_lost_frame_are_unknown)
{
    struct sample sample = last_poll(board_without(0x103));
    assert_false(sample_has(&sample, FIELD_CHARGE_ENABLED));
    sample = last_poll(board_without(0x102));
    assert_false(sample_has(&sample, FIELD_PROTECTIONS));
    sample = last_poll(board_without(0x104));
    assert_false(sample_has(&sample, FIELD_CELLS));
    sample = last_poll(board_without(0x105));
    assert_false(sample_has(&sample, FIELD_TEMPERATURES));
    sample = last_poll(board_without(0x107));
    assert_series(&sample, FIELD_CELLS, LOST, LOST, LOST, 3303);
}

TEST(sweep_gives_up_on_a_board_that_has_gone)
{
    struct rig *rig = rig_new(&jbd_can_driver, ADDRESS_NONE);
    reply(rig, 0x100, "052DFB2E9C41");
    polled(rig);
    assert_int_equal(rig->sent_count, 1 + 3 * 2);
    rig_free(rig);
}

TEST(coarse_marker_makes_current_and_capacities_unknown)
{
    struct rig *rig = board_without(0x103);
    reply(rig, 0x103, "008330B10031");
    struct sample sample = last_poll(rig);
    assert_field(&sample, FIELD_VOLTAGE, 13250);
    assert_false(sample_has(&sample, FIELD_CURRENT));
    assert_false(sample_has(&sample, FIELD_REMAINING));
    assert_false(sample_has(&sample, FIELD_FULL));
}

TEST(undocumented_protection_is_reported_without_a_guess)
{
    struct rig *rig = board_without(0x102);
    reply(rig, 0x102, "000000003000");
    struct sample sample = last_poll(rig);
    assert_conditions(&sample, FIELD_PROTECTIONS, "software_lock unknown_protection");
}

TEST(absent_board_is_asked_twice_in_each_form)
{
    struct rig *rig = rig_new(&jbd_can_driver, ADDRESS_NONE);
    assert_int_equal(failed_poll(rig).kind, ERROR_NO_ANSWER);
    assert_int_equal(rig_times_sent_can(rig, "100#R8"), 2);
    assert_int_equal(rig_times_sent_can(rig, "100#5A"), 2);
    assert_int_equal(rig_times_sent_can(rig, "100#"), 2);
    assert_int_equal(rig->sent_count, 6);
    rig_free(rig);
}

TEST(form_that_was_answered_is_kept)
{
    struct rig *rig = simulated("marker-request");
    polled(rig);
    polled(rig);
    assert_int_equal(rig_times_sent_can(rig, "100#R8"), 2);
    assert_int_equal(rig_times_sent_can(rig, "101#5A"), 2);
    assert_int_equal(rig_times_sent_can(rig, "100#"), 0);
    rig_free(rig);
}

TEST(every_simulated_variant_is_found_and_reports_its_pack)
{
    for (const char *const *variant = jbd_can_sim_board.variants; *variant; variant++) {
        struct error error;
        struct rig *rig = simulated(*variant);
        assert_ok(jbd_can_driver.probe(&rig->device, &error), error);
        assert_reports_its_pack(rig, 29);
        rig_free(rig);
    }
}

TEST(identity_has_the_whole_model_or_none)
{
    struct rig *rig = simulated("empty-request");
    assert_string_equal(identity_of(rig).model, "JBD-SIMULATED-CAN");
    rig_free(rig);

    rig = board_without(0);
    reply_raw(rig, 0x111, "111#4A42442D53503234");
    struct identity identity = identity_of(rig);
    assert_string_equal(identity.model, "");
    assert_string_equal(identity.firmware, "3.1");
    rig_free(rig);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(sweep_gives_every_field),
        cmocka_unit_test(switches_and_charge_are_in_the_second_byte_of_their_words),
        cmocka_unit_test(crc_of_a_short_last_frame_is_no_value_and_a_cell_at_zero_is),
        cmocka_unit_test(padding_of_a_last_frame_is_no_cell),
        cmocka_unit_test(counts_are_asked_once),
        cmocka_unit_test(empty_frame_is_no_cell_and_makes_the_driver_count_again),
        cmocka_unit_test(crc_in_the_order_of_modbus_or_left_out_is_refused),
        cmocka_unit_test(requests_of_another_host_and_extended_frames_are_skipped),
        cmocka_unit_test(ids_count_in_hexadecimal_and_cells_past_thirty_are_unknown),
        cmocka_unit_test(lost_frame_is_asked_again),
        cmocka_unit_test(values_of_a_lost_frame_are_unknown),
        cmocka_unit_test(sweep_gives_up_on_a_board_that_has_gone),
        cmocka_unit_test(coarse_marker_makes_current_and_capacities_unknown),
        cmocka_unit_test(undocumented_protection_is_reported_without_a_guess),
        cmocka_unit_test(absent_board_is_asked_twice_in_each_form),
        cmocka_unit_test(form_that_was_answered_is_kept),
        cmocka_unit_test(every_simulated_variant_is_found_and_reports_its_pack),
        cmocka_unit_test(identity_has_the_whole_model_or_none),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
