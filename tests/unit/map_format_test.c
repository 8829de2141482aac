/* What a map can say, and what its author is told about mistakes. */
#include "protocols/map/map.h"
#include "tests/support/map_check.h"

#include <stdlib.h>

#define READS "reads: [{function: 3, start: 0, count: 4}]\n"
#define FIELDS READS "fields:\n  "
#define VOLTAGE "fields: {voltage_v: {register: 0}}\n"
#define CAN_FIELDS "frames: [0x100]\nbyte_order: big\nfields:\n  "

static struct sample decode(const char *field, const uint16_t (*registers)[4])
{
    char *yaml = xasprintf(FIELDS "%s", field);
    struct rig *rig = rig_new(written_map(yaml), 1);
    serve(rig, 3, 0, *registers);
    struct sample sample = polled(rig);
    rig_free(rig);
    free(yaml);
    return sample;
}

TEST(numbers_are_read_in_every_order_and_width)
{
    static const struct {
        const char *description;
        int64_t current_ma;
    } cases[] = {
        {"register: 0, type: u32, scale: 1/1000", 0x00010200},
        {"register: 0, type: u32, scale: 0.001, word_order: low_first", 0x02000001},
        {"register: 0, type: u32, scale: 0.001, byte_order: little", 0x00020100},
        {"register: 0, type: u32, scale: 0.001, byte_order: little, word_order: high_first", 0x01000002},
        {"register: 2, type: s16, scale: 0.1", -200},
        {"register: 2, type: s16, scale: -0.1", 200},
        {"register: 2, type: s16, magnitude: true", 2000},
        {"register: 2, byte: low", 254000},
        {"register: 2, byte: low, type: s8", -2000},
        {"register: 3, offset: -30000, scale: 0.1", 12300},
        {"register: 3, offset: -30000.5, scale: 0.1", 12250},
        {"register: 3, bit: 4, width: 8", 0x5A * 1000},
    };
    const uint16_t registers[4] = {0x0001, 0x0200, 0xFFFE, 30123};
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        char *yaml = xasprintf(FIELDS "current_a: {%s}", cases[i].description);
        struct rig *rig = rig_new(written_map(yaml), 1);
        struct sample sample = {0};
        struct error error;
        serve(rig, 3, 0, registers);
        assert_ok(rig->device.driver->poll(&rig->device, &sample, &error), error);
        assert_field(&sample, FIELD_CURRENT, cases[i].current_ma);
        rig_free(rig);
        free(yaml);
    }
}

TEST(booleans_and_codes_compare_with_a_value)
{
    struct sample sample = decode("charge_enabled: {register: 0, bit: 1, equals: 0}\n"
                                  "  discharge_enabled: {register: 0, equals: 3}\n"
                                  "  protections: {register: 1, codes: {1: soc_low, 3: short_circuit}}\n"
                                  "  balancing_cells: {register: 2, count: 20}",
                                  &(const uint16_t[4]){1, 3, 0x0002, 0xFFF1});
    assert_field(&sample, FIELD_CHARGE_ENABLED, true);
    assert_field(&sample, FIELD_DISCHARGE_ENABLED, false);
    assert_conditions(&sample, FIELD_PROTECTIONS, SHORT_CIRCUIT);
    assert_field(&sample, FIELD_BALANCING, 0x10002);
}

TEST(count_register_cannot_lead_past_the_list)
{
    struct sample sample = decode("cells_v: {register: 1, count: 2, scale: 0.001, length: {register: 0}}",
                                  &(const uint16_t[4]){200, 3301, 3302, 3303});
    assert_series_reads(&sample, FIELD_CELLS, "3301 3302");
}

TEST(split_read_goes_on_by_the_address_step)
{
    struct rig *rig = rig_new(written_map("address_step: 2\n"
                                          "most_registers: 2\n"
                                          "reads: [{function: 4, start: 0x100, count: 3}]\n"
                                          "fields: {cells_v: {register: 0x100, count: 3, scale: 0.001}}\n"),
                              1);
    const uint16_t first[] = {3301, 3302};
    const uint16_t second[] = {3303};
    serve(rig, 4, 0x100, first);
    serve(rig, 4, 0x104, second);
    struct sample sample = polled(rig);
    assert_series_reads(&sample, FIELD_CELLS, "3301 3302 3303");
    rig_free(rig);
}

TEST(each_function_is_an_address_space_of_its_own)
{
    struct rig *rig = rig_new(written_map("reads:\n"
                                          "  - {function: 3, start: 0, count: 1}\n"
                                          "  - {function: 4, start: 0, count: 1}\n"
                                          "  - {function: 2, start: 0, count: 20}\n"
                                          "fields:\n"
                                          "  cycles: {register: 0, function: 3}\n"
                                          "  voltage_v: {register: 0, function: 4}\n"
                                          "  charge_enabled: {coil: 17}\n"),
                              1);
    rig_reply(rig, read_request(1, 3, 0, 1), with_crc("01 03 02 0007"));
    rig_reply(rig, read_request(1, 4, 0, 1), with_crc("01 04 02 0030"));
    rig_reply(rig, read_request(1, 2, 0, 20), with_crc("01 02 03 00 00 02"));
    struct sample sample = polled(rig);
    assert_field(&sample, FIELD_CYCLES, 7);
    assert_field(&sample, FIELD_VOLTAGE, 48000);
    assert_field(&sample, FIELD_CHARGE_ENABLED, true);
    rig_free(rig);
}

