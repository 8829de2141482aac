/* A map's "fields": numbers, booleans, lists and sets of cells. */
#include "lib/base/text.h"
#include "protocols/map/image.h"
#include "protocols/map/parse.h"

#include <math.h>
#include <stdlib.h>

#define BIT_KEYS "bit", "width"
#define NUMBER_KEYS SOURCE_KEYS, BIT_KEYS, "scale", "offset", "magnitude", "absent", "range"

static const char *const number_keys[] = {NUMBER_KEYS, NULL};
static const char *const boolean_keys[] = {SOURCE_KEYS, BIT_KEYS, "equals", "absent", NULL};
static const char *const list_keys[] = {NUMBER_KEYS, "count",  "parts", "length",
                                        "present",   "unused", "keep",  NULL};
static const char *const cell_set_keys[] = {SOURCE_KEYS, "count", "parts", NULL};
static const char *const part_keys[] = {PLACE_KEYS, "count", NULL};

/* With these, no 32-bit value can overflow on its way to thousandths. */
#define SCALE_MOST 3600
#define OFFSET_MOST INT64_C(4294967296000)

bool parse_scale(const struct node *node, double *scale, struct error *error)
{
    char text[NAME_SIZE] = "1";
    if (!node_text(node, text, sizeof text, error))
        return false;
    char *end;
    *scale = strtod(text, &end);
    while (*end == ' ')
        end++;
    if (*end == '/')
        *scale /= strtod(end + 1, &end);
    if (*end || !isnormal(*scale) || fabs(*scale) > SCALE_MOST)
        return node_failure(
            node, error,
            "\"scale\" must be a number such as 0.01 or a ratio such as 1/3600, neither 0 nor "
            "above %d, not \"%s\"",
            SCALE_MOST, text);
    return true;
}

bool parse_raw(const struct node *node, const struct source *source, int64_t *raw, struct error *error)
{
    int64_t all_ones = source_most(source) - source_least(source);
    return node_integer(node, source_least(source), all_ones, raw, error);
}

static bool parse_fillers(const struct node *node, const struct source *source, struct fillers *fillers,
                          struct error *error)
{
    fillers->count = items_count(node);
    if (fillers->count > FILLERS_MAX)
        return node_failure(node, error, "\"%s\" takes at most %d values", node->key, FILLERS_MAX);
    for (size_t i = 0; i < fillers->count; i++)
        if (!parse_raw(items_at(node, i), source, &fillers->at[i], error))
            return false;
    return true;
}

static bool parse_range(const struct node *node, int64_t per_unit, struct mapping *mapping,
                        struct error *error)
{
    mapping->least = INT64_MIN;
    mapping->most = INT64_MAX;
    if (!node)
        return true;
    if (node->kind != NODE_LIST || node->count != 2)
        return node_failure(node, error, "\"range\" must be the least and the most, such as [-50, 150]");
    if (!node_milli(&node->items[0], -INT32_MAX, INT32_MAX, &mapping->least, error) ||
        !node_milli(&node->items[1], mapping->least, INT32_MAX, &mapping->most, error))
        return false;
    mapping->least /= 1000 / per_unit;
    mapping->most /= 1000 / per_unit;
    return true;
}

static bool parse_conversion(const struct node *node, const struct field *field, struct mapping *mapping,
                             struct error *error)
{
    const struct source *source = &mapping->sources[0];
    int64_t per_unit = field->kind == KIND_QUANTITY || field->kind == KIND_LIST ? 1000 : 1;
    int64_t offset_milli = 0;
    double scale = 1;
    mapping->equals = EQUALS_NOT_ZERO;
    if (!parse_scale(node_get(node, "scale"), &scale, error) ||
        !node_milli(node_get(node, "offset"), -OFFSET_MOST, OFFSET_MOST, &offset_milli, error))
        return false;
    mapping->factor = scale * (double)per_unit;
    mapping->offset = (double)offset_milli / 1000;
    return node_boolean(node_get(node, "magnitude"), &mapping->magnitude, error) &&
           parse_raw(node_get(node, "equals"), source, &mapping->equals, error) &&
           parse_fillers(node_get(node, "absent"), source, &mapping->absent, error) &&
           parse_fillers(node_get(node, "unused"), source, &mapping->unused, error) &&
           parse_range(node_get(node, "range"), per_unit, mapping, error);
}

/* A source with its optional "bit" and "width". */
static bool parse_number(struct map *map, struct description description, size_t index, struct source *source,
                         struct error *error)
{
    return parse_source(map, description, index, source, error) &&
           parse_narrowing(description, source, error);
}

/* The cell at `index` of a set is one bit: of the first value, then of those that follow it. */
static bool parse_cell_bit(struct map *map, struct description description, size_t index,
                           struct source *source, struct error *error)
{
    if (!parse_source(map, description, 0, source, error))
        return false;
    size_t width = source->width;
    return parse_source(map, description, index / width, source, error) &&
           source_narrow(source, (int64_t)(index % width), 1, description.node, error);
}

