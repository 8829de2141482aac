/* Simulated JBD boards. */
#pragma once

#include "protocols/sim.h"

extern const struct sim_board jbd_sim_board;
extern const struct sim_board jbd_can_sim_board;
extern const struct sim_board jbd_up_sim_board;
