#include "cmd/bmssim/chance.h"

#include <stdlib.h>

struct chance chance_of(uint32_t seed, uint32_t stream)
{
    struct chance chance = {{(unsigned short)stream, (unsigned short)seed, (unsigned short)(seed >> 16)}};
    /* Neighbouring seeds start out alike. */
    for (int i = 0; i < 4; i++)
        chance_byte(&chance);
    return chance;
}

struct chance chance_branch(struct chance trunk, uint32_t branch)
{
    return chance_of((uint32_t)nrand48(trunk.state) ^ branch, branch);
}

double chance_either_way(struct chance *chance)
{
    return 2 * erand48(chance->state) - 1;
}

uint8_t chance_byte(struct chance *chance)
{
    return (uint8_t)(nrand48(chance->state) >> 23);
}
