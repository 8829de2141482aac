/* Reading, comparing and changing a board's parameters. docs/parameters.md describes its requests. */
#pragma once

#include "lib/change/action.h"

extern const struct action param_action;
