/*
 * A thread's promise of when it will next show life, for another thread to check. It tells a long wait, which
 * is announced, from a hang, which is not.
 */
#pragma once

#include "lib/base/clock.h"

#include <stdatomic.h>

struct pulse {
    atomic_uint_least32_t due_s; /* in seconds, because the Pi Zero has no 64-bit atomics */
};

/* The thread is alive now, and may be silent until `until_us` (monotonic; 0 for no wait). NULL is ignored. */
void pulse_beat(struct pulse *pulse, int64_t until_us);
/* How long the thread has been silent past its promise, or 0. It may be up to a second short. */
int64_t pulse_overdue_us(const struct pulse *pulse, int64_t now_us);
