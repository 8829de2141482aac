/* Writing through a map: the bytes on the line, and what a map may say about it. */
#include "lib/base/text.h"
#include "protocols/map/map.h"
#include "tests/support/map_check.h"
#include "tests/support/params_check.h"

#include <stdlib.h>
#include <string.h>

#define TRIP "cell_overvoltage.trip_v"
#define JK_TRIP_3600 "01 10 100C 0002 04 00000E10"
#define BOARD                                                                                                \
    "reads: [{function: 3, start: 0, count: 2}, {function: 3, start: 10, count: 4}]\n"                       \
    "fields: {voltage_v: {register: 0, scale: 0.01}, charge_enabled: {register: 1}}\n"

static struct rig *board(const char *name)
{
    const struct driver *driver = shipped_map(name);
    struct rig *rig = rig_with_pack(driver, driver->addressing.fallback);
    polled(rig);
    return rig;
}

static const struct write_ops *ops(const struct rig *rig)
{
    return &rig->device.driver->writes;
}

static void assert_last_sent(const struct rig *rig, const char *frame)
{
    assert_true(bytes_equal(rig->sent[rig->sent_count - 1], with_crc(frame)));
}

static struct error failed_write(struct rig *rig, const char *name, int64_t value, enum error_kind kind)
{
    struct error error = {0};
    assert_false(ops(rig)->params->write(&rig->device, param_named(params_of(rig), name), value, &error));
    assert_int_equal(error.kind, kind);
    return error;
}

TEST(each_pace_and_seplos_parameter_changes_alone)
{
    static const char *const names[] = {"pace-modbus", "seplos-modbus"};
    for (size_t i = 0; i < COUNT_OF(names); i++) {
        struct rig *rig = board(names[i]);
        assert_each_parameter_changes_alone(rig);
        rig_free(rig);
    }
}

TEST(pace_pack_limits_are_millivolts_and_second_stages_count_25_ms)
{
    struct rig *rig = board("pace-modbus");
    assert_int_equal(params_of(rig)->count, 55);
    assert_last_sent(rig, "01 03 003C 0037");
    set_param(rig, "pack_overvoltage.trip_v", 58000);
    assert_last_sent(rig, "01 10 003D 0001 02 E290");
    set_param(rig, "discharge_overcurrent.delay2_s", 200);
    assert_last_sent(rig, "01 10 0053 0001 02 0008");
    set_param(rig, "charge_overcurrent.delay2_s", 75);
    assert_last_sent(rig, "01 10 0072 0001 02 0003");
    set_param(rig, "charge_undertemperature.trip_c", -5000);
    assert_last_sent(rig, "01 10 005B 0001 02 FFCE");
    failed_write(rig, "pack_overvoltage.trip_v", 65536, ERROR_REFUSED);
    failed_write(rig, "charge_overcurrent.delay2_s", 60, ERROR_REFUSED);
    assert_int_equal(shown_by(&rig->packs[0], "writes") + shown_by(&rig->packs[0], "refused_writes"), 4);
    rig_free(rig);
}

TEST(jk_switches_are_32_bits_wide_and_leave_each_other_alone)
{
    struct rig *rig = board("jk-modbus");
    set_switch(rig, SWITCH_DISCHARGE, false);
    assert_last_sent(rig, "01 10 1074 0002 04 00000000");
    assert_true(rig->packs[0].locked[SWITCH_DISCHARGE] && !rig->packs[0].locked[SWITCH_CHARGE]);
    set_switch(rig, SWITCH_DISCHARGE, true);
    assert_false(rig->packs[0].locked[SWITCH_DISCHARGE]);
    rig_free(rig);
}

TEST(jk_option_bit_is_written_among_the_bits_that_the_board_has_just_then)
{
    struct rig *rig = board("jk-modbus");
    rig_reply(rig, read_request(1, 3, 0x1114, 1), with_crc("01 03 02 F208"));
    set_param(rig, "heater.enabled", true);
    assert_last_sent(rig, "01 10 1114 0001 02 F209");
    rig_free(rig);

    rig = board("jk-modbus");
    lose_replies_to(rig, read_request(1, 3, 0x1114, 1));
    failed_write(rig, "heater.enabled", true, ERROR_NO_ANSWER);
    assert_int_equal(shown_by(&rig->packs[0], "writes"), 0);
    rig_free(rig);
}

