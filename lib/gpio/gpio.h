/*
 * One output line, through the kernel's GPIO character device.
 * libgpiod's API differs between Debian 12 and 13.
 */
#pragma once

#include "lib/base/error.h"

/*
 * Takes the line and drives it to that level in one step. Returns a descriptor, or -1. Closing it releases
 * the line, which then keeps its level on some chips and becomes an input on others.
 */
MUST_CHECK int gpio_take_output(const char *chip, uint32_t line, bool high, struct error *error);
MUST_CHECK bool gpio_set(int descriptor, bool high, struct error *error);
