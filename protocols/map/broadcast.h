/* The driver of a CAN map: it gathers the frames that a battery sends unasked, and sends nothing. */
#pragma once

#include "lib/driver/driver.h"

/* Sets the driver's functions. */
void broadcast_attach(struct driver *driver);
