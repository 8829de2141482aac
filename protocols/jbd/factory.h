/* Factory mode, which a JBD board needs for its parameters, and which it never leaves by itself. */
#pragma once

#include "lib/driver/driver.h"

/* Presents the device's password only if the board does not let us in without. Leave even if this fails. */
MUST_CHECK bool jbd_factory_enter(struct device *device, struct error *error);
/* Saving zeroes the trip counters. If the save fails, the mode is left without it, and the call fails. */
MUST_CHECK bool jbd_factory_leave(struct device *device, bool save, struct error *error);
/* Leaves without saving after work that ended in `worked`. The first error is the one that is kept. */
MUST_CHECK bool jbd_factory_leave_after(struct device *device, bool worked, struct error *error);
