/* The options that describe a line, for every command that opens one itself. */
#pragma once

#include "cmd/bmsctl/cli/command.h"
#include "lib/link/link.h"

extern const struct option_spec port_options[];

/* Needs --port. The baud rate is 0 if none was given. */
MUST_CHECK bool port_settings(const struct invocation *invocation, struct link_settings *settings,
                              struct error *error);
/* Obeys --trace, and passes on what the link has to say. `cancel_fd` is link_open()'s. */
MUST_CHECK struct link *port_open(const struct invocation *invocation, const struct link_settings *settings,
                                  int cancel_fd, struct error *error);
