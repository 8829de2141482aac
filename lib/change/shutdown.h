/* {"command": "shutdown", "storage": BOOL} */
#pragma once

#include "lib/change/action.h"

extern const struct action shutdown_action;
