/* The groups in which a PACE board reads and writes its parameters. */
#pragma once

#include "protocols/block.h"

#define PACE_GROUP_COUNT 18
#define PACE_GROUP_SIZE_MAX 13
#define PACE_GROUP_FIELDS_MAX 6

struct pace_group {
    uint8_t read, write; /* the commands; `write` is 0 for a group that is only read */
    uint8_t size;
    bool read_twice; /* the reply holds two copies, of which a write takes one */
    bool has_zero;   /* the byte at `zero_offset` has only been seen as 0, and may be a high half */
    uint8_t zero_offset;
    struct block_field fields[PACE_GROUP_FIELDS_MAX + 1];
};

extern const struct pace_group pace_groups[PACE_GROUP_COUNT];
