/* Keeping a board's parameters before they are changed. */
#pragma once

#include "lib/base/error.h"

/*
 * Saves `text` as a new file in `folder`, which is made if need be, named for the pack and the time. On
 * success it is whole and outlasts a power cut. No earlier backup is ever replaced. The caller frees the
 * path.
 */
MUST_CHECK char *param_backup_save(const char *folder, const char *pack, int64_t wall_ms, const char *text,
                                   struct error *error);
