/* Picks one of a stream of samples for each interval. */
#pragma once

#include "lib/base/base.h"

/*
 * Whether the sample of `now_us` is one to pick. `*due_us` is the beat's state, and starts at 0. The interval
 * may change between calls, and 0 picks every sample.
 */
bool beat_is_due(int64_t *due_us, int64_t now_us, int64_t interval_us);
