/* The "banks" of a status, shown to people. */
#pragma once

#include "lib/base/json.h"

/* A row a bank, and an empty line. Nothing if there is no bank. */
void bank_view_table(const json_t *banks);
/* One bank in full. */
void bank_view_one(const json_t *bank);
