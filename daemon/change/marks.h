/* Marks on disk, so that they outlast a crash or a power cut: <state_dir>/marks/<pack>.<mark>. */
#pragma once

#include "lib/change/action.h"
#include "lib/config/config.h"

/* A mark that was left for another protocol or address, or that cannot be read, does not count. */
bool mark_load(const char *state_dir, const struct pack_config *pack, enum mark mark);
/* A failure is only logged: a full disk must not keep a pack from being switched off. */
void mark_store(const char *state_dir, const struct pack_config *pack, enum mark mark, bool set);
