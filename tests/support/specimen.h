/* For the property tests: every driver with every variant of its simulated board, in any state. */
#pragma once

#include "cmd/bmssim/chance.h"
#include "tests/support/rig.h"

struct specimen {
    const struct driver *driver;
    const struct sim_board *board;
    const char *variant; /* or NULL */
    int address;
    char name[3 * NAME_SIZE]; /* "jbd/coarse at 2" */
    struct chance chance;     /* from a fixed seed and the name, so a new driver changes no other's cases */
};

/* A protocol whose address is optional comes with and without one. */
void each_specimen(void (*try)(struct specimen *specimen));

/* Both ends are included. */
int64_t chance_between(struct chance *chance, int64_t least, int64_t most);
/* A pack that could exist, within what every protocol can express, and with no condition active. */
struct sample specimen_any_state(struct specimen *specimen);
/* The driver, and in `packs[0]` the board in that state. */
struct rig *specimen_rig(const struct specimen *specimen, const struct sample *state);
