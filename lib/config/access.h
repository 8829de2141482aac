/* The `control_group` key: who may change packs, beside root and the daemon's own user. */
#pragma once

#include "lib/config/loading.h"

section_fn section_control_group;
