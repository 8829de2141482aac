/* {"command": "switch", "switch": "charge" or "discharge", "on": BOOL} */
#pragma once

#include "lib/change/action.h"

extern const struct action switch_action;
