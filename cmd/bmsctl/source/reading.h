/* One reading of one board, taken directly and judged by the alarm rules. */
#pragma once

#include "cmd/bmsctl/cli/command.h"
#include "lib/base/json.h"

/* {"time", "packs", "alarms"}, as in the daemon's status. A new reference. */
MUST_CHECK json_t *reading_take(const struct invocation *invocation, bool identify, struct error *error);
