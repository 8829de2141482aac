/* Banks: the packs' `bank:` keys make them, and the `banks:` section adds wiring and alarms. */
#pragma once

#include "lib/bank/layout.h"
#include "lib/config/loading.h"

/* Reads "bank", "cells" and "capacity_ah" from the entry of a pack that has its profile. */
MUST_CHECK bool banks_read_pack(struct loading *loading, const struct node *entry, struct pack_config *pack,
                                struct error *error);

/* After the buses. */
section_fn section_banks;

/* A pack on its own, in string 0. `index` is its place among all packs. */
struct bank_member banks_member_of(const struct pack_config *pack, size_t bus, size_t index);

/* NULL if there is none of that name. */
struct bank_layout *banks_find(const struct config *config, const char *name);
void banks_config_free(struct config *config);
