/*
 * This does not use libmodbus's server: that stays silent at address 0, and its flat table of registers would
 * repeat a driver's mistakes about the address step instead of showing them.
 */
#include "protocols/map/sim.h"

#include "lib/base/text.h"
#include "protocols/map/rtu.h"
#include "protocols/map/sim_encode.h"
#include "protocols/map/sim_writes.h"

#include <modbus.h>
#include <stdio.h>

/* Unit, function, address, count and the number of bytes. */
#define WRITE_HEAD_SIZE 7

static void finish_frame(struct writer *reply, size_t start)
{
    write_u16le(reply, crc16_modbus(bytes_slice(writer_bytes(reply), start, reply->size)));
}

static void write_exception(struct writer *reply, int unit, unsigned function, int code)
{
    size_t start = reply->size;
    write_u8(reply, unit);
    write_u8(reply, function | EXCEPTION_FLAG);
    write_u8(reply, code);
    finish_frame(reply, start);
}

static void write_values(struct writer *reply, int unit, struct span span, struct bytes values)
{
    size_t start = reply->size;
    write_u8(reply, unit);
    write_u8(reply, span.function);
    if (function_reads_bits(span.function)) {
        write_u8(reply, (int64_t)(values.size + 7) / 8);
        for (size_t i = 0; i < values.size; i += 8)
            write_u8(reply,
                     modbus_get_byte_from_bits(values.data, (int)i, (unsigned)MIN(8, values.size - i)));
    } else {
        write_u8(reply, (int64_t)values.size);
        write_bytes(reply, values);
    }
    finish_frame(reply, start);
}

/* Returns 0, or the exception that the read earns. */
static int look_up(const struct sim_pack *pack, struct span span, uint8_t *values)
{
    const struct map *map = pack->driver->data;
    bool served = false;
    for (size_t i = 0; i < map->block_count; i++)
        served = served || map->blocks[i].span.function == span.function;
    if (!served)
        return MODBUS_EXCEPTION_ILLEGAL_FUNCTION;
    if (!rtu_count_is_valid(span))
        return MODBUS_EXCEPTION_ILLEGAL_DATA_VALUE;

    struct image image = {0};
    size_t found = 0;
    sim_writes_image(&image, pack);
    for (const struct block *block = map->blocks; block < map->blocks + map->block_count; block++) {
        struct overlap overlap = span_overlap(map, block->span, span);
        struct writer writer = writer_of(values + overlap.in_second, overlap.size);
        write_bytes(&writer, (struct bytes){image.data + block->offset + overlap.in_first, overlap.size});
        found += overlap.size;
    }
    return found == span_size(span) ? 0 : MODBUS_EXCEPTION_ILLEGAL_DATA_ADDRESS;
}

static void answer_write(struct sim_pack *pack, struct span span, struct bytes values, struct writer *reply)
{
    size_t start = reply->size;
    int exception = sim_writes_take(pack, span, values);
    if (exception) {
        write_exception(reply, pack->reply_address, MODBUS_FC_WRITE_MULTIPLE_REGISTERS, exception);
        return;
    }
    write_u8(reply, pack->reply_address);
    write_u8(reply, MODBUS_FC_WRITE_MULTIPLE_REGISTERS);
    write_u16(reply, span.start);
    write_u16(reply, (int64_t)span.count);
    finish_frame(reply, start);
}

static void answer(struct sim_pack *pack, struct bytes request, UNUSED int64_t now_us, struct writer *reply)
{
    int unit;
    struct span span;
    uint8_t values[MODBUS_MAX_READ_BITS];
    bool is_read = rtu_parse_read(request, &unit, &span);
    if (unit != pack->address)
        return;
    if ((unsigned)span.function == MODBUS_FC_WRITE_MULTIPLE_REGISTERS) {
        span.function = FUNCTION_HOLDING_REGISTERS;
        answer_write(pack, span, bytes_slice(request, WRITE_HEAD_SIZE, span_size(span)), reply);
        return;
    }
    int exception = is_read ? look_up(pack, span, values) : MODBUS_EXCEPTION_ILLEGAL_FUNCTION;
    if (exception)
        write_exception(reply, pack->reply_address, span.function, exception);
    else
        write_values(reply, pack->reply_address, span, (struct bytes){values, span_size(span)});
}

static void broadcast(struct sim_pack *pack, struct sim_frames *frames)
{
    const struct map *map = pack->driver->data;
    struct image image = {0};
    image_encode(&image, map, pack);
    for (const struct block *block = map->blocks; block < map->blocks + map->block_count; block++)
        sim_frames_add(frames, block->id, (struct bytes){image.data + block->offset, block->size});
}

static void power_on(struct sim_pack *pack)
{
    struct identity *identity = &pack->identity;
    text_copy(identity->manufacturer, sizeof identity->manufacturer, "bmssim");
    text_copy(identity->model, sizeof identity->model, pack->driver->name);
    text_copy(identity->firmware, sizeof identity->firmware, "15");
    snprintf(identity->serial, sizeof identity->serial, "SIM%05d", MAX(pack->address, 0));
}

/* A board that lists no cells or probes can stand for a pack with any number. */
static size_t most_elements(const struct map *map, enum field_id id)
{
    return map->mappings[id].count > 1 ? map->mappings[id].count : CELLS_MAX;
}

struct sim_board map_sim_board_make(const struct driver *driver)
{
    return (struct sim_board){
        .turnaround_ms = 10,
        .most_cells = most_elements(driver->data, FIELD_CELLS),
        .most_probes = most_elements(driver->data, FIELD_TEMPERATURES),
        .state_size = sizeof(struct sim_writes),
        .power_on = power_on,
        .describe = driver->can ? NULL : sim_writes_describe,
        .scan_request = driver->can ? NULL : rtu_scan_request,
        .answer = driver->can ? NULL : answer,
        .broadcast = driver->can ? broadcast : NULL,
        .broadcast_interval_ms = 1000,
    };
}

const struct sim_board *map_sim_board(const struct driver *driver)
{
    static struct made {
        struct made *next;
        const struct driver *driver;
        struct sim_board board;
    } * all;

    for (struct made *made = all; made; made = made->next)
        if (made->driver == driver)
            return &made->board;

    struct made *made = xcalloc(1, sizeof *made);
    *made = (struct made){.next = all, .driver = driver, .board = map_sim_board_make(driver)};
    all = made;
    return &made->board;
}

bool map_sim_replay_part(const struct driver *driver, struct bytes recorded_request,
                         struct bytes recorded_reply, struct bytes request, struct writer *reply)
{
    int recorded_unit;
    int unit;
    struct span recorded;
    struct span span;
    uint8_t data[MODBUS_MAX_READ_BITS];
    struct writer values = writer_of(data, sizeof data);
    if (driver->scan_traffic != rtu_scan || !rtu_parse_read(recorded_request, &recorded_unit, &recorded) ||
        !rtu_parse_read(request, &unit, &span) || unit != recorded_unit || !rtu_count_is_valid(span) ||
        !rtu_count_is_valid(recorded) || crc16_modbus(recorded_reply) != 0 ||
        !rtu_unpack_reply(recorded_reply, unit, recorded, &values))
        return false;

    struct overlap overlap = span_overlap(driver->data, recorded, span);
    if (overlap.size < span_size(span))
        return false;
    write_values(reply, unit, span, bytes_slice(writer_bytes(&values), overlap.in_first, overlap.size));
    return true;
}
