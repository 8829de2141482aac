/* Whether NTP or GPS keeps the wall clock. */
#pragma once

#include "lib/base/error.h"

/*
 * The kernel's word; or, in a sandbox that forbids asking it, that of clock_sync_await() in another process.
 */
bool clock_is_synchronised(void);
/* Returns once it is, having said so for the sandboxed. `waiting` is called once if that is not at once. */
MUST_CHECK bool clock_sync_await(void (*waiting)(void), struct error *error);
