/* The keys of a bank that say how its packs are wired: "series", "strings" and "stacks". */
#pragma once

#include "lib/bank/layout.h"

/* Numbers the strings and orders the members by them. `entry` is NULL for a bank that has none. */
MUST_CHECK bool banks_read_wiring(struct bank_layout *bank, const struct node *entry, struct error *error);