static bool parse_part(struct map *map, struct description part, const struct field *field,
                       struct error *error)
{
    struct mapping *mapping = &map->mappings[field->id];
    const struct node *count_node = description_get(part, "count");
    size_t count = 0;
    if (!count_node)
        return node_failure(part.node, error, "\"%s\" needs a \"count\": how many follow each other there",
                            field->name);
    if (!parse_size(count_node, 1, CELLS_MAX, &count, error))
        return false;
    if (mapping->count + count > CELLS_MAX)
        return node_failure(count_node, error, "\"%s\" can have at most %d elements", field->name, CELLS_MAX);

    for (size_t i = 0; i < count; i++) {
        struct source *source = &mapping->sources[mapping->count++];
        if (!(field->kind == KIND_CELL_SET ? parse_cell_bit : parse_number)(map, part, i, source, error))
            return false;
    }
    return true;
}

static bool parse_elements(struct map *map, const struct node *node, const struct field *field,
                           struct error *error)
{
    const struct node *parts = node_get(node, "parts");
    if (!parts)
        return parse_part(map, (struct description){node, NULL}, field, error);
    if (!node_check_list(parts, error))
        return false;
    if (parts->count == 0)
        return node_failure(parts, error, "\"parts\" is empty");
    for (size_t i = 0; i < parts->count; i++)
        if (!node_check_map(&parts->items[i], part_keys, error) ||
            !parse_part(map, (struct description){&parts->items[i], node}, field, error))
            return false;
    return true;
}

static bool parse_length(struct map *map, const struct node *node, struct mapping *mapping,
                         struct error *error)
{
    static const char *const keys[] = {SOURCE_KEYS, BIT_KEYS, "default", NULL};
    return !node ||
           (node_check_map(node, keys, error) &&
            parse_number(map, (struct description){node, NULL}, 0, &mapping->length, error) &&
            parse_size(node_get(node, "default"), 1, mapping->count, &mapping->default_length, error));
}

static bool parse_present(struct map *map, const struct node *node, struct mapping *mapping,
                          struct error *error)
{
    static const char *const keys[] = {SOURCE_KEYS, "bits", NULL};
    if (!node)
        return true;
    if (!node_check_map(node, keys, error) ||
        !parse_source(map, (struct description){node, NULL}, 0, &mapping->present, error))
        return false;

    const struct node *bits = node_get(node, "bits");
    if (bits && items_count(bits) != mapping->count)
        return node_failure(bits, error, "\"bits\" must name one bit for each of the %zu elements",
                            mapping->count);
    for (size_t i = 0; i < mapping->count; i++) {
        int64_t bit = (int64_t)i;
        struct source mask = mapping->present;
        if (!node_integer(bits ? items_at(bits, i) : NULL, 0, 31, &bit, error) ||
            !source_narrow(&mask, bit, 1, node, error))
            return false;
        mapping->present_bits[i] = (unsigned)bit;
    }
    return true;
}

static bool parse_field(struct map *map, const struct node *node, const struct field *field,
                        struct error *error)
{
    struct mapping *mapping = &map->mappings[field->id];
    switch (field->kind) {
    case KIND_LIST:
        return node_check_map(node, list_keys, error) && parse_elements(map, node, field, error) &&
               parse_conversion(node, field, mapping, error) &&
               parse_size(node_get(node, "keep"), 0, mapping->count, &mapping->keep, error) &&
               parse_length(map, node_get(node, "length"), mapping, error) &&
               parse_present(map, node_get(node, "present"), mapping, error);
    case KIND_CELL_SET:
        return node_check_map(node, cell_set_keys, error) && parse_elements(map, node, field, error);
    default:
        mapping->count = 1;
        return node_check_map(node, field->kind == KIND_BOOLEAN ? boolean_keys : number_keys, error) &&
               parse_number(map, (struct description){node, NULL}, 0, &mapping->sources[0], error) &&
               parse_conversion(node, field, mapping, error);
    }
}

const struct field *parse_field_name(const struct node *at, const char *name, struct error *error)
{
    const struct field *field = field_find(name);
    if (field)
        return field;
    struct near_miss miss = {.word = name};
    for (enum field_id id = 0; id < FIELD_COUNT; id++)
        near_miss_offer(&miss, field_of(id)->name);
    node_error(at, error, "unknown field \"%s\"%s", name, near_miss_hint(&miss));
    return NULL;
}

bool parse_fields(struct map *map, const struct node *root, struct error *error)
{
    const struct node *fields = node_require(root, "fields", error);
    if (!fields)
        return false;
    if (fields->kind != NODE_MAP || fields->count == 0)
        return node_failure(fields, error,
                            "\"fields\" must say where each value lies, such as \"voltage_v: {...}\"");

    for (const struct node *node = fields->items; node < fields->items + fields->count; node++) {
        const struct field *field = parse_field_name(node, node->key, error);
        if (!field)
            return false;
        if (field->id == FIELD_POWER || field->id == FIELD_STATE || field->id == FIELD_CELL_SPREAD)
            return node_failure(node, error, "\"%s\" is computed from other fields: leave it out",
                                field->name);
        if (field->kind == KIND_CONDITIONS
                ? !parse_flags(map, field->id, node, node_get(root, "own_conditions"), error)
                : !parse_field(map, node, field, error))
            return false;
    }
    return true;
}
