/* The framing, and what the three drivers do alike. */
#include "protocols/ascii/request.h"
#include "tests/support/ascii.h"

#include <stdlib.h>
#include <string.h>

static const struct {
    const struct driver *driver;
    const struct sim_board *board;
} family[] = {
    {&pace_driver, &pace_sim_board},
    {&pylontech_driver, &pylontech_sim_board},
    {&seplos_driver, &seplos_sim_board},
};

static enum scan_result scan(const char *text)
{
    size_t size = 0;
    return ascii_scan(chars(text), &size);
}

TEST(request_is_upper_case_with_the_checksum_of_its_characters)
{
    /* 2+0+0+B+4+6+4+2+E+0+0+2+0+B are the character codes that add up to 0x02ED. */
    assert_true(bytes_equal(frame_of(0x20, 11, 0x42, "0b"), chars("~200B4642E0020BFD13\r")));
}

TEST(length_check_digit_can_be_zero)
{
    const uint8_t info[38] = {0};
    uint8_t buffer[128];
    struct writer writer = writer_of(buffer, sizeof buffer);
    ascii_write(&writer, (struct ascii_header){0x25, 1, 0x46, 0}, (struct bytes){info, sizeof info});
    assert_memory_equal(buffer + 9, "004C", 4);
    struct ascii_frame frame;
    assert_true(ascii_parse(writer_bytes(&writer), &frame));
    assert_int_equal(frame.info_size, sizeof info);
}

TEST(longest_frame_passes_and_a_longer_one_is_not_built)
{
    const uint8_t info[ASCII_INFO_MAX + 1] = {0};
    uint8_t buffer[FRAME_MAX];
    struct ascii_frame frame;
    struct writer writer = writer_of(buffer, sizeof buffer);
    ascii_write(&writer, (struct ascii_header){0}, (struct bytes){info, ASCII_INFO_MAX});
    assert_true(ascii_parse(writer_bytes(&writer), &frame));
    writer = writer_of(buffer, sizeof buffer);
    ascii_write(&writer, (struct ascii_header){0}, (struct bytes){info, sizeof info});
    assert_true(writer.overrun);
}

TEST(frame_ends_by_its_length_and_a_new_start_cuts_it_short)
{
    size_t size = 0;
    assert_int_equal(ascii_scan(chars("~200B4642E0020BFD13\r~20"), &size), SCAN_FRAME);
    assert_int_equal(size, 20);
    assert_int_equal(scan("~200B4642E0020BFD13"), SCAN_SHORT);
    assert_int_equal(scan("~200B4642E0020B~200B"), SCAN_DAMAGED);
    assert_int_equal(scan("~200B4642E0020BFD130"), SCAN_DAMAGED);
    assert_int_equal(scan("~200B4642F0010"), SCAN_DAMAGED);
    assert_int_equal(scan("~20~"), SCAN_NOISE);
    assert_int_equal(scan("200B"), SCAN_NOISE);
}

TEST(no_flipped_bit_passes)
{
    struct bytes good = frame_of(0x25, 2, 0, "0002" PACE_ANALOG);
    for (size_t bit = 0; bit < 8 * good.size; bit++) {
        uint8_t bad[FRAME_MAX];
        memcpy(bad, good.data, good.size);
        bad[bit / 8] ^= (uint8_t)(1U << bit % 8);
        struct ascii_frame frame;
        /* The checksum does not cover its own letters, whose case changes no value. */
        bool case_of_checksum = bit % 8 == 5 && bit / 8 >= good.size - 5 && good.data[bit / 8] >= 'A';
        assert_int_equal(ascii_parse((struct bytes){bad, good.size}, &frame), case_of_checksum);
    }
}

TEST(code_90_is_a_request_on_pace_and_a_reply_on_pylontech)
{
    assert_true(ascii_is_request(frame_of(0x25, 2, 0x90, "")));
    assert_false(ascii_is_request(frame_of(0x20, 2, 0x90, "")));
    assert_true(ascii_is_request(frame_of(0x20, 2, 0x42, "02")));
    assert_false(ascii_is_request(frame_of(0x25, 2, 0x04, "")));
}

TEST(every_variant_is_read_through_echo_noise_and_split_frames)
{
    for (size_t i = 0; i < COUNT_OF(family); i++) {
        for (const char *const *variant = family[i].board->variants; *variant; variant++) {
            struct rig *rig = rig_new(family[i].driver, 2);
            struct sim_pack *pack = rig_add_pack(rig, family[i].board, 2);
            pack->variant = *variant;
            pack->now.cells_mv.at[15] = 3700;
            sample_set(&pack->now, FIELD_CHARGE_ENABLED, false);
            conditions_add(&pack->now.protections, CELL_OVERVOLTAGE);
            rig->echo = true;
            rig->chunk = 3;
            rig_inject(rig, 2, chars("\xFF~2"));

            struct sample sample = polled(rig);
            assert_field(&sample, FIELD_VOLTAGE, 52800);
            assert_field(&sample, FIELD_CELL_MAX, 3700);
            assert_field(&sample, FIELD_SOC, 50000);
            assert_field(&sample, FIELD_CHARGE_ENABLED, false);
            assert_field(&sample, FIELD_DISCHARGE_ENABLED, true);
            assert_conditions(&sample, FIELD_PROTECTIONS, "cell_overvoltage");
            assert_int_equal(rig->device.traffic.timeouts, 0);
            rig_free(rig);
        }
    }
}

