/* The shipped Modbus maps, against registers laid out from the vendors' tables. */
#include "lib/base/files.h"
#include "tests/support/map_check.h"

#include <stdlib.h>
#include <string.h>

static const char *const modbus_maps[] = {"pace-modbus", "jk-modbus", "seplos-modbus", "eg4-modbus"};

#define PACE_4S [1] = 1320, [15] = 3301, 3302, 3303, 3304
#define EG4_4S [0] = 1320, [2] = 3301, 3302, 3303, 3304, [36] = 4
/* The index of a JK address in the read that starts at 0x128A. */
#define JK(address) (((address)-0x128A) / 2)
#define JK_52V [JK(0x1290) + 1] = 52000

static struct sample read_pace(const uint16_t (*registers)[37])
{
    struct rig *rig = rig_new(shipped_map("pace-modbus"), 1);
    serve(rig, 3, 0, *registers);
    struct sample sample = polled(rig);
    rig_free(rig);
    return sample;
}

static struct sample read_eg4(const uint16_t (*registers)[39])
{
    struct rig *rig = rig_new(shipped_map("eg4-modbus"), 2);
    serve(rig, 3, 0, *registers);
    struct sample sample = polled(rig);
    rig_free(rig);
    return sample;
}

static struct sample read_jk(const uint16_t (*live)[36])
{
    const uint16_t cells[37] = {3301, 3302, 0, 3304, 1234, [33] = 0x000B};
    const uint16_t probes[3] = {999, 240, 250};
    struct rig *rig = rig_new(shipped_map("jk-modbus"), 1);
    serve(rig, 3, 0x128A, *live);
    serve(rig, 3, 0x1200, cells);
    serve(rig, 3, 0x12F8, probes);
    struct sample sample = polled(rig);
    rig_free(rig);
    return sample;
}

TEST(pace_registers_are_numbered_in_decimal)
{
    struct sample sample = read_pace(&(const uint16_t[37]){PACE_4S, [31] = 251, [35] = 301});
    assert_series_reads(&sample, FIELD_CELLS, "3301 3302 3303 3304");
    assert_field(&sample, FIELD_MOS_TEMPERATURE, 30100);
    assert_field(&sample, FIELD_VOLTAGE, 13200);
}

TEST(pace_bits_12_to_14_differ_between_warnings_and_protections)
{
    struct sample sample = read_pace(&(const uint16_t[37]){PACE_4S, [9] = 0x1000, [10] = 0x9000});
    assert_conditions(&sample, FIELD_WARNINGS, AMBIENT_OVERTEMPERATURE);
    assert_conditions(&sample, FIELD_PROTECTIONS, MOS_OVERTEMPERATURE);
}

TEST(pace_puts_cell_before_pack_and_eg4_pack_before_cell)
{
    struct sample pace = read_pace(&(const uint16_t[37]){PACE_4S, [10] = 1});
    struct sample eg4 = read_eg4(&(const uint16_t[39]){EG4_4S, [27] = 1});
    assert_conditions(&pace, FIELD_PROTECTIONS, CELL_OVERVOLTAGE);
    assert_conditions(&eg4, FIELD_PROTECTIONS, PACK_OVERVOLTAGE);
}

TEST(pace_drops_empty_slots_but_shows_a_dead_cell)
{
    struct sample sample = read_pace(&(const uint16_t[37]){
        [1] = 990, [15] = 3301, 0, 0xFFFF, 3304, 0xFFFF, [31] = 200, 0x7FFF, 0, 0x8000, 0x7FFF});
    assert_series_reads(&sample, FIELD_CELLS, "3301 0 ? 3304");
    assert_series_reads(&sample, FIELD_TEMPERATURES, "20000 ? 0");
    assert_false(sample_has(&sample, FIELD_MOS_TEMPERATURE));
}

TEST(current_is_signed_and_capacity_is_not)
{
    struct sample sample = read_pace(&(const uint16_t[37]){[0] = 0x8000, PACE_4S, [4] = 40000, 0xFFFF});
    assert_field(&sample, FIELD_CURRENT, -327680);
    assert_field(&sample, FIELD_REMAINING, 400000);
    assert_field(&sample, FIELD_FULL, 655350);
    sample = read_pace(&(const uint16_t[37]){[0] = 0x7FFF, PACE_4S});
    assert_field(&sample, FIELD_CURRENT, 327670);
}