TEST(jk_capacity_is_not_written_again_after_silence_and_shows_in_the_next_poll)
{
    struct rig *rig = board("jk-modbus");
    lose_replies_to(rig, with_crc("01 10 107C 0002 04 000445C0"));
    failed_write(rig, "design_ah", 280000, ERROR_NO_ANSWER);
    struct sample sample = polled(rig);
    assert_field(&sample, FIELD_DESIGN, 280000);
    assert_int_equal(shown_by(&rig->packs[0], "writes"), 1);
    assert_contains(param_named(params_of(rig), "design_ah")->note, "state of charge");
    rig_free(rig);
}

TEST(jk_refuses_a_value_out_of_range_or_out_of_order)
{
    struct rig *rig = board("jk-modbus");
    assert_contains(failed_write(rig, TRIP, 4401, ERROR_REFUSED).message, "exception 3");
    assert_contains(failed_write(rig, TRIP, 3500, ERROR_REFUSED).message, "exception 3");
    failed_write(rig, "charge_undertemperature.trip_c", 5000, ERROR_REFUSED);
    assert_param(params_of(rig), TRIP, 3650);
    rig_free(rig);
}

TEST(only_the_same_unit_address_and_count_acknowledge_a_write)
{
    static const char *const others[] = {"01 10 1620 0002", "01 10 100C 0001", "02 10 100C 0002",
                                         "01 06 100C 0002", "01 83 02",        "01 90 04"};
    for (size_t i = 0; i < COUNT_OF(others); i++) {
        struct rig *rig = board("jk-modbus");
        rig_reply(rig, with_crc(JK_TRIP_3600), with_crc(others[i]));
        failed_write(rig, TRIP, 3600, ERROR_BAD_REPLY);
        assert_int_equal(rig_times_sent(rig, with_crc(JK_TRIP_3600)), 1);
        rig_free(rig);
    }
}

TEST(echo_is_no_acknowledgement)
{
    struct rig *rig = board("jk-modbus");
    rig->echo = true;
    rig->chunk = 1;
    set_param(rig, TRIP, 3640);
    rig_reply(rig, with_crc(JK_TRIP_3600), hex(""));
    failed_write(rig, TRIP, 3600, ERROR_NO_ANSWER);
    rig_free(rig);
}

TEST(jk_shutdown_is_refused_where_it_may_calibrate_the_current)
{
    static const struct {
        const char *firmware;
        bool allowed;
    } cases[] = {{"15.30", true}, {"V19.31", true}, {"14.99", false},
                 {"9.15", false}, {"", false},      {"X15", false}};
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        struct rig *rig = board("jk-modbus");
        struct error error;
        text_copy(rig->packs[0].identity.firmware, NAME_SIZE, cases[i].firmware);
        assert_int_equal(ops(rig)->shutdown->check(&rig->device, &error), cases[i].allowed);
        lose_replies_to(rig, read_request(1, 3, 0x1400, 20));
        assert_false(ops(rig)->shutdown->check(&rig->device, &error));
        rig_free(rig);
    }
}

TEST(shutdown_goes_once_to_its_own_register_and_parameters_outlast_it)
{
    static const char *const cases[][2] = {{"jk-modbus", "01 10 1604 0001 02 0001"},
                                           {"seplos-modbus", "00 10 1517 0001 02 55AA"}};
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        struct rig *rig = board(cases[i][0]);
        struct error error;
        set_param(rig, TRIP, 3600);
        lose_replies_to(rig, with_crc(cases[i][1]));
        assert_false(ops(rig)->shutdown->send(&rig->device, false, &error));
        assert_int_equal(rig_times_sent(rig, with_crc(cases[i][1])), 1);
        assert_true(rig->packs[0].powered_down);
        rig->packs[0].powered_down = false;
        sim_pack_power_on(&rig->packs[0]);
        assert_param(params_of(rig), TRIP, 3600);
        rig_free(rig);
    }
}

