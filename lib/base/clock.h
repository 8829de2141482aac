/* Time. Delays and ages use the monotonic clock, because a Pi's wall clock jumps when NTP arrives. */
#pragma once

#include "lib/base/base.h"

#define US_PER_MS INT64_C(1000)
#define US_PER_S INT64_C(1000000)
#define MS_PER_S INT64_C(1000)
#define MS_PER_MINUTE (60 * MS_PER_S)
#define MS_PER_HOUR (3600 * MS_PER_S)
#define MS_PER_DAY (86400 * MS_PER_S)

/* One instant on both clocks. */
struct moment {
    int64_t mono_us;
    int64_t wall_ms; /* since 1970, UTC */
};

int64_t clock_mono_us(void);
struct moment clock_now(void);

#define TIME_TEXT_SIZE 32
/* "2026-03-01T12:00:02.000Z". Returns `text`. */
const char *time_format(int64_t wall_ms, char text[TIME_TEXT_SIZE]);
/* RFC 3339 with any offset and fraction; a space may stand for the T. */
MUST_CHECK bool time_parse(const char *text, int64_t *wall_ms);

/* "250ms", "2 s", "1.5m", "12h", "30d", or a bare "0". */
MUST_CHECK bool duration_parse(const char *text, int64_t *ms);
/* For people, rounded: "250 ms", "2.5 s", "5 min", "12 h", "30 d". Returns `text`. */
const char *duration_format(int64_t ms, char text[TIME_TEXT_SIZE]);
