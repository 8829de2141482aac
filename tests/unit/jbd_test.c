#include "protocols/jbd/jbd.h"
#include "tests/support/jbd_check.h"

#define ASK_STATUS "DD A5 03 00 FF FD 77"
#define ASK_CELLS "DD A5 04 00 FF FC 77"
#define ASK_MODEL "DD A5 05 00 FF FB 77"
#define ASK_STATUS_OF_1 "DD 01 A5 03 00 FF 57 77"

/* 13.25 V, -12.34 A, 60 of 100 Ah, 7 cycles, and the date. */
#define MEASURES "052D FB2E 1770 2710 0007 30B1 "
/* No balancing, no protection, firmware 3.1, 60 %. */
#define HEALTHY "0000 0000 0000 31 3C "
/* Both switches on, 4 cells, and one probe at 25 °C. */
#define STATUS MEASURES HEALTHY "03 04 01 0BA5 "
#define CELLS "0CE4 0CE5 0CE6 0CE7"

/* A frame around `head` (all between the start byte and the length) and `data`, built without the codec. */
static struct bytes framed(uint8_t buffer[300], const char *head, const char *data)
{
    struct writer writer = writer_of(buffer, 300);
    write_u8(&writer, 0xDD);
    write_bytes(&writer, hex(head));
    size_t summed_from = writer.size == 3 ? 2 : 1;
    write_u8(&writer, (int64_t)hex(data).size);
    write_bytes(&writer, hex(data));
    write_u16(&writer, 0x10000 - bytes_sum(bytes_slice(writer_bytes(&writer), summed_from, 300)));
    write_u8(&writer, 0x77);
    return writer_bytes(&writer);
}

#define FRAME(head, data) framed((uint8_t[300]){0}, head, data)

static struct rig *board_with(const char *status)
{
    struct rig *rig = rig_new(&jbd_driver, ADDRESS_NONE);
    rig_reply(rig, hex(ASK_STATUS), FRAME("03 00", status));
    return rig;
}

static struct sample reading_of(const char *status)
{
    return last_poll(board_with(status));
}

TEST(poll_reads_status_and_cells_and_nothing_else)
{
    struct rig *rig = board_with(STATUS);
    rig_reply(rig, hex(ASK_CELLS), FRAME("04 00", CELLS));
    struct sample sample = polled(rig);
    assert_field(&sample, FIELD_VOLTAGE, 13250);
    assert_field(&sample, FIELD_CURRENT, -12340);
    assert_field(&sample, FIELD_REMAINING, 60000);
    assert_field(&sample, FIELD_FULL, 100000);
    assert_field(&sample, FIELD_CYCLES, 7);
    assert_field(&sample, FIELD_SOC, 60000);
    assert_series(&sample, FIELD_TEMPERATURES, 25000);
    assert_series(&sample, FIELD_CELLS, 3300, 3301, 3302, 3303);
    assert_conditions(&sample, FIELD_PROTECTIONS, "");
    assert_false(sample_has(&sample, FIELD_WARNINGS));
    assert_false(sample_has(&sample, FIELD_DESIGN));
    assert_int_equal(rig->sent_count, 2);
    rig_free(rig);
}

TEST(start_and_end_bytes_in_the_data_do_not_cut_a_frame)
{
    struct rig *rig = board_with(MEASURES HEALTHY "03 04 02 0B77 0BDD");
    rig->chunk = 1;
    struct sample sample = last_poll(rig);
    assert_series(&sample, FIELD_TEMPERATURES, 20400, 30600);
}

TEST(reply_is_found_behind_stray_start_bytes)
{
    static const char *const noises[] = {"00 DD", "DD 01", "DD 00 00 F0", "DD 03 00 19 05"};
    for (size_t i = 0; i < COUNT_OF(noises); i++) {
        uint8_t buffer[100];
        struct writer line = writer_of(buffer, sizeof buffer);
        write_bytes(&line, hex(noises[i]));
        write_bytes(&line, FRAME("03 00", STATUS));
        struct rig *rig = rig_new(&jbd_driver, ADDRESS_NONE);
        rig_reply(rig, hex(ASK_STATUS), writer_bytes(&line));
        struct sample sample = last_poll(rig);
        assert_field(&sample, FIELD_VOLTAGE, 13250);
    }
}

TEST(balancing_words_come_low_cells_first_and_unsigned)
{
    struct sample sample = reading_of(MEASURES "8001 8002 0000 31 3C 03 20 00");
    assert_field(&sample, FIELD_BALANCING, INT64_C(0x80028001));
}

