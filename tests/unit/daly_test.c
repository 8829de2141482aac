/* Daly's serial protocol and its traps. The simulated board answers whatever a test does not script. */
#include "lib/base/clock.h"
#include "lib/base/text.h"
#include "tests/support/daly_check.h"

static struct rig *board(void)
{
    return daly_rig(&daly_driver, 1, NULL);
}

static void script(struct rig *rig, const char *request, const char *reply)
{
    rig_reply(rig, daly_frames(request), daly_frames(reply));
}

static size_t times_sent(const struct rig *rig, const char *request)
{
    return rig_times_sent(rig, daly_frames(request));
}

static struct sample poll_and_free(struct rig *rig)
{
    struct sample sample = polled(rig);
    rig_free(rig);
    return sample;
}

/* Cells at 3201 to 3204 mV, if the list is read rightly. */
static struct rig *four_cells(const char *list)
{
    struct rig *rig = board();
    script(rig, "40 94", "01 94 04 01");
    script(rig, "40 95", list);
    return rig;
}

static void assert_four_cells(struct rig *rig)
{
    struct sample sample = poll_and_free(rig);
    assert_int_equal(sample.cells_mv.count, 4);
    assert_memory_equal(sample.cells_mv.at, ((int32_t[]){3201, 3202, 3203, 3204}), 4 * sizeof(int32_t));
}

#define FOUR_CELLS "01 95 01 0C81 0C82 0C83, 01 95 02 0C84"

TEST(values_have_their_units)
{
    struct rig *rig = board();
    script(rig, "40 90", "01 90 0209 0000 7530 02F3");
    script(rig, "40 93", "01 93 00 00 01 00 0004 93E0");
    script(rig, "40 50", "01 50 0006 1A80 0000 0C80");
    script(rig, "40 97", "01 97 01 82 FF FF FF FF FF FF");
    struct sample sample = poll_and_free(rig);
    assert_field(&sample, FIELD_VOLTAGE, 52100);
    assert_field(&sample, FIELD_CURRENT, 0);
    assert_field(&sample, FIELD_SOC, 75500);
    assert_field(&sample, FIELD_CHARGE_ENABLED, false);
    assert_field(&sample, FIELD_DISCHARGE_ENABLED, true);
    assert_field(&sample, FIELD_REMAINING, 300000);
    assert_field(&sample, FIELD_FULL, 400000);
    assert_field(&sample, FIELD_BALANCING, 1 << 0 | 1 << 9 | 1 << 15);
    assert_false(sample_has(&sample, FIELD_SOH));
}

TEST(stated_direction_decides_the_sign_of_the_current)
{
    const struct {
        const char *power, *state;
        int64_t current_ma;
    } cases[] = {
        {"01 90 0209 0000 7594", "01 93 01", 10000},  {"01 90 0209 0000 7594", "01 93 02", -10000},
        {"01 90 0209 0000 74CC", "01 93 01", 10000},  {"01 90 0209 0000 74CC", "01 93 02", -10000},
        {"01 90 0209 0000 7594", "01 93 00", -10000}, {"01 90 0209 0000 74CC", "", 10000},
        {"01 90 0209 0000 88B8", "01 93 01", 500000},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        struct rig *rig = board();
        script(rig, "40 90", cases[i].power);
        script(rig, "40 93", cases[i].state);
        struct sample sample = poll_and_free(rig);
        assert_field(&sample, FIELD_CURRENT, cases[i].current_ma);
    }
}

TEST(polarity_is_learned_from_several_polls_and_outlasts_a_loss)
{
    for (int polls = 2; polls <= 3; polls++) {
        struct rig *rig = daly_rig(&daly_driver, 1, "charge-high");
        sample_set(&rig->packs[0].now, FIELD_CURRENT, 300);
        for (int i = 0; i < polls; i++)
            polled(rig);
        device_reset(&rig->device);
        script(rig, "40 93", "01 93 00");
        struct sample sample = poll_and_free(rig);
        assert_field(&sample, FIELD_CURRENT, polls == 3 ? 300 : -300);
    }
}

TEST(frames_are_numbered_from_one_and_placed_by_number)
{
    assert_four_cells(four_cells("01 95 00 0D00 0D00 0D00, 01 95 FF 0D00, " FOUR_CELLS));

    struct rig *rig = board();
    script(rig, "40 94", "01 94 07 01");
    script(rig, "40 95", "01 95 01 0C81 0C82 0C83, 01 95 03 0C87, 01 95 02 0C84 0C85 0C86");
    struct sample sample = poll_and_free(rig);
    assert_int_equal(sample.cells_mv.at[3], 3204);
    assert_int_equal(sample.cells_mv.at[6], 3207);
}

TEST(leftover_slots_are_not_cells)
{
    assert_four_cells(four_cells("01 95 01 0C81 0C82 0C83, 01 95 02 0C84 0C82 0C83"));
}

