/*
 * Secrets that only root may read. "credential:NAME" in a configuration is the file credentials/NAME beside
 * it. The service cannot read that folder, so systemd hands it a copy of each file, as bmsd_NAME.
 */
#pragma once

#include "lib/base/error.h"

/* The NAME in "credential:NAME", or NULL for any other text. */
const char *credential_name(const char *text);
/* Where this process finds it, for a configuration in the file `neighbour`. The caller frees it. */
MUST_CHECK char *credential_path(const char *neighbour, const char *name, struct error *error);