TEST(pace_with_another_protocol_selected_publishes_nothing)
{
    const uint16_t registers[37] = {[1] = 5300, [15] = 1500, 3000, 25000};
    struct rig *rig = rig_new(shipped_map("pace-modbus"), 1);
    serve(rig, 3, 0, registers);
    assert_poll_fails(rig, ERROR_BAD_REPLY, "(cells_v reads 25): set the port's protocol to PACE_MODBUS");
    rig_free(rig);
}

TEST(eg4_master_pack_is_an_error_not_a_reading)
{
    const uint16_t registers[39] = {[21] = 80, 5300, 12};
    struct rig *rig = rig_new(shipped_map("eg4-modbus"), 1);
    serve(rig, 3, 0, registers);
    assert_poll_fails(rig, ERROR_BAD_REPLY, "the pack that talks to the inverter serves another map");
    rig_free(rig);
}

TEST(eg4_keeps_two_probes_at_zero_degrees_and_drops_the_filler)
{
    struct sample sample = read_eg4(&(const uint16_t[39]){EG4_4S});
    assert_series_reads(&sample, FIELD_TEMPERATURES, "0 0");
    sample = read_eg4(&(const uint16_t[39]){EG4_4S, [33] = 0x05FB, 0x0007});
    assert_series_reads(&sample, FIELD_TEMPERATURES, "5000 -5000 0 7000");
}

TEST(eg4_has_health_first_capacity_in_milliamp_seconds_and_no_switches)
{
    struct sample sample = read_eg4(&(const uint16_t[39]){EG4_4S, [23] = 99, 40, [31] = 0x2AEA, 0x5400});
    assert_field(&sample, FIELD_SOH, 99000);
    assert_field(&sample, FIELD_SOC, 40000);
    assert_field(&sample, FIELD_FULL, 200000);
    assert_series_reads(&sample, FIELD_CELLS, "3301 3302 3303 3304");
    assert_false(sample_has(&sample, FIELD_CHARGE_ENABLED));
}

TEST(eg4_current_in_another_unit_takes_only_an_edited_copy)
{
    size_t size;
    struct error error;
    char *yaml = file_read("config/maps/eg4-modbus.yaml", 10000, &size, &error);
    assert_non_null(yaml);
    char *scale = strstr(yaml, "type: s16, scale: 0.01");
    assert_non_null(scale);
    char *edited = xasprintf("%.*stype: s16, scale: 0.1%s", (int)(scale - yaml), yaml, strchr(scale, '}'));

    const uint16_t registers[39] = {EG4_4S, [1] = 125};
    struct rig *rig = rig_new(written_map(edited), 1);
    serve(rig, 3, 0, registers);
    struct sample sample = polled(rig);
    assert_field(&sample, FIELD_CURRENT, 12500);
    rig_free(rig);
    free(edited);
    free(yaml);
}

TEST(jk_addresses_count_bytes)
{
    struct sample sample = read_jk(&(const uint16_t[36]){JK_52V, [JK(0x1298)] = 0xFFFE, 0x7960,
                                                         [JK(0x12A6)] = 0x0237, [JK(0x12B8)] = 0x6201});
    assert_field(&sample, FIELD_VOLTAGE, 52000);
    assert_field(&sample, FIELD_CURRENT, -100000);
    assert_field(&sample, FIELD_SOC, 55000);
    assert_field(&sample, FIELD_SOH, 98000);
}

TEST(jk_cells_and_probes_follow_their_masks)
{
    struct sample sample =
        read_jk(&(const uint16_t[36]){JK_52V, [JK(0x129C)] = 210, 220, [JK(0x12D0)] = 0x2B00});
    assert_series_reads(&sample, FIELD_CELLS, "3301 3302 ? 3304");
    assert_series_reads(&sample, FIELD_TEMPERATURES, "21000 25000");
    assert_false(sample_has(&sample, FIELD_BALANCING));
}

