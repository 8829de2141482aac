#include "protocols/sim.h"

static const struct {
    const struct driver *driver;
    const struct sim_board *board;
} boards[] = {
    {NULL, NULL},
};

const struct sim_board *sim_board_of(const struct driver *driver)
{
    for (size_t i = 0; i < COUNT_OF(boards); i++)
        if (boards[i].driver == driver)
            return boards[i].board;
    return NULL;
}
