/* Listening to another master. */
#include "lib/base/clock.h"
#include "tests/support/ascii.h"

#define PACE_TRIPPED LEVELS "000000 40 00 00 00 00 0000 00 00 "
#define PACE_99_CYCLES CELLS SIX_PROBES "FF38 3396 09C4 02 1388 0063 1388 "

/* 51.2 V, -12.34 A, 80 %, 5 cycles, cells from 3.300 to 3.328 V, 25 to 26 °C, and no MOSFET temperature. */
#define STACK_ANALOG                                                                                         \
    "C800 FB2E 50 0005 0009 63 62 0D00 0003 0CE4 0002 0BA8 0BAF 0002 0BA5 0003 FFFFFFFFFFFFFFFFFFFF "        \
    "FFFFFFFFFFFFFFFFFFFF"

struct ear {
    struct rig *rig;
    size_t count;
    struct sample last;
};

static struct ear ear_of(const struct driver *driver, int address)
{
    return (struct ear){.rig = rig_new(driver, address)};
}

static void hear(struct ear *ear, int address, int code, const char *info)
{
    struct device *device = &ear->rig->device;
    struct bytes frame = {0};
    struct sample sample;
    struct error error;
    rig_inject(ear->rig, 50, frame_of(ascii_dialect_of(device)->version, address, code, info));
    assert_int_equal(channel_listen(device->channel, device->driver->scan_traffic,
                                    ear->rig->now_us + US_PER_S, &frame, &error),
                     1);
    if (device_overhear(device, frame, &sample)) {
        ear->last = sample;
        ear->count++;
    }
}

/* A request to pack 2, and its reply unless that is NULL. */
static void hear_pack_2(struct ear *ear, int command, const char *info)
{
    hear(ear, 2, command, "02");
    if (info)
        hear(ear, 2, 0, info);
}

static void hear_round(struct ear *ear, const char *status)
{
    hear_pack_2(ear, ASCII_ANALOG, "0002" PACE_ANALOG);
    hear_pack_2(ear, ASCII_STATUS, status);
}

static void finish(struct ear *ear, size_t samples)
{
    assert_int_equal(ear->count, samples);
    assert_int_equal(ear->rig->sent_count, 0);
    rig_free(ear->rig);
}

TEST(each_round_after_the_first_gives_one_whole_sample)
{
    struct ear ear = ear_of(&pace_driver, 2);
    hear_round(&ear, "0002" PACE_STATUS);
    ear.count = 0;
    for (int i = 0; i < 3; i++) {
        hear(&ear, 2, PACE_PACK_COUNT, "");
        hear(&ear, 2, 0, "01");
        hear_round(&ear, "0002" PACE_TRIPPED);
    }
    assert_field(&ear.last, FIELD_CYCLES, 7);
    assert_conditions(&ear.last, FIELD_PROTECTIONS, "short_circuit");
    finish(&ear, 3);
}

TEST(master_that_asks_only_for_analog_values_gives_a_sample_at_each_reply)
{
    struct ear ear = ear_of(&seplos_driver, 2);
    for (size_t i = 1; i <= 3; i++) {
        hear_pack_2(&ear, ASCII_ANALOG, "0002" SEPLOS_ANALOG);
        assert_int_equal(ear.count, i);
    }
    assert_false(sample_has(&ear.last, FIELD_PROTECTIONS));
    finish(&ear, 3);
}

TEST(old_status_is_not_mixed_into_a_new_sample)
{
    struct ear ear = ear_of(&pace_driver, 2);
    hear_round(&ear, "0002" PACE_TRIPPED);
    ear.count = 0;
    hear_round(&ear, NULL);
    hear_pack_2(&ear, ASCII_ANALOG, NULL);
    assert_field(&ear.last, FIELD_CYCLES, 7);
    assert_false(sample_has(&ear.last, FIELD_PROTECTIONS));

    /* Nor a new status into old values. */
    hear_pack_2(&ear, ASCII_STATUS, "0002" PACE_STATUS);
    finish(&ear, 1);
}

TEST(values_that_waited_through_a_silence_are_dropped)
{
    struct ear ear = ear_of(&pace_driver, 2);
    hear_round(&ear, "0002" PACE_STATUS);
    hear_round(&ear, NULL);
    ear.count = 0;
    ear.rig->now_us += 60 * US_PER_S;
    hear_pack_2(&ear, ASCII_ANALOG, NULL);
    finish(&ear, 0);
}