TEST(same_content_is_the_same_driver_and_an_edit_a_new_one)
{
    const struct driver *first = written_map(READS VOLTAGE);
    assert_ptr_equal(written_map(READS VOLTAGE), first);
    const struct driver *edited = written_map(READS VOLTAGE "baud: 19200\n");
    assert_int_equal(edited->default_baud, 19200);
    assert_int_equal(first->default_baud, 9600);
    assert_string_equal(first->name, "board");
}

TEST(mistakes_are_named_with_their_line)
{
    static const char *const cases[][2] = {
        {"version: 2\nnew: 1\n", "board.yaml:1: "},
        {VOLTAGE, "needs either \"reads\" (Modbus) or \"frames\" (CAN)"},
        {"raeds: []\n", "(did you mean \"reads\"?)"},
        {READS, "\"fields\""},
        {READS VOLTAGE "baud: 9601\n", "board.yaml:3: "},
        {"reads: [{function: 6, start: 0, count: 1}]\n" VOLTAGE, "\"function\""},
        {"reads: [{function: 3, start: 65535, count: 2}]\n" VOLTAGE, "past the last address"},
        {"reads: [{function: 3, start: 0, count: 1, every: once}]\n" VOLTAGE,
         "no field is read at each poll"},
        {"reads:\n- {function: 3, start: 0, count: 2}\n- {function: 3, start: 1, count: 2}\n" VOLTAGE,
         ":3: this read overlaps the one that starts at 0"},
        {"reads:\n- {function: 3, start: 0, count: 2}\n- {function: 4, start: 0, count: 2}\n" VOLTAGE,
         ":4: functions 3 and 4 both read address 0"},
        {"reads:\n- {function: 3, start: 0, count: 2000}\n- {function: 4, start: 0, count: 49}\n" VOLTAGE,
         ":3: the reads add up to more than 2048"},
        {"address_step: 2\n" FIELDS "cycles: {register: 1}", "a register has an even address"},
        {FIELDS "voltage: {register: 0}", ":3: unknown field \"voltage\" (did you mean \"voltage_v\"?)"},
        {FIELDS "power_w: {register: 0}", "computed from other fields"},
        {FIELDS "voltage_v: {register: 0, scael: 2}", "(did you mean \"scale\"?)"},
        {FIELDS "voltage_v: {register: 40001}", "40001 is 0"},
        {FIELDS "voltage_v: {register: 3, type: u32}", ":3: no read covers register 3 (0x0003) to the end"},
        {FIELDS "voltage_v: {register: 0, scale: 1/0}", "\"scale\" must be"},
        {FIELDS "voltage_v: {register: 0, scale: 10mV}", "\"scale\" must be"},
        {FIELDS "voltage_v: {register: 0, type: u8}", "half a register"},
        {FIELDS "voltage_v: {register: 0, word_order: low_first}", "is for u32 and s32"},
        {FIELDS "voltage_v: {frame: 0x100}", "this map describes Modbus reads"},
        {FIELDS "voltage_v:", "needs a \"register\""},
        {FIELDS "charge_enabled: {register: 0, bit: 16}", "bits 0 to 15"},
        {FIELDS "charge_enabled: {coil: 0}", "no read covers coil 0"},
        {FIELDS "cells_v: {register: 0}", "needs a \"count\""},
        {FIELDS "cells_v: {register: 0, count: 5}", "no read covers register 4"},
        {FIELDS "warnings: [{register: 0, bits: {0: soc_lo}}]", "(did you mean \"soc_low\"?)"},
        {FIELDS "warnings: [{register: 0}]", "needs \"bits\", \"codes\" or \"coils\""},
        {READS VOLTAGE "reject: [{field: current_a, above: 1}]", "which current_a is not"},
        {READS VOLTAGE "reject: [{field: voltage_v, above: 60, below: 40}]", "one entry for each side"},
        {"frames: [0x100]\nfields: {}", "\"byte_order\""},
        {"frames: [351]\nbyte_order: big\n", "with its 0x"},
        {CAN_FIELDS "voltage_v: {frame: 0x100, byte: 7, type: u16}", ":4: this runs to byte 8"},
        {CAN_FIELDS "voltage_v: {frame: 0x101, byte: 0, type: u16}", "frame 0x101 is not listed"},
        {CAN_FIELDS "voltage_v: {frame: 0x100, byte: 0}", "needs a \"type\""},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        struct error error;
        if (map_driver_load(scratch_file("board.yaml", chars(cases[i][0])), &error))
            fail_msg("accepted: %s", cases[i][0]);
        assert_contains(error.message, cases[i][1]);
        assert_contains(error.message, "board.yaml:");
        assert_int_equal(error.kind, ERROR_INVALID);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(numbers_are_read_in_every_order_and_width),
        cmocka_unit_test(booleans_and_codes_compare_with_a_value),
        cmocka_unit_test(count_register_cannot_lead_past_the_list),
        cmocka_unit_test(split_read_goes_on_by_the_address_step),
        cmocka_unit_test(each_function_is_an_address_space_of_its_own),
        cmocka_unit_test(same_content_is_the_same_driver_and_an_edit_a_new_one),
        cmocka_unit_test(mistakes_are_named_with_their_line),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