TEST(late_reply_to_another_register_is_not_the_answer)
{
    struct rig *rig = board_with(STATUS);
    rig_reply(rig, hex(ASK_CELLS), FRAME("05 00", "4142 4344 4546 4748"));
    struct sample sample = polled(rig);
    assert_false(sample_has(&sample, FIELD_CELLS));
    assert_int_equal(rig->device.traffic.stray_frames, 1);
    rig_free(rig);
}

TEST(board_of_2017_is_read_although_it_names_no_register)
{
    struct rig *rig = rig_new(&jbd_driver, ADDRESS_NONE);
    rig_reply(rig, hex(ASK_STATUS), FRAME("A5 00", STATUS));
    rig_reply(rig, hex(ASK_CELLS), FRAME("A5 00", CELLS));
    struct sample sample = last_poll(rig);
    assert_series(&sample, FIELD_CELLS, 3300, 3301, 3302, 3303);
}

TEST(late_replies_of_a_2017_board_are_told_by_their_shape)
{
    /* As a status, these 24 cells would count 12 probes, which fit. */
    const char *cells = CELLS CELLS CELLS CELLS CELLS CELLS;
    struct rig *rig = rig_new(&jbd_driver, ADDRESS_NONE);
    rig_reply(rig, hex(ASK_STATUS), FRAME("A5 00", cells));
    assert_int_equal(failed_poll(rig).kind, ERROR_BAD_REPLY);
    rig_free(rig);

    rig = board_with(STATUS);
    rig_reply(rig, hex(ASK_CELLS), FRAME("A5 00", "4142 4344 4546"));
    rig_reply(rig, hex(ASK_MODEL), FRAME("A5 00", CELLS));
    struct sample sample = polled(rig);
    assert_false(sample_has(&sample, FIELD_CELLS));
    assert_string_equal(identity_of(rig).model, "");
    rig_free(rig);
}

TEST(echo_is_not_the_refusal_of_an_old_board)
{
    struct rig *rig = rig_new(&jbd_driver, ADDRESS_NONE);
    rig->echo = true;
    assert_int_equal(failed_poll(rig).kind, ERROR_NO_ANSWER);
    rig_reply(rig, hex(ASK_STATUS), hex(ASK_CELLS));
    assert_int_equal(failed_poll(rig).kind, ERROR_BAD_REPLY);
    rig_free(rig);
}

TEST(any_status_but_zero_is_a_refusal)
{
    static const char *const heads[] = {"03 80", "03 81", "03 01", "A5 80"};
    for (size_t i = 0; i < COUNT_OF(heads); i++) {
        struct rig *rig = rig_new(&jbd_driver, ADDRESS_NONE);
        rig_reply(rig, hex(ASK_STATUS), FRAME(heads[i], ""));
        assert_int_equal(failed_poll(rig).kind, ERROR_REFUSED);
        rig_free(rig);
    }
}

TEST(checksum_of_an_empty_reply_is_zero)
{
    struct rig *rig = board_with(STATUS);
    rig_reply(rig, hex(ASK_CELLS), hex("DD 04 00 00 00 00 77"));
    struct sample sample = polled(rig);
    assert_false(sample_has(&sample, FIELD_CELLS));
    assert_int_equal(rig->device.traffic.bad_frames + rig->device.traffic.timeouts, 0);
    rig_free(rig);
}

TEST(damaged_or_short_status_gives_no_reading)
{
    uint8_t buffer[300];
    struct bytes frame = framed(buffer, "03 00", STATUS);
    for (size_t i = 0; i < frame.size; i++) {
        struct rig *rig = rig_new(&jbd_driver, ADDRESS_NONE);
        buffer[i] ^= 0x10;
        rig_reply(rig, hex(ASK_STATUS), frame);
        buffer[i] ^= 0x10;
        failed_poll(rig);
        rig_free(rig);
    }
    struct rig *rig = board_with(MEASURES HEALTHY "03 04 02 0BA5");
    assert_int_equal(failed_poll(rig).kind, ERROR_BAD_REPLY);
    rig_free(rig);
}

TEST(only_the_current_is_signed)
{
    struct sample sample = reading_of("8000 8000 9C40 FFFF 8001 30B1" HEALTHY "03 04 00");
    assert_field(&sample, FIELD_VOLTAGE, 327680);
    assert_field(&sample, FIELD_CURRENT, -327680);
    assert_field(&sample, FIELD_REMAINING, 400000);
    assert_field(&sample, FIELD_FULL, 655350);
    assert_field(&sample, FIELD_CYCLES, 32769);
}