TEST(jk_switches_are_the_mosfets_state)
{
    struct sample sample = read_jk(&(const uint16_t[36]){JK_52V, [JK(0x12C0)] = 0x0001});
    assert_field(&sample, FIELD_CHARGE_ENABLED, false);
    assert_field(&sample, FIELD_DISCHARGE_ENABLED, true);
}

TEST(jk_password_reminder_is_no_alarm_and_full_is_no_protection)
{
    struct sample sample = read_jk(&(const uint16_t[36]){JK_52V, [JK(0x12A0)] = 0x0008, 0x0010});
    assert_conditions(&sample, FIELD_PROTECTIONS, "");
    assert_conditions(&sample, FIELD_WARNINGS, "full_or_cell_overvoltage");
}

static void drop_every_other_reply(struct rig *rig, UNUSED struct bytes request, struct writer *reply)
{
    if (rig->sent_count % 2 == 1)
        reply->size = 0;
}

TEST(jk_that_ignores_half_its_requests_is_read_whole)
{
    struct rig *rig = rig_with_pack(shipped_map("jk-modbus"), 1);
    rig->tamper = drop_every_other_reply;
    struct sample sample = polled(rig);
    assert_field(&sample, FIELD_VOLTAGE, 52800);
    assert_field(&sample, FIELD_CELL_MIN, 3300);
    assert_series_reads(&sample, FIELD_TEMPERATURES, "25000 25000 25000 25000");
    rig_free(rig);
}

TEST(jk_is_only_read_in_short_pieces_and_never_at_its_passwords)
{
    struct rig *rig = rig_with_pack(shipped_map("jk-modbus"), 0);
    struct identity identity;
    struct error error;
    polled(rig);
    assert_ok(device_identify(&rig->device, &identity, &error), error);
    assert_string_equal(identity.model, "jk-modbus");
    assert_int_equal(rig->sent_count, 5);
    for (size_t i = 0; i < rig->sent_count; i++) {
        struct reader request = reader_of(rig->sent[i]);
        assert_int_equal(read_u16(&request), 0x0003);
        unsigned start = read_u16(&request);
        unsigned count = read_u16(&request);
        assert_in_range(count, 1, 40);
        assert_in_range(start + 2 * count, 0x1000, 0x1438);
    }
    rig_free(rig);
}

static struct rig *seplos_answering(const char *coils)
{
    const uint16_t totals[18] = {5280, [15] = 150, 90};
    const uint16_t cells[26] = {3301, [15] = 3316, 2731, 2831, 2631, 2741, 2731, 2731, 2731, 2731};
    struct rig *rig = rig_new(shipped_map("seplos-modbus"), 0);
    serve(rig, 4, 0x1000, totals);
    serve(rig, 4, 0x1100, cells);
    if (coils)
        rig_reply(rig, read_request(0, 1, 0x1200, 144), with_crc(coils));
    return rig;
}

TEST(seplos_answers_at_address_0_with_its_flags_in_coils)
{
    struct rig *rig = seplos_answering("00 01 12 0000 0000 0000 0180 3F 09 00 00 00 00 00 02 FF 00");
    struct sample sample = polled(rig);
    assert_conditions(&sample, FIELD_WARNINGS, CELL_OVERVOLTAGE);
    assert_conditions(&sample, FIELD_PROTECTIONS, CELL_UNDERVOLTAGE);
    assert_field(&sample, FIELD_BALANCING, 0x8001);
    assert_field(&sample, FIELD_DISCHARGE_ENABLED, false);
    assert_field(&sample, FIELD_CHARGE_ENABLED, true);
    assert_field(&sample, FIELD_DISCHARGE_CURRENT_LIMIT, 150000);
    rig_free(rig);
}

TEST(seplos_state_coils_are_no_faults)
{
    struct rig *rig = seplos_answering("00 01 12 0000 0000 0000 0000 3F 00 00 40 00 00 00 0F FF 00");
    struct sample sample = polled(rig);
    assert_conditions(&sample, FIELD_WARNINGS, "");
    assert_conditions(&sample, FIELD_PROTECTIONS, "");
    rig_free(rig);
}