TEST(end_of_an_earlier_list_supplies_no_cell)
{
    assert_four_cells(four_cells("01 95 02 0D00 0D00 0D00, " FOUR_CELLS));
}

TEST(list_that_lacks_a_frame_is_asked_for_again)
{
    struct rig *rig = four_cells("01 95 01 0D00 0D00 0D00");
    script(rig, "40 95", FOUR_CELLS);
    assert_four_cells(rig);
}

TEST(lost_lists_are_unknown_and_their_extremes_stand_in)
{
    struct rig *rig = four_cells("01 95 01 0C81 0C82 0C83");
    script(rig, "40 91", "01 91 0F00 04 0C81 01");
    script(rig, "40 96", "");
    script(rig, "40 92", "01 92 5A 02 23 01");
    struct sample sample = poll_and_free(rig);
    assert_false(sample_has(&sample, FIELD_CELLS));
    assert_false(sample_has(&sample, FIELD_TEMPERATURES));
    assert_field(&sample, FIELD_CELL_MAX, 3840);
    assert_field(&sample, FIELD_CELL_MIN, 3201);
    assert_field(&sample, FIELD_TEMPERATURE_MAX, 50000);
    assert_field(&sample, FIELD_TEMPERATURE_MIN, -5000);
}

TEST(spare_frame_is_not_the_answer_to_the_next_request)
{
    struct rig *rig = board();
    script(rig, "40 96", "01 95 01 0C81 0C82 0C83, 01 96 01 3C 3C 3C 3C");
    struct sample sample = polled(rig);
    assert_field(&sample, FIELD_TEMPERATURE_MIN, 20000);
    assert_int_equal(rig->device.traffic.stray_frames, 0);
    rig_free(rig);
}

/* Adds 10 spare frames at the pace of the wire, and checks that the next request waits for them. */
static void trail_spare_frames(struct rig *rig, struct bytes request, UNUSED struct writer *reply)
{
    int64_t *busy_until_us = rig->context;
    assert_true(rig->now_us >= *busy_until_us);
    if (!bytes_equal(request, daly_frames("40 95")))
        return;
    for (int64_t delay_ms = 54; delay_ms <= 180; delay_ms += 14)
        rig_inject(rig, delay_ms, daly_frames("01 95 10"));
    *busy_until_us = rig->now_us + 180 * US_PER_MS;
}

TEST(next_request_waits_for_spare_frames_even_without_a_gap)
{
    int64_t busy_until_us = 0;
    struct rig *rig = board();
    rig->device.gap_ms = 0;
    rig->tamper = trail_spare_frames;
    rig->context = &busy_until_us;
    polled(rig);
    assert_true(busy_until_us > 0);
    assert_int_equal(rig->channel.traffic.noise_bytes, 0);
    rig_free(rig);
}

TEST(start_byte_in_noise_and_data_does_not_lose_the_frame)
{
    for (size_t chunk = 0; chunk < 3; chunk++) {
        uint8_t buffer[32];
        struct writer reply = writer_of(buffer, sizeof buffer);
        write_bytes(&reply, hex("A5 A5 01 90 08 02"));
        write_bytes(&reply, daly_frames("01 90 01A5 A508 7530 01A5"));
        struct rig *rig = board();
        rig->chunk = chunk;
        rig_reply(rig, daly_frames("40 90"), writer_bytes(&reply));
        struct sample sample = poll_and_free(rig);
        assert_field(&sample, FIELD_VOLTAGE, 42100);
    }
}

TEST(request_is_never_a_reply)
{
    struct rig *rig = daly_rig(&daly_driver, 1, "asleep");
    rig->echo = true;
    rig->device.any_address = true;
    assert_poll_fails(rig, ERROR_NO_ANSWER, "sleeps until current flows");
    script(rig, "40 90", "80 90");
    assert_poll_fails(rig, ERROR_BAD_REPLY, "another master");
    rig_free(rig);
}

TEST(damaged_reply_is_refused_and_asked_for_again)
{
    struct rig *rig = board();
    rig_reply(rig, daly_frames("40 90"), hex("A5 01 90 08 03 09 00 00 75 30 00 00 00"));
    script(rig, "40 90", "01 90 0209 0000 7530");
    struct sample sample = polled(rig);
    assert_field(&sample, FIELD_VOLTAGE, 52100);
    assert_int_equal(rig->device.traffic.bad_frames, 1);
    rig_free(rig);
}

TEST(board_two_is_asked_as_0x41_and_answers_as_two)
{
    struct rig *rig = rig_new(&daly_driver, 2);
    script(rig, "41 90", "01 90 0100 0000 7530, 02 90 0209 0000 7530");
    struct sample sample = poll_and_free(rig);
    assert_field(&sample, FIELD_VOLTAGE, 52100);
}

