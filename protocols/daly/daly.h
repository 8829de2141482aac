/* Daly's protocol, on a serial line and on CAN. docs/protocols/daly.md says which boards speak it. */
#pragma once

#include "lib/driver/driver.h"

extern const struct driver daly_driver;
extern const struct driver daly_can_driver;