TEST(seplos_without_its_counts_has_16_cells_and_4_probes_and_unread_flags_are_unknown)
{
    struct rig *rig = seplos_answering(NULL);
    struct sample sample = polled(rig);
    assert_int_equal(sample.cells_mv.count, 16);
    assert_series_reads(&sample, FIELD_TEMPERATURES, "0 10000 -10000 1000");
    assert_conditions(&sample, FIELD_PROTECTIONS, "unknown");
    assert_false(sample_has(&sample, FIELD_CHARGE_ENABLED));
    rig_free(rig);
}

TEST(simulated_boards_report_their_pack)
{
    for (size_t i = 0; i < COUNT_OF(modbus_maps); i++) {
        struct rig *rig = rig_with_pack(shipped_map(modbus_maps[i]), 3);
        struct sample *now = &rig->packs[0].now;
        now->cells_mv = (struct series){3, {3100, 3200, 3651}};
        now->temperatures_mc = (struct series){2, {-7000, 0}};
        sample_set(now, FIELD_CURRENT, -87650);
        conditions_add(&now->protections, SHORT_CIRCUIT);
        struct sample sample = polled(rig);
        assert_series_reads(&sample, FIELD_CELLS, "3100 3200 3651");
        assert_series_reads(&sample, FIELD_TEMPERATURES, "-7000 0");
        assert_field(&sample, FIELD_CURRENT, -87650);
        assert_conditions(&sample, FIELD_PROTECTIONS, SHORT_CIRCUIT);
        rig_free(rig);
    }
}

static void assert_answer(const char *map, const char *request, const char *expected)
{
    struct rig *rig = rig_with_pack(shipped_map(map), 1);
    uint8_t data[300];
    struct writer reply = writer_of(data, sizeof data);
    rig->packs[0].board->answer(&rig->packs[0], with_crc(request), 0, &reply);
    assert_true(bytes_equal(writer_bytes(&reply), *expected ? with_crc(expected) : hex("")));
    rig_free(rig);
}

TEST(simulated_boards_refuse_what_their_map_lacks)
{
    assert_answer("jk-modbus", "01 03 1290 0002", "01 03 04 0000 CE40");
    assert_answer("jk-modbus", "01 03 1291 0001", "01 83 02");
    assert_answer("pace-modbus", "01 03 0024 0002", "01 83 02");
    assert_answer("pace-modbus", "01 03 0000 0000", "01 83 03");
    assert_answer("pace-modbus", "01 04 0000 0001", "01 84 01");
    assert_answer("pace-modbus", "01 10 0000 0001 02 0000", "01 90 02");
    assert_answer("pace-modbus", "00 03 0000 0001", "");
    assert_answer("seplos-modbus", "01 01 1277 0003", "01 01 01 06");
}

TEST(replay_serves_a_part_of_a_recorded_read)
{
    const struct driver *jk = shipped_map("jk-modbus");
    uint8_t data[32];
    struct writer reply = writer_of(data, sizeof data);
    struct bytes request = read_request(1, 3, 0x1200, 3);
    struct bytes recorded = with_crc("01 03 06 000A 000B 000C");
    assert_false(map_sim_replay_part(jk, request, recorded, read_request(1, 3, 0x1204, 2), &reply));
    assert_false(map_sim_replay_part(jk, request, recorded, read_request(2, 3, 0x1202, 2), &reply));
    assert_true(map_sim_replay_part(jk, request, recorded, read_request(1, 3, 0x1202, 2), &reply));
    assert_true(bytes_equal(writer_bytes(&reply), with_crc("01 03 04 000B 000C")));
}

/* Like many real boards, answers any read: with the registers that it has, and zeros for the rest. */
static void answer_anything(struct rig *rig, struct bytes request, struct writer *reply)
{
    struct reader reader = reader_of(request);
    int unit = read_u8(&reader);
    int function = read_u8(&reader);
    unsigned start = read_u16(&reader);
    uint16_t registers[125] = {0};
    size_t count = read_u16(&reader);
    if (function == 1 || reply->size > 5)
        return;
    for (unsigned i = 0; i < count; i++) {
        reply->size = 0;
        rig->packs[0].board->answer(&rig->packs[0], read_request(unit, function, start + i, 1), 0, reply);
        reader = reader_of(bytes_slice(writer_bytes(reply), 3, reply->size == 7 ? 2 : 0));
        registers[i] = read_u16(&reader);
    }
    reply->size = 0;
    write_bytes(reply, registers_reply(unit, function, registers, count));
}

