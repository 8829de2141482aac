/* How much is kept, and for how long. */
#pragma once

#include "lib/base/clock.h"

#define MEBIBYTE (INT64_C(1024) * 1024)

struct store_settings {
    int64_t max_bytes;
    int64_t backlog_per_s;
    int64_t history_interval_ms, history_keep_ms;
    int64_t summary_interval_ms, summary_keep_ms;
    int64_t flight_recorder_ms; /* before a critical alarm, and after it */
    int64_t event_keep_ms;      /* also of the flight recorder's samples */
    int64_t position_keep_ms;
};

#define STORE_DEFAULTS                                                                                       \
    ((struct store_settings){.max_bytes = 512 * MEBIBYTE,                                                    \
                             .backlog_per_s = 200,                                                           \
                             .history_interval_ms = 10 * MS_PER_S,                                           \
                             .history_keep_ms = 7 * MS_PER_DAY,                                              \
                             .summary_interval_ms = 900 * MS_PER_S,                                          \
                             .summary_keep_ms = 730 * MS_PER_DAY,                                            \
                             .flight_recorder_ms = 60 * MS_PER_S,                                            \
                             .event_keep_ms = 730 * MS_PER_DAY,                                              \
                             .position_keep_ms = 90 * MS_PER_DAY})
