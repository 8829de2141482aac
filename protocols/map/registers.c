#include "protocols/map/registers.h"

#include "lib/base/clock.h"
#include "protocols/map/rtu.h"

#include <modbus.h>
#include <stdlib.h>

/* A read with a period is tried at each poll until it has failed this often, and then only now and then. */
#define EAGER_FAILURES 3
#define RETRY_MS (60 * MS_PER_S)

static int64_t now_us(const struct device *device)
{
    return link_now_us(device->channel->link);
}

/*
 * `*retries` falls to 0 once a request has used them all in vain, so that a dead board costs the bus little.
 */
static bool read_span(struct device *device, struct span span, unsigned *retries, struct writer *values,
                      struct error *error)
{
    struct registers *state = device->state;
    for (unsigned attempt = 0; !client_read(&state->client, device, span, values, error); attempt++) {
        if (state->client.refused || error_ends_exchange(error))
            return false;
        if (attempt == *retries) {
            *retries = 0;
            return false;
        }
    }
    return true;
}

static bool fetch(struct device *device, size_t block, struct span span, struct image *image,
                  unsigned *retries, struct error *error)
{
    const struct map *map = device->driver->data;
    size_t most = function_reads_bits(span.function) ? MODBUS_MAX_READ_BITS : map->most_registers;
    uint8_t data[IMAGE_SIZE];
    struct writer values = writer_of(data, sizeof data);

    for (size_t first = 0; first < span.count; first += most)
        if (!read_span(device, span_part(map, span, first, MIN(most, span.count - first)), retries, &values,
                       error))
            return false;
    image_store(image, map, block, span_overlap(map, map->blocks[block].span, span).in_first,
                writer_bytes(&values), now_us(device));
    return true;
}

bool registers_fetch(struct device *device, size_t block, struct span span, struct image *image,
                     struct error *error)
{
    const struct map *map = device->driver->data;
    unsigned retries = map->retries;
    return fetch(device, block, span, image, &retries, error);
}

/* Leaves the block either fresh or wholly unknown. */
static bool read_block(struct device *device, size_t index, unsigned *retries, struct error *error)
{
    const struct map *map = device->driver->data;
    struct registers *state = device->state;
    image_forget(&state->image, &map->blocks[index]);
    return fetch(device, index, map->blocks[index].span, &state->image, retries, error);
}

static void reschedule(struct schedule *schedule, const struct block *block, bool answered, int64_t now)
{
    schedule->failures = answered ? 0 : MIN(schedule->failures + 1, EAGER_FAILURES);
    if (answered)
        schedule->due_us = block->every_ms == EVERY_ONCE ? INT64_MAX : now + block->every_ms * US_PER_MS;
    else if (block->optional && schedule->failures == EAGER_FAILURES)
        schedule->due_us = now + MIN(block->every_ms, RETRY_MS) * US_PER_MS;
}

static bool registers_poll(struct device *device, struct sample *sample, struct error *error)
{
    const struct map *map = device->driver->data;
    struct registers *state = device->state;
    unsigned retries = device->failing ? 0 : map->retries;
    bool any_answered = false;
    bool any_failed = false;

    for (size_t i = 0; i < map->block_count; i++) {
        const struct block *block = &map->blocks[i];
        struct error problem;
        if (!block->measures || now_us(device) < state->schedules[i].due_us)
            continue;
        bool answered = read_block(device, i, &retries, &problem);
        reschedule(&state->schedules[i], block, answered, now_us(device));
        any_answered = any_answered || answered;
        if (answered)
            continue;

        /*
         * Until something is answered: a lost pack gets one request a poll, and a refusal means another map.
         */
        bool hopeless = !any_answered && (device->failing || state->client.refused);
        bool fatal = hopeless || !block->optional || error_ends_exchange(&problem);
        if (fatal || !any_failed)
            *error = problem;
        if (fatal)
            return false;
        any_failed = true;
    }
    if (!any_answered || !image_decode(&state->image, map, sample, error))
        return false;
    return sample->known != 0 ||
           failure(error, ERROR_BAD_REPLY, "the board answers, but with no value that %s knows", map->name);
}

static bool registers_identify(struct device *device, struct identity *identity, struct error *error)
{
    const struct map *map = device->driver->data;
    struct registers *state = device->state;
    unsigned retries = map->retries;
    for (size_t i = 0; i < map->block_count && !device->channel->link->settings.listen_only; i++) {
        const struct block *block = &map->blocks[i];
        if (block->identifies && image_known(&state->image, block->offset, block->size) < block->size &&
            !read_block(device, i, &retries, error) && error_ends_exchange(error))
            return false;
    }
    image_identify(&state->image, map, identity);
    return true;
}

bool registers_add_up(const struct map *map, const struct sample *sample)
{
    int64_t voltage_mv;
    if (!sample_get(sample, FIELD_VOLTAGE, &voltage_mv))
        return sample->known != 0 && map->mappings[FIELD_VOLTAGE].count == 0;

    const struct series *cells = sample_series(sample, FIELD_CELLS);
    if (!cells)
        return voltage_mv > 0 && map->mappings[FIELD_CELLS].count == 0;
    int64_t sum_mv = 0;
    for (size_t i = 0; i < cells->count; i++)
        sum_mv += cells->at[i] == ELEMENT_UNKNOWN ? 0 : cells->at[i];
    return voltage_mv > 0 && llabs(sum_mv - voltage_mv) <= voltage_mv / 4;
}

static bool registers_probe(struct device *device, struct error *error)
{
    const struct map *map = device->driver->data;
    struct registers *state = device->state;
    bool any_answered = false;
    for (size_t i = 0; i < map->block_count; i++) {
        unsigned retries = any_answered ? map->retries : 0;
        if (!map->blocks[i].measures || map->blocks[i].every_ms != 0)
            continue;
        if (read_block(device, i, &retries, error))
            any_answered = true;
        else if (!any_answered || error_ends_exchange(error))
            return false;
    }
    struct sample sample = {0};
    if (!image_decode(&state->image, map, &sample, error))
        return false;
    return (sample_drop_impossible(&sample) == 0 && registers_add_up(map, &sample)) ||
           failure(error, ERROR_BAD_REPLY, "a Modbus device answers, but its values do not fit %s",
                   map->name);
}

bool registers_attach(struct driver *driver, struct error *error)
{
    driver->state_size = sizeof(struct registers);
    driver->poll = registers_poll;
    driver->identify = registers_identify;
    driver->probe = registers_probe;
    driver->scan_traffic = rtu_scan;
    driver->is_request = rtu_is_request;
    driver->overhear = registers_overhear;
    return client_prepare(error);
}