static void assert_only_analog_was_asked(const struct rig *rig)
{
    for (size_t i = 0; i < rig->sent_count; i++) {
        struct ascii_frame frame;
        assert_true(ascii_parse(rig->sent[i], &frame));
        assert_int_equal(frame.header.code, ASCII_ANALOG);
    }
}

TEST(sister_dialect_is_refused_by_name_after_harmless_requests)
{
    for (size_t asking = 0; asking < COUNT_OF(family); asking++) {
        for (size_t present = 0; present < COUNT_OF(family); present++) {
            struct rig *rig = rig_new(family[asking].driver, 2);
            rig_add_pack(rig, family[present].board, 2)->driver = family[present].driver;
            struct error error;
            assert_int_equal(family[asking].driver->probe(&rig->device, &error), asking == present);
            if (asking != present) {
                assert_int_equal(error.kind, ERROR_BAD_REPLY);
                char *advice = xasprintf("use protocol %s", family[present].driver->name);
                assert_contains(poll_fails_as(rig, ERROR_BAD_REPLY).message, advice);
                free(advice);
            }
            assert_only_analog_was_asked(rig);
            rig_free(rig);
        }
    }
}

TEST(unknown_dialect_is_refused)
{
    const struct bytes replies[] = {
        frame_of(0x26, 2, 0, "0002" PACE_ANALOG),
        frame_of(0x26, 2, 0, "0102030405"),
        frame_of(0x20, 2, 0, "0002" PACE_ANALOG),
    };
    for (size_t i = 0; i < COUNT_OF(replies); i++) {
        struct rig *rig = rig_new(&pace_driver, 2);
        rig_reply(rig, frame_of(0x25, 2, 0x42, "02"), replies[i]);
        assert_contains(poll_fails_as(rig, ERROR_BAD_REPLY).message, "not supported");
        rig_free(rig);
    }
}

TEST(voltage_ten_times_off_the_cells_is_refused)
{
    struct rig *rig =
        rig_with_records(&pace_driver, 2, CELLS SIX_PROBES "0000 0529 09C4 03 1388 0007 1388", NULL);
    assert_contains(poll_fails_as(rig, ERROR_BAD_REPLY).message, "other units");
    rig_free(rig);
}

TEST(voltage_that_merely_disagrees_with_the_cells_is_shown)
{
    struct sample sample = sample_of(&pace_driver, CELLS SIX_PROBES "0000 1388 09C4 03 1388 0007 1388", NULL);
    assert_field(&sample, FIELD_VOLTAGE, 5000);
}

TEST(no_other_command_is_sent_before_the_dialect_is_confirmed)
{
    struct rig *rig = rig_new(&pace_driver, 2);
    struct ascii_request request = {.command = 0xA0, .fits = ascii_fits_maker};
    struct ascii_frame reply;
    struct error error;
    assert_false(ascii_request(&rig->device, &request, &reply, &error));
    assert_int_equal(error.kind, ERROR_REFUSED);
    assert_int_equal(rig->sent_count, 0);
    rig_free(rig);
}

TEST(swapped_board_loses_the_confirmation)
{
    struct rig *rig = rig_with_records(&pylontech_driver, 2, PYLONTECH_ANALOG, NULL);
    script_record(rig, ASCII_ANALOG, SEPLOS_ANALOG);
    polled(rig);
    poll_fails_as(rig, ERROR_BAD_REPLY);
    struct identity identity;
    struct error error;
    assert_ok(device_identify(&rig->device, &identity, &error), error);
    assert_int_equal(rig_times_sent(rig, frame_of(0x20, 2, 0x93, "02")), 0);
    rig_free(rig);
}

TEST(silence_costs_a_probe_and_a_failing_poll_one_request)
{
    for (size_t i = 0; i < COUNT_OF(family); i++) {
        struct rig *rig = rig_new(family[i].driver, 2);
        struct error error;
        assert_false(family[i].driver->probe(&rig->device, &error));
        assert_int_equal(error.kind, ERROR_NO_ANSWER);
        assert_int_equal(rig->sent_count, 1);
        rig->device.failing = true;
        poll_fails_as(rig, ERROR_NO_ANSWER);
        assert_int_equal(rig->sent_count, 2);
        rig_free(rig);
    }
}

TEST(other_address_is_taken_only_with_any_address)
{
    for (size_t i = 0; i < COUNT_OF(family); i++) {
        struct rig *rig = rig_new(family[i].driver, 2);
        rig_add_pack(rig, family[i].board, 2)->reply_address = 5;
        assert_contains(poll_fails_as(rig, ERROR_BAD_REPLY).message, "asked 2, answered by 5");
        rig->device.any_address = true;
        struct sample sample = polled(rig);
        assert_field(&sample, FIELD_CHARGE_ENABLED, true);
        rig_free(rig);
    }
}