TEST(other_board_is_taken_only_with_any_address)
{
    struct rig *rig = daly_rig(&daly_driver, 2, NULL);
    rig->packs[0].reply_address = 1;
    assert_poll_fails(rig, ERROR_BAD_REPLY, "asked 2, answered by 1");
    rig->device.any_address = true;
    poll_and_free(rig);
}

TEST(old_host_is_used_only_when_chosen)
{
    struct rig *rig = daly_rig(&daly_driver, 1, "host-0x80");
    assert_poll_fails(rig, ERROR_NO_ANSWER, "variant host-0x80");
    assert_int_equal(times_sent(rig, "80 90"), 0);
    text_copy(rig->device.options.variant, NAME_SIZE, "host-0x80");
    polled(rig);
    assert_int_equal(times_sent(rig, "80 90"), 1);
    rig_free(rig);
}

TEST(temperatures_are_unsigned_and_filler_is_no_probe)
{
    struct rig *rig = board();
    script(rig, "40 94", "01 94 10 02");
    script(rig, "40 96", "01 96 01 8C 14, 01 96 02");
    struct sample sample = poll_and_free(rig);
    assert_int_equal(sample.temperatures_mc.count, 2);
    assert_field(&sample, FIELD_TEMPERATURE_MAX, 100000);
    assert_field(&sample, FIELD_TEMPERATURE_MIN, -20000);
}

TEST(heartbeat_is_not_the_cycle_count)
{
    struct rig *rig = board();
    script(rig, "40 93", "01 93 00 01 01 63");
    script(rig, "40 94", "01 94 10 04 00 00 00 0201 FF");
    struct sample sample = poll_and_free(rig);
    assert_field(&sample, FIELD_CYCLES, 513);
}

TEST(impossible_values_behind_a_good_sum_are_unknown)
{
    const char *const counts[] = {"01 94 31 01", "01 94 10 11", "01 94 00 01"};
    for (size_t i = 0; i < COUNT_OF(counts); i++) {
        struct rig *rig = board();
        script(rig, "40 90", "01 90 0209 0000 7530 03E9");
        script(rig, "40 93", "01 93 00 FF 01");
        script(rig, "40 94", counts[i]);
        struct sample sample = polled(rig);
        assert_false(sample_has(&sample, FIELD_SOC) || sample_has(&sample, FIELD_CHARGE_ENABLED));
        assert_false(sample_has(&sample, FIELD_CELLS) || sample_has(&sample, FIELD_CYCLES));
        assert_int_equal(rig->device.impossible_values, 2);
        rig_free(rig);
    }
}

TEST(pack_of_more_than_32_cells_is_refused_not_cut_short)
{
    struct rig *rig = board();
    script(rig, "40 94", "01 94 21 04");
    script(rig, "40 94", "");
    struct error error = failed_poll(rig);
    assert_int_equal(error.kind, ERROR_UNSUPPORTED);
    assert_contains(error.message, "33 cells, and the limit is 32");
    error = failed_poll(rig);
    assert_int_equal(error.kind, ERROR_UNSUPPORTED);
    assert_contains(error.message, "33 cells");
    rig_free(rig);
}

TEST(level_one_warns_and_level_two_protects)
{
    const struct {
        const char *flags, *warning, *protection;
    } cases[] = {
        {"01 98 81", CELL_OVERVOLTAGE, PACK_UNDERVOLTAGE},
        {"01 98 18", PACK_OVERVOLTAGE, CELL_UNDERVOLTAGE},
        {"01 98 00 24", CHARGE_UNDERTEMPERATURE, DISCHARGE_OVERTEMPERATURE},
        {"01 98 00 42", DISCHARGE_UNDERTEMPERATURE, CHARGE_OVERTEMPERATURE},
        {"01 98 00 00 09", CHARGE_OVERCURRENT, DISCHARGE_OVERCURRENT},
        {"01 98 00 00 90", "soc_high", SOC_LOW},
        {"01 98 00 00 00 F6", "temperature_spread", CELL_IMBALANCE},
        {"01 98 00 00 00 00 12", MOS_OVERTEMPERATURE, SWITCH_FAULT},
        {"01 98 00 00 00 00 00 09", "eeprom_fault", FRONTEND_FAULT},
        {"01 98 00 00 00 00 00 00 04 03", "fault_code", SHORT_CIRCUIT},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        struct rig *rig = board();
        script(rig, "40 98", cases[i].flags);
        struct sample sample = poll_and_free(rig);
        assert_int_equal(sample.warnings.count + sample.protections.count, 2);
        assert_true(conditions_has(&sample.warnings, cases[i].warning));
        assert_true(conditions_has(&sample.protections, cases[i].protection));
    }
}

