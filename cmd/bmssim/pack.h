/* A simulated pack: cells, the protection that guards them, and the board that reports them. */
#pragma once

#include "cmd/bmssim/cells.h"
#include "cmd/bmssim/fault.h"
#include "cmd/bmssim/protection.h"
#include "protocols/sim.h"

/* What the user has fixed, whatever the cells do. */
struct pins {
    uint64_t fields; /* a bit a field */
    int64_t value[FIELD_COUNT];
    int32_t cells_mv[CELLS_MAX];  /* or ELEMENT_UNKNOWN */
    int32_t probes_mc[CELLS_MAX]; /* likewise */
    struct conditions protections, warnings;
};

struct pack {
    char name[NAME_SIZE];
    char map[PATH_SIZE];     /* the file that describes its protocol, or "" */
    char profile[PATH_SIZE]; /* or "" */
    char bank[NAME_SIZE];    /* or "" */
    struct sim_pack board;   /* `board.now` is what its sensors read */
    struct cells cells;
    struct protection protection;
    bool protects; /* false for a board that fails to act */
    struct pins pins;
    struct faults faults;
    int64_t time_us; /* simulated, up to which it has lived */
    uint64_t replies;
    int64_t next_broadcast_us; /* on the monotonic clock */
};

void pack_init(struct pack *pack, const struct driver *driver, int address, struct chance chance);
void pack_free(struct pack *pack);

/* Lives on until that simulated time, and brings `board.now` up to date even if no time has passed. */
void pack_advance(struct pack *pack, int64_t time_us);
/* Spoils `board.now` until the next pack_advance(). */
void pack_read_impossible_values(struct pack *pack);

/*
 * Applies a map of settings, all or none. It may also have `other_keys` (NULL-terminated), which are left to
 * the caller.
 */
MUST_CHECK bool pack_set(struct pack *pack, const struct node *map, const char *const other_keys[],
                         struct error *error);

json_t *pack_to_json(const struct pack *pack);
