/* Simulated time, which the cells and the faults' schedules live in. The lines always keep real time. */
#pragma once

#include "lib/base/clock.h"

struct timeline {
    int64_t start_us;    /* on the monotonic clock */
    int64_t speed_milli; /* 1000 is real time, and 0 stops it */
    int64_t skipped_us;
};

/* Since the start. */
int64_t timeline_now_us(const struct timeline *timeline);
/*
 * For a board's own timers.
 * It never runs slower than real time, or a board would find every request too soon.
 */
int64_t timeline_board_us(const struct timeline *timeline);
