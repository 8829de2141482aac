/* Judges the wall clock: whether it has jumped, and whether it has been set. The time is passed in. */
#pragma once

#include "lib/base/clock.h"

/* The first release is younger than this, so an earlier time is wrong. It is 2025-01-01. */
#define WALL_CLOCK_EARLIEST_MS INT64_C(1735689600000)

struct wall_clock {
    int64_t started_us;
    int64_t offset_ms;   /* of the wall clock from the monotonic one */
    int64_t earliest_ms; /* a time that is known to have passed */
    bool synchronised;   /* at some time since the start */
    bool uncertain;      /* there is reason to think that it is wrong */
};

struct clock_change {
    int64_t jump_ms;
    bool corrects;  /* the clock was wrong until now: what has been stamped since the start moves with it */
    bool uncertain; /* from now on */
};

/* `expects_sync` says that this machine's clock has been synchronised in an earlier run. */
struct wall_clock wall_clock_start(struct moment now, bool synchronised, bool expects_sync,
                                   int64_t earliest_ms);
/* False if nothing has changed. */
MUST_CHECK bool wall_clock_observe(struct wall_clock *clock, struct moment now, bool synchronised,
                                   struct clock_change *change);
/* The same instant by the present clock, if that has jumped since. */
struct moment wall_clock_restamp(const struct wall_clock *clock, struct moment when);

/* clock_now(), with no delay between the two readings that could pass for a jump. */
struct moment wall_clock_read(void);