TEST(late_reply_of_a_neighbour_is_passed_over)
{
    struct rig *rig = rig_new(&pace_driver, 2);
    rig_add_pack(rig, &pace_sim_board, 2);
    rig_inject(rig, 2, frame_of(0x25, 3, 0, "0003" PACE_ANALOG));
    rig_inject(rig, 3, frame_of(0x25, 3, 0x04, ""));
    struct sample sample = polled(rig);
    assert_field(&sample, FIELD_VOLTAGE, 52800);
    assert_int_equal(rig->device.traffic.stray_frames, 2);
    rig_free(rig);
}

static void answer_status_with_analog(struct rig *rig, struct bytes request, struct writer *reply)
{
    struct ascii_frame frame;
    assert_true(ascii_parse(request, &frame));
    if (frame.header.code == ASCII_STATUS) {
        reply->size = 0;
        rig->packs[0].board->answer(&rig->packs[0], rig->sent[0], 0, reply);
    }
}

TEST(late_analog_reply_is_not_read_as_status)
{
    for (size_t i = 0; i < COUNT_OF(family); i++) {
        struct rig *rig = rig_new(family[i].driver, 2);
        rig_add_pack(rig, family[i].board, 2);
        rig->tamper = answer_status_with_analog;
        struct sample sample = polled(rig);
        assert_false(sample_has(&sample, FIELD_PROTECTIONS));
        assert_false(sample_has(&sample, FIELD_CHARGE_ENABLED));
        rig_free(rig);
    }
}

TEST(late_status_reply_is_not_read_as_cells)
{
    struct rig *rig = rig_with_records(&pace_driver, 2, PACE_STATUS "00000000 00000000", NULL);
    assert_contains(poll_fails_as(rig, ERROR_BAD_REPLY).message, "another request");
    rig_free(rig);
}

TEST(record_cut_short_anywhere_gives_no_sample)
{
    const char *const records[] = {PACE_ANALOG, PYLONTECH_ANALOG, SEPLOS_ANALOG};
    for (size_t i = 0; i < COUNT_OF(family); i++) {
        for (size_t size = 0; size < hex(records[i]).size; size++) {
            char *record = hex_format(bytes_slice(hex(records[i]), 0, size));
            struct rig *rig = rig_with_records(family[i].driver, 2, record, NULL);
            poll_fails_as(rig, ERROR_BAD_REPLY);
            rig_free(rig);
            free(record);
        }
    }
}

TEST(return_code_is_explained_even_with_info_behind_it)
{
    struct rig *rig = rig_new(&pace_driver, 2);
    rig_reply(rig, frame_of(0x25, 2, 0x42, "02"), frame_of(0x25, 2, 0x02, "0002" PACE_ANALOG));
    assert_contains(poll_fails_as(rig, ERROR_BAD_REPLY).message, "return code 02 (bad checksum)");
    rig_free(rig);
}

static void unplug(struct rig *rig, UNUSED struct bytes request, UNUSED struct writer *reply)
{
    rig->unplugged = rig->sent_count == 2;
}

TEST(dead_link_ends_a_poll_halfway)
{
    struct rig *rig = rig_new(&pace_driver, 2);
    rig_add_pack(rig, &pace_sim_board, 2);
    rig->tamper = unplug;
    struct sample sample;
    struct error error;
    assert_false(device_poll(&rig->device, &sample, &error));
    assert_int_equal(error.kind, ERROR_LINK);
    rig_free(rig);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(request_is_upper_case_with_the_checksum_of_its_characters),
        cmocka_unit_test(length_check_digit_can_be_zero),
        cmocka_unit_test(longest_frame_passes_and_a_longer_one_is_not_built),
        cmocka_unit_test(frame_ends_by_its_length_and_a_new_start_cuts_it_short),
        cmocka_unit_test(no_flipped_bit_passes),
        cmocka_unit_test(code_90_is_a_request_on_pace_and_a_reply_on_pylontech),
        cmocka_unit_test(every_variant_is_read_through_echo_noise_and_split_frames),
        cmocka_unit_test(sister_dialect_is_refused_by_name_after_harmless_requests),
        cmocka_unit_test(unknown_dialect_is_refused),
        cmocka_unit_test(voltage_ten_times_off_the_cells_is_refused),
        cmocka_unit_test(voltage_that_merely_disagrees_with_the_cells_is_shown),
        cmocka_unit_test(no_other_command_is_sent_before_the_dialect_is_confirmed),
        cmocka_unit_test(swapped_board_loses_the_confirmation),
        cmocka_unit_test(silence_costs_a_probe_and_a_failing_poll_one_request),
        cmocka_unit_test(other_address_is_taken_only_with_any_address),
        cmocka_unit_test(late_reply_of_a_neighbour_is_passed_over),
        cmocka_unit_test(late_analog_reply_is_not_read_as_status),
        cmocka_unit_test(late_status_reply_is_not_read_as_cells),
        cmocka_unit_test(record_cut_short_anywhere_gives_no_sample),
        cmocka_unit_test(return_code_is_explained_even_with_info_behind_it),
        cmocka_unit_test(dead_link_ends_a_poll_halfway),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