TEST(heater_bit_does_not_disturb_the_switches)
{
    struct sample sample = reading_of(MEASURES HEALTHY "5D 04 00");
    assert_field(&sample, FIELD_CHARGE_ENABLED, 1);
    assert_field(&sample, FIELD_DISCHARGE_ENABLED, 0);
    assert_field(&sample, FIELD_CURRENT, -12340);
}

TEST(tail_moves_with_the_probe_count)
{
    struct sample sample = reading_of(MEASURES HEALTHY "03 04 03 0BA5 0A79 0AAB 00 0C00 2580 1770 0000");
    assert_series(&sample, FIELD_TEMPERATURES, 25000, -5000, 0);
    assert_conditions(&sample, FIELD_WARNINGS, "cell_imbalance soc_low");
    assert_field(&sample, FIELD_FULL, 96000);
    assert_field(&sample, FIELD_DESIGN, 100000);
}

TEST(tail_field_counts_only_if_it_is_wholly_there)
{
    struct sample sample = reading_of(STATUS "00 0C");
    assert_false(sample_has(&sample, FIELD_WARNINGS));
    sample = reading_of(STATUS "00 0001 25");
    assert_conditions(&sample, FIELD_WARNINGS, "cell_overvoltage");
    assert_field(&sample, FIELD_FULL, 100000);
}

TEST(capacity_not_yet_learned_leaves_the_nominal_one)
{
    struct sample sample = reading_of(STATUS "00 0000 0000 1770 0000");
    assert_field(&sample, FIELD_FULL, 100000);
    assert_false(sample_has(&sample, FIELD_DESIGN));
}

TEST(warning_bit_of_healthy_boards_is_ignored)
{
    struct sample sample = reading_of(STATUS "00 8000 2580 1770 0000 0000 19 0000 0000");
    assert_conditions(&sample, FIELD_WARNINGS, "");
}

TEST(either_marker_makes_the_units_coarse)
{
    static const char *const marked[] = {MEASURES HEALTHY "83 04 00 00 0000 2580", STATUS "88 0000 2580"};
    for (size_t i = 0; i < COUNT_OF(marked); i++) {
        struct sample sample = reading_of(marked[i]);
        assert_field(&sample, FIELD_VOLTAGE, 13250);
        assert_field(&sample, FIELD_CURRENT, -123400);
        assert_field(&sample, FIELD_REMAINING, 600000);
        assert_field(&sample, FIELD_FULL, 960000);
        assert_field(&sample, FIELD_DESIGN, 1000000);
    }
}

TEST(odd_but_real_values_are_kept)
{
    struct rig *rig = board_with("0000 0000 2EE0 2710 0000 30B1" HEALTHY "03 02 00");
    rig_reply(rig, hex(ASK_CELLS), FRAME("04 00", "0CE4 0000"));
    struct sample sample = last_poll(rig);
    assert_field(&sample, FIELD_VOLTAGE, 0);
    assert_field(&sample, FIELD_REMAINING, 120000);
    assert_field(&sample, FIELD_SOC, 60000);
    assert_series(&sample, FIELD_CELLS, 3300, 0);
}

TEST(cells_counted_but_not_listed_are_unknown)
{
    struct rig *rig = board_with(STATUS);
    rig_reply(rig, hex(ASK_CELLS), FRAME("04 00", "0CE4 0CE5 0CE6"));
    struct sample sample = last_poll(rig);
    assert_series(&sample, FIELD_CELLS, 3300, 3301, 3302, ELEMENT_UNKNOWN);
}

TEST(lost_pack_on_a_shared_bus_gets_one_request)
{
    struct rig *rig = rig_new(&jbd_driver, 1);
    rig->device.failing = true;
    assert_int_equal(failed_poll(rig).kind, ERROR_NO_ANSWER);
    assert_int_equal(rig->sent_count, 1);
    rig_free(rig);
}

TEST(identity_has_model_and_firmware)
{
    struct rig *rig = board_with(STATUS);
    rig_reply(rig, hex(ASK_MODEL), FRAME("05 00", "41 50 32 31 1B"));
    struct identity identity = identity_of(rig);
    assert_string_equal(identity.model, "AP21?");
    assert_string_equal(identity.firmware, "3.1");
    rig_free(rig);
}

