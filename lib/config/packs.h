/* The `packs` list of a bus. */
#pragma once

#include "lib/config/loading.h"

/* Reads at least one pack into a bus whose name and link are known, but for the baud rate. */
MUST_CHECK bool packs_read(struct loading *loading, const struct node *list, struct bus_config *bus,
                           struct error *error);
