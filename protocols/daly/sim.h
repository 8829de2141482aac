/* Simulated Daly boards. docs/protocols/daly.md describes their variants. */
#pragma once

#include "protocols/sim.h"

extern const struct sim_board daly_sim_board;
extern const struct sim_board daly_can_sim_board;
