#include "protocols/map/writes.h"

#include "lib/base/text.h"
#include "protocols/map/registers.h"

#include <ctype.h>
#include <inttypes.h>
#include <stdlib.h>

static bool fetch_block(struct device *device, size_t block, struct image *image, struct error *error)
{
    const struct map *map = device->driver->data;
    return registers_fetch(device, block, map->blocks[block].span, image, error);
}

static bool lies_in(const struct mapping *mapping, size_t block)
{
    for (size_t i = 0; i < mapping->count; i++)
        if (mapping->sources[i].block == block)
            return true;
    return (mapping->present.size > 0 && mapping->present.block == block) ||
           (mapping->length.size > 0 && mapping->length.block == block && mapping->default_length == 0);
}

/*
 * A poll gets by without its optional reads, and so may have skipped the very values that give a board away.
 */
static bool is_evidence(const struct map *map, size_t block)
{
    for (size_t i = 0; i < map->rejection_count; i++)
        if (lies_in(&map->mappings[map->rejections[i].field], block))
            return true;
    if (map->mappings[FIELD_VOLTAGE].count == 0)
        return map->blocks[block].measures;
    return lies_in(&map->mappings[FIELD_VOLTAGE], block) || lies_in(&map->mappings[FIELD_CELLS], block);
}

/*
 * Unlike the scan, this lets an impossible temperature pass: a pack with a broken probe must still switch
 * off.
 */
static bool prove_board(struct device *device, struct error *error)
{
    const struct map *map = device->driver->data;
    const struct registers *state = device->state;
    struct image image = state->image;
    struct sample sample = {0};
    bool any_address = device->any_address;
    bool answered = true;

    device->any_address = false;
    for (size_t i = 0; answered && i < map->block_count; i++)
        answered = !is_evidence(map, i) || fetch_block(device, i, &image, error);
    device->any_address = any_address;
    if (!answered || !image_decode(&image, map, &sample, error))
        return false;
    return registers_add_up(map, &sample) ||
           failure(
               error, ERROR_REFUSED,
               "the cells do not add up to the pack's voltage, so the board may serve another map than %s",
               map->name);
}

static void add_parameter(const struct map *map, size_t index, const struct image *image,
                          struct param_set *set)
{
    const struct parameter *parameter = &map->changes.parameters[index];
    int64_t raw;
    struct param *param =
        image_get(image, &parameter->source, &raw) ? param_set_add(set, parameter->name) : NULL;
    if (!param)
        return;
    param->kind = parameter->kind;
    param->access = parameter->access;
    param->value = parameter_value(parameter, raw);
    param->least = parameter->least;
    param->most = parameter->most;
    param->step = MAX(parameter->factor, -parameter->factor);
    param->note = parameter->note[0] ? parameter->note : NULL;
    param->tag = index;
}

/* Only an exception shows that a board lacks an optional read. Silence would leave holes in a backup. */
static bool read_parameters(struct device *device, struct param_set *set, struct error *error)
{
    const struct map *map = device->driver->data;
    const struct registers *state = device->state;
    struct image image = {0};
    for (size_t i = 0; i < map->block_count; i++)
        if (map->blocks[i].configures && !fetch_block(device, i, &image, error) &&
            !(map->blocks[i].optional && state->client.refused))
            return false;
    for (size_t i = 0; i < map->changes.parameter_count; i++)
        add_parameter(map, i, &image, set);
    return set->count > 0;
}

static bool write_span(struct device *device, struct span span, struct bytes values, struct error *error)
{
    struct registers *state = device->state;
    /* A field that is seldom read may be about to change. */
    for (size_t i = 0; i < COUNT_OF(state->schedules); i++)
        state->schedules[i].due_us = 0;
    return client_write(&state->client, device, span, values, error);
}

static bool write_parameter(struct device *device, const struct param *param, int64_t value,
                            struct error *error)
{
    const struct map *map = device->driver->data;
    const struct parameter *parameter = &map->changes.parameters[param->tag];
    const struct source *source = &parameter->source;
    struct image image = {0};
    size_t offset;
    struct span span = source_span(map, source, &offset);
    int64_t raw;

    if (parameter->access == PARAM_READ_ONLY)
        return failure(error, ERROR_UNSUPPORTED, "it is read-only: %s", parameter->note);
    if (!parameter_raw(parameter, value, &raw))
        return failure(error, ERROR_REFUSED, "the value does not fit the board's register");
    bool shares_registers = source->width < 8 * span_size(span);
    if (shares_registers && !registers_fetch(device, source->block, span, &image, error))
        return false;
    image_put(&image, source, raw);
    return write_span(device, span, (struct bytes){image.data + offset, span_size(span)}, error);
}

static bool send_command(struct device *device, const struct command *command, size_t index,
                         struct error *error)
{
    struct image scratch = {0};
    return write_span(device, command->span, command_bytes(command, index, &scratch), error);
}

static bool set_switch(struct device *device, UNUSED const struct sample *now, enum pack_switch which,
                       bool on, struct error *error)
{
    const struct map *map = device->driver->data;
    return send_command(device, &map->changes.switches[which], on, error);
}

/* 15 for "15.30" or "V15.30"; 0 for a text that does not start with a version. */
static int64_t major_version(const char *text)
{
    text += tolower((unsigned char)*text) == 'v';
    return isdigit((unsigned char)*text) ? strtoll(text, NULL, 10) : 0;
}

static bool check_firmware(struct device *device, struct error *error)
{
    const struct map *map = device->driver->data;
    struct image image = {0};
    struct identity identity = {0};
    if (!fetch_block(device, map->texts[TEXT_FIRMWARE].block, &image, error)) {
        error_prefix(error, "the command depends on the firmware version, which cannot be read: ");
        return false;
    }
    image_identify(&image, map, &identity);
    return major_version(identity.firmware) >= map->changes.least_firmware ||
           failure(error, ERROR_REFUSED,
                   "the firmware is \"%s\", and before version %" PRId64
                   " the shutdown register may mean something else; nothing was written",
                   identity.firmware, map->changes.least_firmware);
}

static bool send_shutdown(struct device *device, UNUSED bool storage, struct error *error)
{
    const struct map *map = device->driver->data;
    return send_command(device, &map->changes.shutdown, 0, error);
}

void writes_attach(struct map *map)
{
    struct changes *changes = &map->changes;
    changes->param_ops.read = read_parameters;
    changes->param_ops.orders = changes->orders;
    for (size_t i = 0; i < changes->parameter_count; i++)
        if (changes->parameters[i].access != PARAM_READ_ONLY)
            changes->param_ops.write = write_parameter;
    changes->shutdown_ops = (struct shutdown_ops){
        .caveat = changes->caveat[0] ? changes->caveat : NULL,
        .check = changes->least_firmware > 0 ? check_firmware : NULL,
        .send = send_shutdown,
    };
    map->driver.writes = (struct write_ops){
        .prove_board = map->driver.can ? NULL : prove_board,
        .params = changes->parameter_count > 0 ? &changes->param_ops : NULL,
        .set_switch = changes->switches[SWITCH_CHARGE].span.count > 0 ? set_switch : NULL,
        .shutdown = changes->shutdown.span.count > 0 ? &changes->shutdown_ops : NULL,
    };
}
