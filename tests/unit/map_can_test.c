/* Maps of CAN frames, by way of pylontech-can. */
#include "lib/base/clock.h"
#include "tests/support/map_check.h"

/* 56.8 V, 50 A, 100 A, 46.4 V; 75 %, 99 %; 52.8 V, -12.3 A, 21.5 °C. */
#define LIMITS "351#3802F401E803D001 "
#define CHARGE "355#4B006300 "
#define MEASURES "356#A01485FFD700 "

static struct rig *new_rig(void)
{
    return rig_new(shipped_map("pylontech-can"), ADDRESS_NONE);
}

static struct sample hear(struct rig *rig, const char *frames)
{
    rig_inject_can(rig, 100, frames);
    return polled(rig);
}

static struct sample hear_once(const char *frames)
{
    struct rig *rig = new_rig();
    struct sample sample = hear(rig, frames);
    assert_int_equal(rig->sent_count, 0);
    rig_free(rig);
    return sample;
}

TEST(short_frames_are_little_endian_and_each_has_its_own_unit)
{
    struct sample sample = hear_once(LIMITS CHARGE MEASURES);
    assert_field(&sample, FIELD_CHARGE_VOLTAGE_LIMIT, 56800);
    assert_field(&sample, FIELD_VOLTAGE, 52800);
    assert_field(&sample, FIELD_CURRENT, -12300);
    assert_field(&sample, FIELD_SOC, 75000);
    assert_series_reads(&sample, FIELD_TEMPERATURES, "21500");
}

TEST(what_was_not_sent_is_unknown)
{
    struct sample sample = hear_once("351#3802F4 355#FFFF6300 356#00800080");
    assert_int_equal(sample.known, 1 << FIELD_CHARGE_VOLTAGE_LIMIT | 1 << FIELD_SOH);
}

TEST(limit_of_0_is_an_order_and_a_negative_one_a_magnitude)
{
    struct sample sample = hear_once("351#3802000018FCD001");
    assert_field(&sample, FIELD_CHARGE_CURRENT_LIMIT, 0);
    assert_field(&sample, FIELD_DISCHARGE_CURRENT_LIMIT, 100000);
}

TEST(only_a_pair_of_bits_that_reads_1_is_an_alarm)
{
    struct sample sample = hear_once("35A#AAAAAA02FF00AA02");
    assert_conditions(&sample, FIELD_PROTECTIONS, "");
    assert_conditions(&sample, FIELD_WARNINGS, "");
    sample = hear_once("35A#A6AA9A02AA6AAA02");
    assert_conditions(&sample, FIELD_PROTECTIONS, PACK_OVERVOLTAGE " " SHORT_CIRCUIT);
    assert_conditions(&sample, FIELD_WARNINGS, DISCHARGE_OVERCURRENT);
}

TEST(flags_of_both_dialects_are_merged)
{
    struct sample sample = hear_once("359#0800000001 35A#AAAAAA01AAAAAA02");
    assert_conditions(&sample, FIELD_PROTECTIONS,
                      CHARGE_OVERTEMPERATURE " " DISCHARGE_OVERTEMPERATURE " " CELL_IMBALANCE);
}

TEST(extremes_come_only_from_a_whole_and_sane_frame)
{
    struct sample sample = hear_once("373#E40CEE0C25012F01");
    assert_field(&sample, FIELD_CELL_SPREAD, 10);
    assert_field(&sample, FIELD_TEMPERATURE_MAX, 30000);
    sample = hear_once(CHARGE "373#E40CEE0C");
    assert_false(sample_has(&sample, FIELD_CELL_MIN));
    sample = hear_once(CHARGE "373#0000000000000000");
    assert_int_equal(sample.known, 1 << FIELD_SOC | 1 << FIELD_SOH);
}

TEST(average_temperature_does_not_hide_the_hottest_cell)
{
    struct sample sample = hear_once(MEASURES "373#E40CEE0C25014D01");
    assert_field(&sample, FIELD_TEMPERATURE_MAX, 60000);
}

TEST(voltage_in_tenths_is_refused_but_an_open_contactor_is_not)
{
    struct rig *rig = new_rig();
    rig_inject_can(rig, 100, LIMITS "356#10020000D700");
    assert_poll_fails(rig, ERROR_BAD_REPLY, "send its voltage in 0.1 V");
    struct sample sample = hear(rig, LIMITS "356#00000000D700");
    assert_field(&sample, FIELD_VOLTAGE, 0);
    rig_free(rig);
}

