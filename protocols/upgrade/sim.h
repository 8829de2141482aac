/* Simulated boot loaders. Each wraps the ordinary simulated board, which stands for the application. */
#pragma once

#include "protocols/sim.h"

/* `board` with the boot loader of that protocol's boards, or itself if none is known. It lasts for good. */
const struct sim_board *sim_with_boot_loader(const struct driver *driver, const struct sim_board *board);
