/* What the tests of Daly's drivers share. */
#pragma once

#include "protocols/daly/daly.h"
#include "protocols/daly/sim.h"
#include "tests/support/poll_check.h"

/* The driver and its simulated board at `address`. A NULL variant is the default. */
struct rig *daly_rig(const struct driver *driver, int address, const char *variant);
/*
 * Serial frames, built without the driver's code. "01 90 0210" is sender, command and data, which is filled
 * up with zeros; commas separate frames. They last as those of hex() do.
 */
struct bytes daly_frames(const char *text);
