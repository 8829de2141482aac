/* Random numbers that repeat for a seed, whatever else the program does. */
#pragma once

#include "lib/base/base.h"

struct chance {
    unsigned short state[3];
};

/* Each `stream` of a seed is a sequence of its own. */
struct chance chance_of(uint32_t seed, uint32_t stream);
/* A sequence for each `branch` of another. */
struct chance chance_branch(struct chance trunk, uint32_t branch);
/* Evenly spread from -1 to 1. */
double chance_either_way(struct chance *chance);
uint8_t chance_byte(struct chance *chance);
