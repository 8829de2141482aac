/* The parts of map_parse(). They expect the map's blocks to be known. */
#pragma once

#include "protocols/map/layout.h"

/* The keys that say where a number lies and how it is written. */
#define PLACE_KEYS "register", "coil", "function", "frame", "byte"
#define SOURCE_KEYS PLACE_KEYS, "type", "byte_order", "word_order"

/* A YAML map that describes a source. What it leaves out is taken from `parent`, which may be NULL. */
struct description {
    const struct node *node, *parent;
};

const struct node *description_get(struct description description, const char *key);

/* The number that the description names or, with an `index` above 0, one of those that follow it. */
MUST_CHECK bool parse_source(struct map *map, struct description description, size_t index,
                             struct source *source, struct error *error);
/* The same for a number in registers that polls do not need, with its optional "bit" and "width". */
MUST_CHECK bool parse_unpolled(const struct map *map, const struct node *node, struct source *source,
                               struct error *error);
/* How a number is written, but not where. */
MUST_CHECK bool parse_type(const struct map *map, struct description description, struct source *source,
                           struct error *error);
/* Narrows a source to the description's "bit" and "width", if it has either. */
MUST_CHECK bool parse_narrowing(struct description description, struct source *source, struct error *error);
/* "0.01" or "1/3600000"; 1 if `node` is NULL. */
MUST_CHECK bool parse_scale(const struct node *node, double *scale, struct error *error);
/* A value that fits the source, with or without its sign. */
MUST_CHECK bool parse_raw(const struct node *node, const struct source *source, int64_t *raw,
                          struct error *error);
/* Narrows a source to `width` bits, from `bit`. `at` is the place to blame. */
MUST_CHECK bool source_narrow(struct source *source, int64_t bit, int64_t width, const struct node *at,
                              struct error *error);
/* The coil at `address`, under the description's function. */
MUST_CHECK bool parse_coil(struct map *map, struct description description, const struct node *address,
                           struct source *source, struct error *error);
MUST_CHECK bool parse_text(struct map *map, const struct node *node, struct source *source,
                           struct error *error);
/* Leaves `*little_endian` alone if `node` is NULL. */
MUST_CHECK bool parse_byte_order(const struct node *node, bool *little_endian, struct error *error);

/* The field of that name, with the near miss if there is none. */
MUST_CHECK const struct field *parse_field_name(const struct node *at, const char *name, struct error *error);
MUST_CHECK bool parse_fields(struct map *map, const struct node *root, struct error *error);
/* `own` is the map's list of further condition names, or NULL. */
MUST_CHECK bool parse_flags(struct map *map, enum field_id field, const struct node *node,
                            const struct node *own, struct error *error);

/* "parameters", "order", "switches" and "shutdown". It expects the fields and the identity to be known. */
MUST_CHECK bool parse_changes(struct map *map, const struct node *root, struct error *error);

/* So that a lone value may stand for a list of one. NULL has no items. */
size_t items_count(const struct node *node);
const struct node *items_at(const struct node *node, size_t index);
/* node_integer() for a size. */
MUST_CHECK bool parse_size(const struct node *node, size_t least, size_t most, size_t *size,
                           struct error *error);
