/* The simulated board of any map, made by running the map backwards. */
#pragma once

#include "protocols/sim.h"

/* `driver` comes from map_driver_load(). The board lasts as long. Only the main thread calls this. */
const struct sim_board *map_sim_board(const struct driver *driver);
/* The same as a value, for a driver from map_build(). */
struct sim_board map_sim_board_make(const struct driver *driver);

/*
 * For replaying a recording: answers an RTU read that lies wholly inside a recorded one. False, with nothing
 * written, if it does not, or if the driver (which may be any) is no Modbus map.
 */
MUST_CHECK bool map_sim_replay_part(const struct driver *driver, struct bytes recorded_request,
                                    struct bytes recorded_reply, struct bytes request, struct writer *reply);
