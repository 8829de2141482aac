/* Parameters that a board sends as one block of big-endian numbers, described by a table. */
#pragma once

#include "lib/base/bytes.h"
#include "lib/param/param.h"

enum block_width {
    BLOCK_WORD,
    BLOCK_BYTE,
    BLOCK_MAGNITUDE, /* a signed word whose sign says nothing; it is stored positive */
};

/* A value is (number - zero) * step thousandths. */
struct block_unit {
    int64_t step;
    int zero;
    enum block_width width;
};

/* Each table of them ends with a row that has no name. */
struct block_field {
    const char *name;
    size_t offset;
    const struct block_unit *unit;
    const struct block_range *range; /* NULL if it is read-only */
};

struct block_range {
    int64_t least, most, step;
};

/* False if the block ends before the field does. */
MUST_CHECK bool block_get(const struct block_field *field, struct bytes block, int64_t *value);
/* False, with the block untouched, if the field has no way to hold that value. */
MUST_CHECK bool block_set(const struct block_field *field, int64_t value, uint8_t *block, size_t size);
/* NULL if the table has no such field. */
const struct block_field *block_find(const struct block_field *table, const char *name);

/* Adds the fields that the block reaches. `note` says why those without a range are read-only. */
void block_add_params(struct param_set *set, const struct block_field *table, struct bytes block,
                      const char *note);
