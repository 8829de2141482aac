/* Tells travel from a receiver's wandering and from its jumps. It reads no clock. */
#pragma once

#include "lib/base/clock.h"
#include "lib/position/place.h"

struct timed_fix {
    struct fix fix;
    int64_t mono_us;
};

/* Zeroed, it has seen no fix. */
struct motion {
    bool started, moving;
    int64_t standing_ms; /* since it last got anywhere */
    struct timed_fix believed, doubted;
    unsigned doubted_count; /* fixes in a row that agree with each other, but not with `believed` */
    unsigned leaving_count; /* fixes in a row that speak of a departure */
    struct place counted;   /* the distance up to here has been counted */
    struct place reached;   /* where `standing_ms` began */
};

/*
 * False for a jump, which is best forgotten. Otherwise `*travelled_mm` is what the fix adds to the mileage.
 */
MUST_CHECK bool motion_take(struct motion *motion, const struct fix *fix, int64_t mono_us,
                            int64_t *travelled_mm);
