/* What both Daly drivers promise, what is special to CAN, and changing a board. */
#include "tests/support/daly_check.h"

#include <stdlib.h>
#include <string.h>

#define POWER_OF_BOARD_5 "18900540#0000000000000000"

static const struct driver *const drivers[] = {&daly_driver, &daly_can_driver};

static void check_variant(const struct driver *driver, const char *variant, size_t cells)
{
    struct rig *rig = daly_rig(driver, 3, variant);
    struct sample *now = &rig->packs[0].now;
    now->cells_mv.count = cells;
    now->temperatures_mc.count = MIN(cells, 16);
    for (size_t i = 0; i < cells; i++) {
        now->cells_mv.at[i] = 3200 + (int32_t)i;
        now->temperatures_mc.at[i] = 1000 * (int32_t)i - 3000;
    }
    sample_set(now, FIELD_CURRENT, cells % 2 ? 12300 : -12300);
    sample_set(now, FIELD_BALANCING, INT64_C(1) << (cells - 1));
    conditions_add(&now->protections, SHORT_CIRCUIT);

    struct sample sample = polled(rig);
    assert_memory_equal(&sample.cells_mv.at, &now->cells_mv.at, cells * sizeof(int32_t));
    assert_memory_equal(&sample.temperatures_mc.at, &now->temperatures_mc.at,
                        MIN(cells, 16) * sizeof(int32_t));
    assert_int_equal(sample.cells_mv.count, cells);
    assert_int_equal(sample.temperatures_mc.count, MIN(cells, 16));
    assert_field(&sample, FIELD_CURRENT, now->value[FIELD_CURRENT]);
    assert_field(&sample, FIELD_BALANCING, now->value[FIELD_BALANCING]);
    assert_true(conditions_has(&sample.protections, SHORT_CIRCUIT));
    assert_int_equal(rig->channel.traffic.stray_frames + rig->channel.traffic.noise_bytes, 0);
    rig_free(rig);
}

TEST(every_variant_and_size_of_pack_is_read)
{
    for (size_t i = 0; i < COUNT_OF(drivers); i++)
        for (const char *const *variant = daly_can_sim_board.variants; *variant; variant++)
            for (size_t cells = 1; cells <= CELLS_MAX; cells++)
                check_variant(drivers[i], *variant, cells);
}

TEST(sleeping_board_costs_one_request_and_is_read_once_current_flows)
{
    for (size_t i = 0; i < COUNT_OF(drivers); i++) {
        struct error error = {0};
        struct rig *rig = daly_rig(drivers[i], 1, "asleep");
        assert_poll_fails(rig, ERROR_NO_ANSWER, "sleeps");
        assert_int_equal(rig->sent_count, 2);
        assert_poll_fails(rig, ERROR_NO_ANSWER, "sleeps");
        assert_int_equal(rig->sent_count, 3);
        assert_false(drivers[i]->probe(&rig->device, &error));
        assert_int_equal(rig->sent_count, 4);
        sample_set(&rig->packs[0].now, FIELD_CURRENT, 5000);
        assert_ok(drivers[i]->probe(&rig->device, &error), error);
        polled(rig);
        rig_free(rig);
    }
}

TEST(identity_is_optional)
{
    for (size_t i = 0; i < 2 * COUNT_OF(drivers); i++) {
        bool reported = i % 2;
        struct identity identity;
        struct error error = {0};
        struct rig *rig = daly_rig(drivers[i / 2], 7, reported ? NULL : "documented-only");
        assert_ok(device_identify(&rig->device, &identity, &error), error);
        assert_string_equal(identity.model, reported ? "DALY-SIMULATED" : "");
        assert_string_equal(identity.serial, reported ? "SIM-DALY-0007" : "");
        rig_free(rig);
    }
}

/*
 * Command 0x00 restarts the board, 0x21 sets its clock and SOC, and zeros after 0xD9 or 0xDA switch it off.
 */
TEST(reading_sends_no_write_restart_or_unknown_command)
{
    struct identity identity;
    struct error error = {0};
    struct param_set *set = xcalloc(1, sizeof *set);
    struct rig *rig = daly_rig(&daly_driver, 1, NULL);
    polled(rig);
    assert_ok(device_identify(&rig->device, &identity, &error), error);
    assert_ok(daly_driver.writes.params->read(&rig->device, set, &error), error);
    struct bytes reads = hex("50 57 59 5A 63 90 91 92 93 94 95 96 97 98");
    for (size_t i = 0; i < rig->sent_count; i++)
        assert_non_null(memchr(reads.data, rig->sent[i].data[2], reads.size));
    rig_free(rig);
    free(set);
}

TEST(can_takes_only_the_whole_identifier_and_eight_bytes)
{
    struct rig *rig = rig_new(&daly_can_driver, 5);
    rig_reply_can(rig, POWER_OF_BOARD_5,
                  "351#0100000075300000 " POWER_OF_BOARD_5 " 18904006#0100000075300000 "
                  "18908005#0100000075300000 19904005#0100000075300000 18914005#0100000075300000 "
                  "18904005#01000000 18904005#R8 18904005#0209000075300000");
    struct sample sample = polled(rig);
    assert_field(&sample, FIELD_VOLTAGE, 52100);
    rig_free(rig);
}

