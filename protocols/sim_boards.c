#include "protocols/sim.h"

#include "protocols/ascii/pace.h"
#include "protocols/ascii/pylontech.h"
#include "protocols/ascii/seplos.h"
#include "protocols/ascii/sim_ascii.h"
#include "protocols/daly/daly.h"
#include "protocols/daly/sim.h"
#include "protocols/jbd/jbd.h"
#include "protocols/jbd/sim.h"
#include "protocols/map/sim.h"
#include "protocols/upgrade/sim.h"

static const struct {
    const struct driver *driver;
    const struct sim_board *board;
} boards[] = {
    {&jbd_driver, &jbd_sim_board},
    {&jbd_can_driver, &jbd_can_sim_board},
    {&jbd_up_driver, &jbd_up_sim_board},
    {&pace_driver, &pace_sim_board},
    {&pylontech_driver, &pylontech_sim_board},
    {&seplos_driver, &seplos_sim_board},
    {&daly_driver, &daly_sim_board},
    {&daly_can_driver, &daly_can_sim_board},
};

const struct sim_board *sim_board_of(const struct driver *driver)
{
    for (size_t i = 0; i < COUNT_OF(boards); i++)
        if (boards[i].driver == driver)
            return sim_with_boot_loader(driver, boards[i].board);
    return sim_with_boot_loader(driver, map_sim_board(driver));
}
