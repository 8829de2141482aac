/*
 * A real driver on a rig, with a board whose replies come from the input.
 *
 * The input is a row of turns, parted by TURN_END. A turn is one byte of `enum turn` and the reply. Once the
 * turns have run out, the simulated board answers by itself. To make a seed, its answers are taken down.
 */
#pragma once

#include "lib/change/action.h"
#include "tests/fuzz/framing.h"
#include "tests/fuzz/fuzz.h"
#include "tests/support/rig.h"

#define TURN_END "\xF7NXT"

enum turn {
    TURN_SEALED = 1 << 0, /* its length and checksum are put right */
    TURN_TRUE = 1 << 1,   /* the simulated board's answer comes first */
    TURN_JOINED = 1 << 2, /* the next turn follows unasked */
    TURN_LATE = 1 << 3,   /* it comes after the time-out */
};

struct dialogue {
    struct rig *rig;
    struct sim_pack truth; /* without a board, it is silent */
    struct sim_board stand_in;
    const struct framing *framing;
    struct bytes turns;
    struct writer *transcript; /* NULL unless a seed is being made */
    bool transcribes_requests;
    uint16_t transaction; /* of the last request on Modbus TCP */
};

/* `variant` counts round the board's. `board` may be NULL. */
void dialogue_begin(struct dialogue *dialogue, const struct driver *driver, const struct sim_board *board,
                    int address, size_t variant);
void dialogue_end(struct dialogue *dialogue);
size_t variant_count(const struct sim_board *board);

/* Puts the next turn on the line. False if there is none. */
bool dialogue_speak(struct dialogue *dialogue, struct bytes truth);

/* These check all that the driver returns, and that it sends nothing but reads. */
void dialogue_poll(struct dialogue *dialogue);
void dialogue_probe(struct dialogue *dialogue);
void dialogue_overhear(struct dialogue *dialogue);
/* Runs the request's action, if it names one, and checks the result. Returns whether it succeeded. */
bool dialogue_act(struct dialogue *dialogue, const json_t *request);
