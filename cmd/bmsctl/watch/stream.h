/* watch --json. */
#pragma once

#include "cmd/bmsctl/cli/command.h"

/* Prints each sample as a line, across restarts of the daemon. It returns only with a failure. */
MUST_CHECK bool watch_stream(const struct invocation *invocation, struct error *error);