TEST(lost_flags_are_unknown_not_clear)
{
    struct rig *rig = board();
    script(rig, "40 98", "");
    struct sample sample = poll_and_free(rig);
    assert_false(sample_has(&sample, FIELD_PROTECTIONS) || sample_has(&sample, FIELD_WARNINGS));
    assert_int_equal(sample.cells_mv.count, 16);
}

TEST(capacity_is_not_asked_for_at_every_poll)
{
    for (int reported = 0; reported <= 1; reported++) {
        struct rig *rig = daly_rig(&daly_driver, 1, reported ? NULL : "documented-only");
        for (int i = 0; i < 6; i++) {
            struct sample sample = polled(rig);
            assert_int_equal(sample_has(&sample, FIELD_FULL), reported);
        }
        assert_int_equal(times_sent(rig, "40 50"), reported ? 1 : 3);
        rig->now_us += 600 * US_PER_S;
        polled(rig);
        assert_int_equal(times_sent(rig, "40 50"), reported ? 2 : 4);
        rig_free(rig);
    }
}

TEST(board_that_goes_silent_in_a_poll_does_not_hold_the_bus)
{
    struct rig *rig = rig_new(&daly_driver, 1);
    script(rig, "40 90", "01 90 0209 0000 7530");
    polled(rig);
    assert_int_equal(rig->sent_count, 5);
    rig_free(rig);
}

static void unplug_at_cells(struct rig *rig, struct bytes request, UNUSED struct writer *reply)
{
    rig->unplugged = bytes_equal(request, daly_frames("40 95"));
}

TEST(dead_link_ends_the_poll)
{
    struct rig *rig = board();
    rig->tamper = unplug_at_cells;
    struct error error = failed_poll(rig);
    assert_int_equal(error.kind, ERROR_LINK);
    assert_contains(error.message, "unplugged");
    rig_free(rig);
}

TEST(probe_wants_possible_values)
{
    struct error error = {0};
    struct rig *rig = board();
    script(rig, "40 90", "01 90 0209 0000 7530 FFFF");
    assert_false(daly_driver.probe(&rig->device, &error));
    assert_int_equal(error.kind, ERROR_BAD_REPLY);
    rig_free(rig);
}

TEST(overheard_requests_are_told_from_replies)
{
    size_t size = 0;
    assert_int_equal(daly_driver.scan_traffic(daly_frames("41 95, 02 95 01"), &size), SCAN_FRAME);
    assert_int_equal(size, 13);
    assert_true(daly_driver.is_request(daly_frames("41 95")));
    assert_true(daly_driver.is_request(daly_frames("80 95")));
    assert_false(daly_driver.is_request(daly_frames("02 95 01")));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(values_have_their_units),
        cmocka_unit_test(stated_direction_decides_the_sign_of_the_current),
        cmocka_unit_test(polarity_is_learned_from_several_polls_and_outlasts_a_loss),
        cmocka_unit_test(frames_are_numbered_from_one_and_placed_by_number),
        cmocka_unit_test(leftover_slots_are_not_cells),
        cmocka_unit_test(end_of_an_earlier_list_supplies_no_cell),
        cmocka_unit_test(list_that_lacks_a_frame_is_asked_for_again),
        cmocka_unit_test(lost_lists_are_unknown_and_their_extremes_stand_in),
        cmocka_unit_test(spare_frame_is_not_the_answer_to_the_next_request),
        cmocka_unit_test(next_request_waits_for_spare_frames_even_without_a_gap),
        cmocka_unit_test(start_byte_in_noise_and_data_does_not_lose_the_frame),
        cmocka_unit_test(request_is_never_a_reply),
        cmocka_unit_test(damaged_reply_is_refused_and_asked_for_again),
        cmocka_unit_test(board_two_is_asked_as_0x41_and_answers_as_two),
        cmocka_unit_test(other_board_is_taken_only_with_any_address),
        cmocka_unit_test(old_host_is_used_only_when_chosen),
        cmocka_unit_test(temperatures_are_unsigned_and_filler_is_no_probe),
        cmocka_unit_test(heartbeat_is_not_the_cycle_count),
        cmocka_unit_test(impossible_values_behind_a_good_sum_are_unknown),
        cmocka_unit_test(pack_of_more_than_32_cells_is_refused_not_cut_short),
        cmocka_unit_test(level_one_warns_and_level_two_protects),
        cmocka_unit_test(lost_flags_are_unknown_not_clear),
        cmocka_unit_test(capacity_is_not_asked_for_at_every_poll),
        cmocka_unit_test(board_that_goes_silent_in_a_poll_does_not_hold_the_bus),
        cmocka_unit_test(dead_link_ends_the_poll),
        cmocka_unit_test(probe_wants_possible_values),
        cmocka_unit_test(overheard_requests_are_told_from_replies),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
