#include "protocols/map/sim_writes.h"

#include "lib/base/number.h"
#include "lib/param/vocabulary.h"
#include "protocols/map/sim_encode.h"

#include <modbus.h>
#include <stdio.h>
#include <string.h>

/* The pack that a map's simulated pack voltages are meant for. */
#define SIMULATED_CELLS 16

static int64_t default_of(const struct parameter *parameter, const struct sim_pack *pack)
{
    const struct series *cells = sample_series(&pack->now, FIELD_CELLS);
    int64_t count = cells ? (int64_t)cells->count : SIMULATED_CELLS;
    struct param_term term;
    if (strcmp(parameter->name, "cell_count") == 0)
        return count * 1000;
    if (strcmp(parameter->name, "address") == 0)
        return (int64_t)pack->address * 1000;
    if (parameter->simulated != NOT_SIMULATED && param_term_find(parameter->name, &term) &&
        term.measure == MEASURE_PACK_VOLTAGE)
        return clamp(parameter->simulated * count / SIMULATED_CELLS,
                     MIN(parameter->least, parameter->simulated),
                     parameter->most > 0 ? parameter->most : INT64_MAX);
    return parameter->simulated;
}

/* A switch's register reads as what was asked for, whatever the MOSFET does. */
static void show_switch(struct image *image, const struct map *map, const struct command *command, bool on)
{
    for (const struct block *block = map->blocks; block < map->blocks + map->block_count; block++) {
        struct overlap overlap = span_overlap(map, block->span, command->span);
        struct source source = command->source;
        source.offset = block->offset + overlap.in_first;
        if (block->configures && overlap.size > 0 && overlap.size == source.size)
            image_put(image, &source, command->values[on]);
    }
}

void sim_writes_image(struct image *image, const struct sim_pack *pack)
{
    const struct map *map = pack->driver->data;
    const struct sim_writes *state = pack->state;
    image_encode(image, map, pack);
    for (size_t i = 0; i < map->changes.parameter_count; i++) {
        const struct parameter *parameter = &map->changes.parameters[i];
        int64_t value = default_of(parameter, pack);
        if (value != NOT_SIMULATED)
            image_put(image, &parameter->source, value / parameter->factor - parameter->offset);
    }
    for (size_t i = 0; i < COUNT_OF(pack->locked); i++)
        show_switch(image, map, &map->changes.switches[i], !pack->locked[i]);
    for (size_t i = 0; i < IMAGE_SIZE; i++) {
        image->known[i] = true;
        if (state->written.known[i])
            image->data[i] = state->written.data[i];
    }
}

static int64_t value_in(const struct image *image, const struct parameter *parameter)
{
    int64_t raw;
    return image_get(image, &parameter->source, &raw) ? parameter_value(parameter, raw) : 0;
}

static bool is_acceptable(const struct map *map, const struct image *image, const struct parameter *parameter)
{
    int64_t value = value_in(image, parameter);
    for (size_t i = 0; i < map->changes.param_ops.order_count; i++) {
        const struct parameter *lower = parameter_find(map, map->changes.orders[i].lower);
        const struct parameter *higher = parameter_find(map, map->changes.orders[i].higher);
        if ((lower == parameter || higher == parameter) && value_in(image, lower) >= value_in(image, higher))
            return false;
    }
    return value >= parameter->least && value <= parameter->most;
}

static int take_parameter(struct sim_pack *pack, struct span span, struct bytes values)
{
    const struct map *map = pack->driver->data;
    struct sim_writes *state = pack->state;
    struct image image = {0};
    size_t found = IMAGE_SIZE;

    sim_writes_image(&image, pack);
    for (size_t i = 0; i < map->changes.parameter_count; i++) {
        const struct parameter *parameter = &map->changes.parameters[i];
        size_t offset;
        struct span own = source_span(map, &parameter->source, &offset);
        if (parameter->access == PARAM_READ_ONLY || own.start != span.start || own.count != span.count)
            continue;
        found = offset;
        memcpy(image.data + offset, values.data, values.size);
        if (!is_acceptable(map, &image, parameter))
            return MODBUS_EXCEPTION_ILLEGAL_DATA_VALUE;
    }
    if (found == IMAGE_SIZE)
        return MODBUS_EXCEPTION_ILLEGAL_DATA_ADDRESS;
    memcpy(state->written.data + found, values.data, values.size);
    memset(state->written.known + found, true, values.size);
    return 0;
}

static bool is_command(const struct command *command, size_t index, struct span span, struct bytes values)
{
    struct image scratch = {0};
    return span_equal(command->span, span) && bytes_equal(command_bytes(command, index, &scratch), values);
}

static int take(struct sim_pack *pack, struct span span, struct bytes values)
{
    const struct changes *changes = &((const struct map *)pack->driver->data)->changes;
    if (!changes->param_ops.write && !pack->driver->writes.set_switch && !pack->driver->writes.shutdown)
        return MODBUS_EXCEPTION_ILLEGAL_FUNCTION;
    if (span.count == 0 || values.size != span_size(span))
        return MODBUS_EXCEPTION_ILLEGAL_DATA_VALUE;
    if (is_command(&changes->shutdown, 0, span, values)) {
        pack->powered_down = true;
        return 0;
    }
    bool known = span_equal(changes->shutdown.span, span);
    for (enum pack_switch which = SWITCH_CHARGE; which <= SWITCH_DISCHARGE; which++) {
        const struct command *command = &changes->switches[which];
        bool off = is_command(command, false, span, values);
        if (off || is_command(command, true, span, values)) {
            sim_pack_lock(pack, which, off);
            return 0;
        }
        known = known || span_equal(command->span, span);
    }
    return known ? MODBUS_EXCEPTION_ILLEGAL_DATA_VALUE : take_parameter(pack, span, values);
}

int sim_writes_take(struct sim_pack *pack, struct span span, struct bytes values)
{
    struct sim_writes *state = pack->state;
    int exception = take(pack, span, values);
    state->taken += exception == 0;
    state->refused += exception != 0;
    return exception;
}

void sim_writes_describe(const struct sim_pack *pack, json_t *shown)
{
    const struct map *map = pack->driver->data;
    const struct sim_writes *state = pack->state;
    json_t *registers = json_object();
    struct image image = {0};

    sim_writes_image(&image, pack);
    for (const struct block *block = map->blocks; block < map->blocks + map->block_count; block++) {
        struct reader reader = reader_of((struct bytes){image.data + block->offset, block->size});
        for (size_t i = 0; block->configures && i < block->span.count; i++) {
            char address[sizeof "0x12345678"];
            snprintf(address, sizeof address, "0x%04X", span_part(map, block->span, i, 1).start);
            json_object_set_new(registers, address, json_integer(read_u16(&reader)));
        }
    }
    json_object_set_new(shown, "registers", registers);
    json_object_set_new(shown, "writes", json_integer(state->taken));
    json_object_set_new(shown, "refused_writes", json_integer(state->refused));
}