TEST(jk_passwords_are_never_read)
{
    struct rig *rig = board("jk-modbus");
    struct error error;
    params_of(rig);
    assert_ok(ops(rig)->prove_board(&rig->device, &error) && ops(rig)->shutdown->check(&rig->device, &error),
              error);
    for (size_t i = 0; i < rig->sent_count; i++) {
        struct reader reader = reader_of(rig->sent[i]);
        assert_int_equal(read_u16(&reader), 0x0103);
        unsigned start = read_u16(&reader);
        assert_true(start + 2U * read_u16(&reader) <= 0x1428);
    }
    rig_free(rig);
}

TEST(optional_parameters_are_left_out_on_an_exception_but_not_on_silence)
{
    struct rig *rig = board("jk-modbus");
    lose_replies_to(rig, read_request(1, 3, 0x1108, 9));
    failed_read(rig, ERROR_NO_ANSWER);
    rig_reply(rig, read_request(1, 3, 0x1108, 9), with_crc("01 83 02"));
    assert_null(param_set_find(params_of(rig), "heater.enabled"));
    assert_param(params_of(rig), TRIP, 3650);
    rig_free(rig);
}

TEST(seplos_writes_kelvin_at_address_0_and_leaves_its_currents_alone)
{
    struct rig *rig = board("seplos-modbus");
    set_param(rig, "charge_undertemperature.trip_c", -5000);
    assert_last_sent(rig, "00 10 1336 0001 02 0A79");
    failed_write(rig, "discharge_overcurrent.trip_a", 100000, ERROR_UNSUPPORTED);
    assert_null(ops(rig)->set_switch);
    rig_free(rig);
}

TEST(eg4_is_read_only)
{
    struct rig *rig = board("eg4-modbus");
    assert_all_read_only(params_of(rig));
    assert_true(!ops(rig)->params->write && !ops(rig)->set_switch && !ops(rig)->shutdown);
    rig_free(rig);
}

TEST(board_that_serves_another_map_is_not_written_but_one_with_a_broken_probe_is)
{
    struct rig *rig = board("jk-modbus");
    struct error error;
    sample_set(&rig->packs[0].now, FIELD_MOS_TEMPERATURE, 900000);
    assert_ok(ops(rig)->prove_board(&rig->device, &error), error);
    sample_set(&rig->packs[0].now, FIELD_VOLTAGE, 12000);
    assert_false(ops(rig)->prove_board(&rig->device, &error));
    assert_contains(error.message, "another map");
    rig_free(rig);
}

TEST(board_is_not_proved_by_a_partial_poll_or_by_another_address)
{
    struct rig *rig = board("jk-modbus");
    struct error error;
    rig->device.any_address = true;
    rig->packs[0].reply_address = 2;
    polled(rig);
    assert_false(ops(rig)->prove_board(&rig->device, &error));
    assert_true(rig->device.any_address);

    rig->packs[0].reply_address = 1;
    lose_replies_to(rig, read_request(1, 3, 0x128A, 36));
    polled(rig);
    assert_false(ops(rig)->prove_board(&rig->device, &error));
    assert_int_equal(error.kind, ERROR_NO_ANSWER);
    rig_free(rig);
}

TEST(own_map_writes_bytes_swapped_words_and_negative_currents)
{
    struct rig *rig = rig_with_pack(
        written_map(
            BOARD
            "parameters:\n"
            "  fan.on_c: {register: 10, byte: low, offset: -40, range: [0, 80], custom: true, copy: false}\n"
            "  fan.off_c: {register: 10, byte: high, range: [0, 80], custom: true, simulated: 30}\n"
            "  design_ah: {register: 11, type: u32, word_order: low_first, scale: 0.001, range: [1, 500]}\n"
            "  discharge_overcurrent.trip_a: {register: 13, type: s16, scale: -0.1, range: [1, 300]}\n"),
        1);
    polled(rig);
    assert_int_equal(rig->sent_count, 1);
    set_param(rig, "fan.on_c", 45000);
    assert_last_sent(rig, "01 10 000A 0001 02 1E55");
    set_param(rig, "design_ah", 280000);
    assert_last_sent(rig, "01 10 000B 0002 04 45C00004");
    set_param(rig, "discharge_overcurrent.trip_a", 100000);
    assert_last_sent(rig, "01 10 000D 0001 02 FC18");
    assert_int_equal(param_named(params_of(rig), "fan.on_c")->access, PARAM_OWN);
    rig_free(rig);
}