TEST(status_long_after_the_values_goes_out_alone)
{
    struct ear ear = ear_of(&pace_driver, 2);
    hear_round(&ear, "0002" PACE_STATUS);
    ear.count = 0;
    ear.rig->now_us += 60 * US_PER_S;
    hear_pack_2(&ear, ASCII_STATUS, "0002" PACE_TRIPPED);
    assert_conditions(&ear.last, FIELD_PROTECTIONS, "short_circuit");
    assert_false(sample_has(&ear.last, FIELD_VOLTAGE));
    finish(&ear, 1);
}

TEST(reply_counts_only_after_its_own_request)
{
    struct ear ear = ear_of(&pace_driver, 2);
    hear(&ear, 2, 0, "0002" PACE_ANALOG);
    hear(&ear, 3, ASCII_ANALOG, "03");
    hear(&ear, 2, 0, "0002" PACE_ANALOG);
    hear(&ear, 3, 0, "0003" PACE_ANALOG);
    hear(&ear, 2, ASCII_ANALOG, "02");
    hear(&ear, 3, 0, "0003" PACE_ANALOG);
    hear(&ear, 2, 0, "0002" PACE_STATUS);
    assert_int_equal(ear.count, 0);
    hear(&ear, 2, 0, "0002" PACE_99_CYCLES);
    hear(&ear, 2, 0, "0002" PACE_ANALOG);
    assert_field(&ear.last, FIELD_CYCLES, 99);
    finish(&ear, 1);
}

TEST(whole_bank_reply_is_split_by_position)
{
    for (int address = 0; address <= 3; address++) {
        struct ear ear = ear_of(&pace_driver, address);
        hear(&ear, 0xFF, ASCII_ANALOG, "FF");
        hear(&ear, 1, 0, "0002" PACE_ANALOG "32" PACE_99_CYCLES "33");
        hear(&ear, 0xFF, ASCII_STATUS, "FF");
        hear(&ear, 1, 0, "0002" PACE_STATUS "00" PACE_TRIPPED "00");
        bool in_bank = address == 1 || address == 2;
        if (in_bank) {
            assert_field(&ear.last, FIELD_CYCLES, address == 1 ? 7 : 99);
            assert_field(&ear.last, FIELD_SOC, address == 1 ? 50000 : 51000);
            assert_conditions(&ear.last, FIELD_PROTECTIONS, address == 1 ? "" : "short_circuit");
        }
        finish(&ear, in_bank ? 2 : 0);
    }
}

TEST(bank_that_does_not_split_evenly_is_dropped)
{
    struct ear ear = ear_of(&pace_driver, 1);
    hear(&ear, 1, ASCII_ANALOG, "FF");
    hear(&ear, 1, 0, "0002" PACE_ANALOG PACE_ANALOG "33");
    finish(&ear, 0);
}

TEST(relayed_reply_belongs_to_the_slave_not_the_master)
{
    for (int address = 1; address <= 2; address++) {
        struct ear ear = ear_of(&pace_driver, address);
        hear(&ear, 1, ASCII_ANALOG, "02");
        hear(&ear, 1, 0, "0002" PACE_ANALOG);
        finish(&ear, address == 2);
    }
}

TEST(absent_pack_gives_neither_values_nor_status)
{
    struct ear ear = ear_of(&pace_driver, 2);
    for (int i = 0; i < 3; i++) {
        hear_pack_2(&ear, ASCII_ANALOG, "0002 04 0000000000000000 01 0AAA 0000 0000 0000 03 0000 0000 0000");
        hear_pack_2(&ear, ASCII_STATUS, "0002" PACE_STATUS);
    }
    finish(&ear, 0);
}

TEST(sister_dialect_gives_nothing)
{
    struct ear ear = ear_of(&pylontech_driver, 2);
    for (int i = 0; i < 2; i++)
        hear_pack_2(&ear, ASCII_STATUS, "0002" SEPLOS_STATUS);
    hear_pack_2(&ear, ASCII_ANALOG, "0002" SEPLOS_ANALOG);
    finish(&ear, 0);
}

TEST(pylontech_stack_may_mix_narrow_and_wide_records)
{
    struct ear ear = ear_of(&pylontech_driver, 4);
    hear(&ear, 2, ASCII_ANALOG, "FF");
    hear(&ear, 2, 0,
         "1103" CELLS FIVE_PROBES
         "0000 3396 FFFF 04 FFFF 0007 0124F8 0186A0" PYLONTECH_ANALOG CELLS FIVE_PROBES
         "0000 3396 FFFF 04 FFFF 0007 000FA0 012110");
    assert_field(&ear.last, FIELD_REMAINING, 4000);
    finish(&ear, 1);
}

