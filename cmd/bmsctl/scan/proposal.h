/* The configuration that reads what a scan has found. */
#pragma once

#include "cmd/bmsctl/scan/findings.h"

/*
 * The `buses:` section of bmsd.yaml for at least one finding. `map` is the file that described the protocol,
 * or NULL. A pack that cannot share the bus with the others is in it as a comment. The caller frees it.
 */
char *proposal_text(const struct link_settings *line, const struct findings *findings, const char *map);
