/* The protocols of JBD (Jiabaida) boards. docs/protocols/jbd.md says which board speaks which. */
#pragma once

#include "lib/driver/driver.h"

extern const struct driver jbd_driver;
extern const struct driver jbd_can_driver;
extern const struct driver jbd_up_driver;
