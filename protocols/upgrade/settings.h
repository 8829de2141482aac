/* New firmware may bring new parameters, so the old ones are saved first and compared afterwards. */
#pragma once

#include "lib/change/action.h"

/* Saves a backup, names it in the result, and returns what it holds. */
MUST_CHECK json_t *settings_save(struct task *task, struct error *error);
/* Warns of those that are no longer as in `saved`. */
void settings_compare(struct task *task, const json_t *saved);