static void assert_probe(const struct driver *asking, const struct driver *board, int64_t current_ma,
                         size_t cells)
{
    struct rig *rig = rig_new(asking, 1);
    struct sim_pack *pack = rig_add_pack(rig, map_sim_board(board), 1);
    struct error error;
    pack->driver = board;
    pack->now.cells_mv.count = cells;
    sample_set(&pack->now, FIELD_VOLTAGE, 3300 * (int64_t)cells);
    sample_set(&pack->now, FIELD_CURRENT, current_ma);
    rig->tamper = answer_anything;
    bool found = asking->probe(&rig->device, &error);
    if (found != (asking == board))
        fail_msg("%s on a board of %s: %s", asking->name, board->name, found ? "found" : error.message);
    assert_true(found || error.kind == ERROR_BAD_REPLY);
    rig_free(rig);
}

TEST(probe_tells_the_four_maps_apart)
{
    for (size_t asking = 0; asking < COUNT_OF(modbus_maps); asking++)
        for (size_t board = 0; board < COUNT_OF(modbus_maps); board++)
            for (int64_t current_ma = -52800; current_ma <= 52800; current_ma += 13200)
                for (size_t cells = 4; cells <= 16; cells *= 2)
                    assert_probe(shipped_map(modbus_maps[asking]), shipped_map(modbus_maps[board]),
                                 current_ma, cells);
}

TEST(silence_costs_a_probe_and_a_lost_pack_one_request)
{
    for (size_t i = 0; i < COUNT_OF(modbus_maps); i++) {
        struct rig *rig = rig_new(shipped_map(modbus_maps[i]), 1);
        struct error error;
        assert_false(rig->device.driver->probe(&rig->device, &error));
        assert_int_equal(error.kind, ERROR_NO_ANSWER);
        assert_int_equal(rig->sent_count, 1);
        rig->device.failing = true;
        assert_poll_fails(rig, ERROR_NO_ANSWER, "no answer");
        assert_int_equal(rig->sent_count, 2);
        rig_free(rig);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(pace_registers_are_numbered_in_decimal),
        cmocka_unit_test(pace_bits_12_to_14_differ_between_warnings_and_protections),
        cmocka_unit_test(pace_puts_cell_before_pack_and_eg4_pack_before_cell),
        cmocka_unit_test(pace_drops_empty_slots_but_shows_a_dead_cell),
        cmocka_unit_test(current_is_signed_and_capacity_is_not),
        cmocka_unit_test(pace_with_another_protocol_selected_publishes_nothing),
        cmocka_unit_test(eg4_master_pack_is_an_error_not_a_reading),
        cmocka_unit_test(eg4_keeps_two_probes_at_zero_degrees_and_drops_the_filler),
        cmocka_unit_test(eg4_has_health_first_capacity_in_milliamp_seconds_and_no_switches),
        cmocka_unit_test(eg4_current_in_another_unit_takes_only_an_edited_copy),
        cmocka_unit_test(jk_addresses_count_bytes),
        cmocka_unit_test(jk_cells_and_probes_follow_their_masks),
        cmocka_unit_test(jk_switches_are_the_mosfets_state),
        cmocka_unit_test(jk_password_reminder_is_no_alarm_and_full_is_no_protection),
        cmocka_unit_test(jk_that_ignores_half_its_requests_is_read_whole),
        cmocka_unit_test(jk_is_only_read_in_short_pieces_and_never_at_its_passwords),
        cmocka_unit_test(seplos_answers_at_address_0_with_its_flags_in_coils),
        cmocka_unit_test(seplos_state_coils_are_no_faults),
        cmocka_unit_test(seplos_without_its_counts_has_16_cells_and_4_probes_and_unread_flags_are_unknown),
        cmocka_unit_test(simulated_boards_report_their_pack),
        cmocka_unit_test(simulated_boards_refuse_what_their_map_lacks),
        cmocka_unit_test(replay_serves_a_part_of_a_recorded_read),
        cmocka_unit_test(probe_tells_the_four_maps_apart),
        cmocka_unit_test(silence_costs_a_probe_and_a_lost_pack_one_request),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
