#include "protocols/map/image.h"

#include "lib/base/clock.h"

#include <string.h>

size_t image_known(const struct image *image, size_t offset, size_t size)
{
    size_t known = 0;
    for (size_t i = 0; i < size; i++)
        known += image->known[offset + i];
    return known;
}

void image_store(struct image *image, const struct map *map, size_t block, size_t offset, struct bytes bytes,
                 int64_t now_us)
{
    const struct block *target = &map->blocks[block];
    size_t size = MIN(bytes.size, target->size - offset);
    if (image_known(image, target->offset, target->size) == image_known(image, target->offset + offset, size))
        image->since_us[block] = now_us;
    for (size_t i = 0; i < size; i++) {
        image->data[target->offset + offset + i] = bytes.data[i];
        image->known[target->offset + offset + i] = true;
    }
}

void image_forget(struct image *image, const struct block *block)
{
    memset(image->known + block->offset, 0, block->size);
}

void image_expire(struct image *image, const struct map *map, int64_t now_us)
{
    for (size_t i = 0; i < map->block_count; i++) {
        int64_t age_ms = (now_us - image->since_us[i]) / US_PER_MS;
        if (age_ms - map->expiry_ms > map->blocks[i].every_ms)
            image_forget(image, &map->blocks[i]);
    }
}

static uint64_t source_mask(const struct source *source)
{
    return (UINT64_C(1) << source->width) - 1;
}

int64_t source_most(const struct source *source)
{
    return (int64_t)(source_mask(source) >> (source->is_signed ? 1 : 0));
}

int64_t source_least(const struct source *source)
{
    return source->is_signed ? -source_most(source) - 1 : 0;
}

int64_t source_wrap(const struct source *source, int64_t value)
{
    int64_t bits = (int64_t)((uint64_t)value & source_mask(source));
    return bits > source_most(source) ? bits - (int64_t)source_mask(source) - 1 : bits;
}

/* How far left the byte at `index` stands in the number. */
static size_t byte_shift(const struct source *source, size_t index)
{
    size_t rank = source->little_endian ? index : source->size - 1 - index;
    return 8 * (source->words_swapped ? rank ^ 2 : rank);
}

static uint64_t whole_number(const struct image *image, const struct source *source)
{
    uint64_t number = 0;
    for (size_t i = 0; i < source->size; i++)
        number |= (uint64_t)image->data[source->offset + i] << byte_shift(source, i);
    return number;
}

bool image_get(const struct image *image, const struct source *source, int64_t *raw)
{
    if (image_known(image, source->offset, source->size) < source->size)
        return false;
    *raw = source_wrap(source, (int64_t)(whole_number(image, source) >> source->shift));
    return true;
}

void image_put(struct image *image, const struct source *source, int64_t raw)
{
    uint64_t mask = source_mask(source) << source->shift;
    uint64_t number = (whole_number(image, source) & ~mask) | ((uint64_t)raw << source->shift & mask);
    for (size_t i = 0; i < source->size; i++)
        image->data[source->offset + i] = (uint8_t)(number >> byte_shift(source, i));
}

int64_t parameter_value(const struct parameter *parameter, int64_t raw)
{
    return parameter->kind == PARAM_BOOLEAN ? raw != 0 : (raw + parameter->offset) * parameter->factor;
}

bool parameter_raw(const struct parameter *parameter, int64_t value, int64_t *raw)
{
    *raw = value / parameter->factor - parameter->offset;
    return *raw == source_wrap(&parameter->source, *raw) && parameter_value(parameter, *raw) == value;
}

struct bytes command_bytes(const struct command *command, size_t index, struct image *scratch)
{
    image_put(scratch, &command->source, command->values[index]);
    return (struct bytes){scratch->data, command->source.size};
}