#define ONE(keys) "parameters: {design_ah: {register: 10, " keys "}}\n"
#define VALID ONE("range: [1, 9]")

TEST(mistake_that_could_cause_a_wrong_write_is_refused_with_its_line)
{
    static const char *const cases[][2] = {
        {ONE("scale: 1"), "needs a \"range\""},
        {ONE("range: [9, 1]"), "least value first"},
        {ONE("scale: 0.001, range: [1, 70]"), "give 0 to 65.535 in steps of 0.001"},
        {ONE("scale: 1/1024, range: [1, 9]"), "multiple of 0.001"},
        {ONE("read_only: false"), "reason in words"},
        {ONE("bit: 3"), "ends in a unit"},
        {"parameters: {design_ah: {register: 20, range: [1, 9]}}", "20"},
        {"parameters: {cell_overvoltage.trp_v: {register: 10, range: [1, 9]}}", "unknown parameter"},
        {"parameters: {\"a b\": {register: 10, custom: true}}", "lower-case"},
        {"parameters: {led.enabled: {register: 10, bit: 1}, cycles: {register: 10}}", "overlaps led.enabled"},
        {"parameters: [design_ah]", "entries such as"},
        {VALID "order: [[design_ah, design_a]]", "did you mean \"design_ah\""},
        {VALID "order: [[design_ah, design_ah]]", "below itself"},
        {VALID "order: [design_ah]", "two or more"},
        {VALID "shutdown: {register: 9, type: u32, value: 1}", "would overwrite design_ah"},
        {"shutdown: {register: 20}", "value"},
        {"shutdown: {register: 20, value: 65536}", "65535"},
        {"shutdown: {register: 65535, type: u32, value: 1}", "last address"},
        {"shutdown: {register: 20, value: 1, least_firmware: 2}", "under \"identity\""},
        {"switches: {charge: {register: 20, on_value: 1, off_value: 1}}", "must differ"},
        {"switches: {charge: &a {register: 20, on_value: 1, off_value: 0}, discharge: *a}",
         "discharge_enabled"},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        char *yaml = xasprintf(BOARD "%s", cases[i][0]);
        struct error error;
        assert_null(map_driver_load(scratch_file("bad.yaml", chars(yaml)), &error));
        assert_contains(error.message, cases[i][1]);
        assert_contains(error.message, strstr(yaml, VALID) ? "bad.yaml:4: " : "bad.yaml:3: ");
        free(yaml);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(each_pace_and_seplos_parameter_changes_alone),
        cmocka_unit_test(pace_pack_limits_are_millivolts_and_second_stages_count_25_ms),
        cmocka_unit_test(jk_switches_are_32_bits_wide_and_leave_each_other_alone),
        cmocka_unit_test(jk_option_bit_is_written_among_the_bits_that_the_board_has_just_then),
        cmocka_unit_test(jk_capacity_is_not_written_again_after_silence_and_shows_in_the_next_poll),
        cmocka_unit_test(jk_refuses_a_value_out_of_range_or_out_of_order),
        cmocka_unit_test(only_the_same_unit_address_and_count_acknowledge_a_write),
        cmocka_unit_test(echo_is_no_acknowledgement),
        cmocka_unit_test(jk_shutdown_is_refused_where_it_may_calibrate_the_current),
        cmocka_unit_test(shutdown_goes_once_to_its_own_register_and_parameters_outlast_it),
        cmocka_unit_test(jk_passwords_are_never_read),
        cmocka_unit_test(optional_parameters_are_left_out_on_an_exception_but_not_on_silence),
        cmocka_unit_test(seplos_writes_kelvin_at_address_0_and_leaves_its_currents_alone),
        cmocka_unit_test(eg4_is_read_only),
        cmocka_unit_test(board_that_serves_another_map_is_not_written_but_one_with_a_broken_probe_is),
        cmocka_unit_test(board_is_not_proved_by_a_partial_poll_or_by_another_address),
        cmocka_unit_test(own_map_writes_bytes_swapped_words_and_negative_currents),
        cmocka_unit_test(mistake_that_could_cause_a_wrong_write_is_refused_with_its_line),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
