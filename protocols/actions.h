/* Every action. The daemon takes each as a command. */
#pragma once

#include "lib/change/action.h"

/* NULL if there is none of that name. */
const struct action *action_find(const char *name);