/* Protection bit 13 and warning bit 0; ambient 20 °C, MOSFETs 40 °C, one probe. */
#define ADDRESSED_STATUS MEASURES "0000 0000 2000 31 3C 03 04 0001 0B73 0C3B 01 0BA5"

TEST(addressed_status_has_its_own_layout_and_bits)
{
    struct rig *rig = rig_new(&jbd_driver, 1);
    rig_reply(rig, hex(ASK_STATUS_OF_1), FRAME("01 03 00", ADDRESSED_STATUS));
    struct sample sample = last_poll(rig);
    assert_conditions(&sample, FIELD_PROTECTIONS, "ambient_overtemperature");
    assert_conditions(&sample, FIELD_WARNINGS, "cell_undervoltage");
    assert_field(&sample, FIELD_AMBIENT_TEMPERATURE, 20000);
    assert_field(&sample, FIELD_MOS_TEMPERATURE, 40000);
    assert_series(&sample, FIELD_TEMPERATURES, 25000);
}

TEST(reply_from_another_address_counts_only_if_the_user_says_so)
{
    struct rig *rig = rig_new(&jbd_driver, 1);
    rig_reply(rig, hex(ASK_STATUS_OF_1), FRAME("00 03 00", ADDRESSED_STATUS));
    assert_int_equal(failed_poll(rig).kind, ERROR_BAD_REPLY);
    assert_int_equal(rig->device.stranger, 0);
    rig->device.any_address = true;
    last_poll(rig);
}

TEST(overheard_frames_of_both_forms_are_found_and_told_apart)
{
    static const struct {
        const char *head, *data;
        bool is_request;
    } cases[] = {
        {"A5 03", "", true},    {"A5 00", "", true},        {"5A 00", "5678", true},
        {"01 A5 03", "", true}, {"03 00", STATUS, false},   {"A5 00", CELLS, false},
        {"A5 80", "", false},   {"01 04 00", CELLS, false},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        struct bytes frame = FRAME(cases[i].head, cases[i].data);
        size_t size = 0;
        for (size_t part = 1; part < frame.size; part++)
            assert_int_equal(jbd_driver.scan_traffic(bytes_slice(frame, 0, part), &size), SCAN_SHORT);
        assert_int_equal(jbd_driver.scan_traffic(frame, &size), SCAN_FRAME);
        assert_int_equal(size, frame.size);
        assert_int_equal(jbd_driver.is_request(frame), cases[i].is_request);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(poll_reads_status_and_cells_and_nothing_else),
        cmocka_unit_test(start_and_end_bytes_in_the_data_do_not_cut_a_frame),
        cmocka_unit_test(reply_is_found_behind_stray_start_bytes),
        cmocka_unit_test(balancing_words_come_low_cells_first_and_unsigned),
        cmocka_unit_test(late_reply_to_another_register_is_not_the_answer),
        cmocka_unit_test(board_of_2017_is_read_although_it_names_no_register),
        cmocka_unit_test(late_replies_of_a_2017_board_are_told_by_their_shape),
        cmocka_unit_test(echo_is_not_the_refusal_of_an_old_board),
        cmocka_unit_test(any_status_but_zero_is_a_refusal),
        cmocka_unit_test(checksum_of_an_empty_reply_is_zero),
        cmocka_unit_test(damaged_or_short_status_gives_no_reading),
        cmocka_unit_test(only_the_current_is_signed),
        cmocka_unit_test(heater_bit_does_not_disturb_the_switches),
        cmocka_unit_test(tail_moves_with_the_probe_count),
        cmocka_unit_test(tail_field_counts_only_if_it_is_wholly_there),
        cmocka_unit_test(capacity_not_yet_learned_leaves_the_nominal_one),
        cmocka_unit_test(warning_bit_of_healthy_boards_is_ignored),
        cmocka_unit_test(either_marker_makes_the_units_coarse),
        cmocka_unit_test(odd_but_real_values_are_kept),
        cmocka_unit_test(cells_counted_but_not_listed_are_unknown),
        cmocka_unit_test(lost_pack_on_a_shared_bus_gets_one_request),
        cmocka_unit_test(identity_has_model_and_firmware),
        cmocka_unit_test(addressed_status_has_its_own_layout_and_bits),
        cmocka_unit_test(reply_from_another_address_counts_only_if_the_user_says_so),
        cmocka_unit_test(overheard_frames_of_both_forms_are_found_and_told_apart),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
