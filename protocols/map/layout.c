#include "protocols/map/layout.h"

#include <string.h>

bool function_reads_bits(enum function function)
{
    return function == FUNCTION_COILS || function == FUNCTION_DISCRETE_INPUTS;
}

static size_t unit_size(enum function function)
{
    return function_reads_bits(function) ? 1 : 2;
}

static uint32_t address_step(const struct map *map, enum function function)
{
    return function_reads_bits(function) ? 1 : map->address_step;
}

size_t span_size(struct span span)
{
    return span.count * unit_size(span.function);
}

bool span_equal(struct span a, struct span b)
{
    return a.function == b.function && a.start == b.start && a.count == b.count;
}

struct span span_part(const struct map *map, struct span span, size_t first, size_t count)
{
    return (struct span){span.function, span.start + (uint32_t)first * address_step(map, span.function),
                         count};
}

struct overlap span_overlap(const struct map *map, struct span first, struct span second)
{
    uint32_t step = address_step(map, first.function);
    uint32_t start = MAX(first.start, second.start);
    uint32_t end =
        MIN(span_part(map, first, first.count, 0).start, span_part(map, second, second.count, 0).start);
    if (first.function != second.function || first.start % step != second.start % step || start >= end)
        return (struct overlap){0};
    size_t unit = unit_size(first.function);
    return (struct overlap){
        .in_first = (start - first.start) / step * unit,
        .in_second = (start - second.start) / step * unit,
        .size = (end - start) / step * unit,
    };
}

struct span source_span(const struct map *map, const struct source *source, size_t *offset)
{
    const struct block *block = &map->blocks[source->block];
    size_t position = source->offset - block->offset;
    *offset = source->offset - position % 2;
    return span_part(map, block->span, position / 2, (position % 2 + source->size + 1) / 2);
}

bool spans_collide(const struct map *map, struct span a, struct span b)
{
    return a.count > 0 && b.count > 0 && a.start < span_part(map, b, b.count, 0).start &&
           b.start < span_part(map, a, a.count, 0).start;
}

const struct parameter *parameter_find(const struct map *map, const char *name)
{
    for (size_t i = 0; i < map->changes.parameter_count; i++)
        if (strcmp(map->changes.parameters[i].name, name) == 0)
            return &map->changes.parameters[i];
    return NULL;
}

char *identity_text(struct identity *identity, enum text_id id)
{
    char *const texts[TEXT_COUNT] = {
        [TEXT_MODEL] = identity->model,
        [TEXT_SERIAL] = identity->serial,
        [TEXT_FIRMWARE] = identity->firmware,
        [TEXT_MANUFACTURER] = identity->manufacturer,
    };
    return texts[id];
}