TEST(can_names_the_board_that_answered_instead)
{
    struct rig *rig = daly_rig(&daly_can_driver, 5, NULL);
    rig->packs[0].reply_address = 6;
    assert_poll_fails(rig, ERROR_BAD_REPLY, "asked 5, answered by 6");
    rig_free(rig);
}

TEST(can_offers_no_write)
{
    assert_null(daly_can_driver.writes.set_switch);
    assert_null(daly_can_driver.writes.params->write);
}

TEST(discharge_is_0xd9_charge_is_0xda_and_one_is_on)
{
    const struct {
        const char *request;
        enum pack_switch which;
        bool on, charge, discharge;
    } steps[] = {
        {"41 D9 00", SWITCH_DISCHARGE, false, true, false},
        {"41 DA 00", SWITCH_CHARGE, false, false, false},
        {"41 D9 01", SWITCH_DISCHARGE, true, false, true},
        {"41 DA 01", SWITCH_CHARGE, true, true, true},
    };
    struct error error = {0};
    struct rig *rig = daly_rig(&daly_driver, 2, NULL);
    const struct sim_pack *neighbour = rig_add_pack(rig, &daly_sim_board, 1);
    rig->echo = true;
    struct sample sample = polled(rig);
    for (size_t i = 0; i < COUNT_OF(steps); i++) {
        assert_ok(daly_driver.writes.set_switch(&rig->device, &sample, steps[i].which, steps[i].on, &error),
                  error);
        assert_int_equal(rig_times_sent(rig, daly_frames(steps[i].request)), 1);
        sample = polled(rig);
        assert_field(&sample, FIELD_CHARGE_ENABLED, steps[i].charge);
        assert_field(&sample, FIELD_DISCHARGE_ENABLED, steps[i].discharge);
        assert_false(neighbour->locked[steps[i].which]);
    }
    rig_free(rig);
}

TEST(switch_without_its_acknowledgement_fails_and_is_not_repeated)
{
    const struct {
        const char *reply;
        enum error_kind kind;
    } cases[] = {
        {"", ERROR_NO_ANSWER},         {"40 DA 00", ERROR_NO_ANSWER}, {"01 DA 01", ERROR_REFUSED},
        {"01 D9 00", ERROR_BAD_REPLY}, {"02 DA 00", ERROR_BAD_REPLY},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        struct error error = {0};
        struct rig *rig = rig_new(&daly_driver, 1);
        rig_reply(rig, daly_frames("40 DA 00"), daly_frames(cases[i].reply));
        assert_false(
            daly_driver.writes.set_switch(&rig->device, &(struct sample){0}, SWITCH_CHARGE, false, &error));
        assert_int_equal(error.kind, cases[i].kind);
        assert_int_equal(rig->sent_count, 1);
        rig_free(rig);
    }
}

TEST(limits_are_read_only_and_what_is_not_answered_is_left_out)
{
    const struct {
        const char *name;
        int64_t value;
    } expected[] = {
        {"cell_overvoltage.warn_v", 3600},   {"cell_overvoltage.trip_v", 3700},
        {"cell_undervoltage.warn_v", 2800},  {"cell_undervoltage.trip_v", 2600},
        {"pack_overvoltage.warn_v", 57600},  {"pack_overvoltage.trip_v", 59200},
        {"pack_undervoltage.warn_v", 44800}, {"pack_undervoltage.trip_v", 41600},
    };
    struct error error = {0};
    struct param_set *set = xcalloc(1, sizeof *set);
    struct rig *rig = rig_new(&daly_driver, 1);
    assert_false(daly_driver.writes.params->read(&rig->device, set, &error));
    assert_contains(error.message, "reports no parameters");

    rig_reply(rig, daly_frames("40 59"), daly_frames("01 59 0E10 0E74 0AF0 0A28"));
    rig_reply(rig, daly_frames("40 5A"), daly_frames("01 5A 0240 0250 01C0 01A0"));
    assert_ok(daly_driver.writes.params->read(&rig->device, set, &error), error);
    assert_int_equal(set->count, COUNT_OF(expected));
    for (size_t i = 0; i < COUNT_OF(expected); i++) {
        assert_string_equal(set->at[i].name, expected[i].name);
        assert_int_equal(set->at[i].value, expected[i].value);
        assert_int_equal(set->at[i].access, PARAM_READ_ONLY);
    }
    rig_free(rig);
    free(set);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(every_variant_and_size_of_pack_is_read),
        cmocka_unit_test(sleeping_board_costs_one_request_and_is_read_once_current_flows),
        cmocka_unit_test(identity_is_optional),
        cmocka_unit_test(reading_sends_no_write_restart_or_unknown_command),
        cmocka_unit_test(can_takes_only_the_whole_identifier_and_eight_bytes),
        cmocka_unit_test(can_names_the_board_that_answered_instead),
        cmocka_unit_test(can_offers_no_write),
        cmocka_unit_test(discharge_is_0xd9_charge_is_0xda_and_one_is_on),
        cmocka_unit_test(switch_without_its_acknowledgement_fails_and_is_not_repeated),
        cmocka_unit_test(limits_are_read_only_and_what_is_not_answered_is_left_out),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
