/* The part of a simulated PACE board that can be changed: parameters, switches and power. */
#pragma once

#include "protocols/ascii/pace_groups.h"
#include "protocols/ascii/sim_ascii.h"

/* The pack's state. */
struct pace_sim_settings {
    bool made;                                             /* it has been powered on before */
    uint8_t groups[PACE_GROUP_COUNT][PACE_GROUP_SIZE_MAX]; /* as they are written */
    int writes, shutdowns, restarts;
};

void pace_sim_power_on(struct sim_pack *pack);
void pace_sim_describe(const struct sim_pack *pack, json_t *shown);
/* For every command that is not a reading. */
sim_ascii_handler pace_sim_handle;