static void hear_inverter(struct ear *ear)
{
    hear_pack_2(ear, PYLONTECH_STACK_ANALOG, STACK_ANALOG);
    hear_pack_2(ear, PYLONTECH_STACK_ALARMS, "01 40 20 08");
    hear_pack_2(ear, PYLONTECH_STACK_LIMITS, "D000 FFFF 01F4 0320 C0");
}

TEST(inverters_system_commands_describe_the_stack)
{
    struct ear ear = ear_of(&pylontech_driver, 2);
    hear_inverter(&ear);
    ear.count = 0;
    hear_inverter(&ear);
    assert_field(&ear.last, FIELD_VOLTAGE, 51200);
    assert_field(&ear.last, FIELD_CURRENT, -12340);
    assert_field(&ear.last, FIELD_SOC, 80000);
    assert_field(&ear.last, FIELD_SOH, 99000);
    assert_field(&ear.last, FIELD_CYCLES, 5);
    assert_field(&ear.last, FIELD_CELL_SPREAD, 28);
    assert_field(&ear.last, FIELD_TEMPERATURE_MAX, 26000);
    assert_field(&ear.last, FIELD_TEMPERATURE_MIN, 25000);
    assert_field(&ear.last, FIELD_DISCHARGE_CURRENT_LIMIT, 80000);
    assert_true(ear.last.limits_cover_bank);
    assert_false(sample_has(&ear.last, FIELD_MOS_TEMPERATURE));
    assert_false(sample_has(&ear.last, FIELD_DISCHARGE_VOLTAGE_LIMIT));
    assert_conditions(&ear.last, FIELD_WARNINGS, "cell_imbalance charge_overcurrent");
    assert_conditions(&ear.last, FIELD_PROTECTIONS, "cell_overvoltage system_fault");
    finish(&ear, 1);
}

TEST(stack_totals_do_not_replace_a_modules_own_values)
{
    struct ear ear = ear_of(&pylontech_driver, 2);
    hear_pack_2(&ear, ASCII_ANALOG, "0002" PYLONTECH_ANALOG);
    hear_inverter(&ear);
    hear_pack_2(&ear, PYLONTECH_LIMITS, "02 D000 B000 00FA FF06 C0");
    assert_field(&ear.last, FIELD_CURRENT, -2000);
    assert_field(&ear.last, FIELD_CHARGE_CURRENT_LIMIT, 25000);
    assert_false(ear.last.limits_cover_bank);
    finish(&ear, 2);
}

TEST(simulated_master_answers_an_inverter)
{
    struct rig *rig = rig_new(&pylontech_driver, 2);
    struct sim_pack *pack = rig_add_pack(rig, &pylontech_sim_board, 2);
    conditions_add(&pack->now.warnings, CELL_IMBALANCE);
    struct sample sample;
    for (int command = PYLONTECH_STACK_ANALOG; command <= PYLONTECH_STACK_LIMITS; command++) {
        uint8_t buffer[FRAME_MAX];
        struct writer reply = writer_of(buffer, sizeof buffer);
        struct bytes request = frame_of(0x20, 2, command, "");
        pack->board->answer(pack, request, 0, &reply);
        assert_false(device_overhear(&rig->device, request, &sample));
        assert_true(device_overhear(&rig->device, writer_bytes(&reply), &sample));
    }
    assert_field(&sample, FIELD_MOS_TEMPERATURE, 27000);
    assert_field(&sample, FIELD_CHARGE_CURRENT_LIMIT, 100000);
    assert_conditions(&sample, FIELD_WARNINGS, "cell_imbalance");
    rig_free(rig);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(each_round_after_the_first_gives_one_whole_sample),
        cmocka_unit_test(master_that_asks_only_for_analog_values_gives_a_sample_at_each_reply),
        cmocka_unit_test(old_status_is_not_mixed_into_a_new_sample),
        cmocka_unit_test(values_that_waited_through_a_silence_are_dropped),
        cmocka_unit_test(status_long_after_the_values_goes_out_alone),
        cmocka_unit_test(reply_counts_only_after_its_own_request),
        cmocka_unit_test(whole_bank_reply_is_split_by_position),
        cmocka_unit_test(bank_that_does_not_split_evenly_is_dropped),
        cmocka_unit_test(relayed_reply_belongs_to_the_slave_not_the_master),
        cmocka_unit_test(absent_pack_gives_neither_values_nor_status),
        cmocka_unit_test(sister_dialect_gives_nothing),
        cmocka_unit_test(pylontech_stack_may_mix_narrow_and_wide_records),
        cmocka_unit_test(inverters_system_commands_describe_the_stack),
        cmocka_unit_test(stack_totals_do_not_replace_a_modules_own_values),
        cmocka_unit_test(simulated_master_answers_an_inverter),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