TEST(other_nodes_frames_are_no_sign_of_life)
{
    struct rig *rig = new_rig();
    rig_inject_can(rig, 100, "305#0000000000000000 00000356#A01485FFD700 356#R8");
    assert_poll_fails(rig, ERROR_NO_ANSWER, "no answer");
    rig_free(rig);
}

TEST(frames_from_before_the_poll_are_not_live)
{
    struct rig *rig = new_rig();
    hear(rig, MEASURES);
    rig_inject_can(rig, 0, MEASURES);
    rig->now_us += US_PER_S;
    assert_poll_fails(rig, ERROR_NO_ANSWER, "no answer");
    rig_free(rig);
}

TEST(frame_that_stops_is_forgotten_after_five_seconds)
{
    struct rig *rig = new_rig();
    hear(rig, CHARGE MEASURES);
    struct sample sample = hear(rig, CHARGE);
    assert_field(&sample, FIELD_VOLTAGE, 52800);
    rig->now_us += 2 * US_PER_S;
    sample = hear(rig, CHARGE);
    assert_false(sample_has(&sample, FIELD_VOLTAGE));
    rig_free(rig);
}

TEST(later_polls_end_with_the_burst_and_notice_a_new_frame)
{
    struct rig *rig = new_rig();
    hear(rig, CHARGE MEASURES);
    int64_t start_us = rig->now_us;
    rig_inject_can(rig, 150, "359#8000000001");
    struct sample sample = hear(rig, CHARGE MEASURES);
    assert_conditions(&sample, FIELD_PROTECTIONS, DISCHARGE_OVERCURRENT);
    assert_int_equal(rig->now_us - start_us, 250 * US_PER_MS);
    rig_free(rig);
}

TEST(simulated_battery_broadcasts_its_pack)
{
    struct rig *rig = rig_with_pack(shipped_map("pylontech-can"), ADDRESS_NONE);
    struct identity identity;
    struct error error;
    sample_set(&rig->packs[0].now, FIELD_CURRENT, -40000);
    conditions_add(&rig->packs[0].now.warnings, CELL_IMBALANCE);
    struct sample sample = polled(rig);
    assert_field(&sample, FIELD_CURRENT, -40000);
    assert_conditions(&sample, FIELD_WARNINGS, CELL_IMBALANCE);
    assert_ok(device_identify(&rig->device, &identity, &error), error);
    assert_string_equal(identity.manufacturer, "bmssim");
    assert_ok(rig->device.driver->probe(&rig->device, &error), error);
    rig_free(rig);
}

TEST(list_can_span_extended_frames)
{
    struct rig *rig = rig_new(written_map("frames: [0x18FF0101, {id: 0x102, extended: true}]\n"
                                          "byte_order: big\n"
                                          "fields:\n"
                                          "  cells_v:\n"
                                          "    type: u16\n"
                                          "    scale: 0.001\n"
                                          "    parts:\n"
                                          "      - {frame: 0x18FF0101, byte: 4, count: 2}\n"
                                          "      - {frame: 0x102, byte: 0, count: 1}\n"
                                          "  current_a: {frame: 0x102, byte: 2, type: s24, scale: -0.001}\n"),
                              ADDRESS_NONE);
    struct sample sample = hear(rig, "102#0000000000 18FF0101#000000000CE50CE6 00000102#0CE7FE7960");
    assert_series_reads(&sample, FIELD_CELLS, "3301 3302 3303");
    assert_field(&sample, FIELD_CURRENT, 100000);
    rig_free(rig);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(short_frames_are_little_endian_and_each_has_its_own_unit),
        cmocka_unit_test(what_was_not_sent_is_unknown),
        cmocka_unit_test(limit_of_0_is_an_order_and_a_negative_one_a_magnitude),
        cmocka_unit_test(only_a_pair_of_bits_that_reads_1_is_an_alarm),
        cmocka_unit_test(flags_of_both_dialects_are_merged),
        cmocka_unit_test(extremes_come_only_from_a_whole_and_sane_frame),
        cmocka_unit_test(average_temperature_does_not_hide_the_hottest_cell),
        cmocka_unit_test(voltage_in_tenths_is_refused_but_an_open_contactor_is_not),
        cmocka_unit_test(other_nodes_frames_are_no_sign_of_life),
        cmocka_unit_test(frames_from_before_the_poll_are_not_live),
        cmocka_unit_test(frame_that_stops_is_forgotten_after_five_seconds),
        cmocka_unit_test(later_polls_end_with_the_burst_and_notice_a_new_frame),
        cmocka_unit_test(simulated_battery_broadcasts_its_pack),
        cmocka_unit_test(list_can_span_extended_frames),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
