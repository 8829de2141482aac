/* The settings that a Daly board reports. No way to write them is public. */
#pragma once

#include "lib/driver/writes.h"

extern const struct param_ops daly_params;
