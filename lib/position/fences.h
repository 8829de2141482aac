/* Judges fixes against the geofences and the parking place. It reads no clock. */
#pragma once

#include "lib/position/motion.h"
#include "lib/position/settings.h"

/* An alarm that changes only after the fixes have spoken for the change through a whole delay. */
struct latch {
    bool raised, changing;
    int64_t waited_ms;
};

/* Zeroed, it is not parked. */
struct parking {
    bool armed;
    struct place place;
    int64_t unused_ms;
    struct latch latch;
};

/* In both, `passed_ms` is the time since the fix before, or 0 after a loss. True if the alarm has changed. */
bool geofence_judge(const struct geofence *fence, struct latch *latch, const struct fix *fix,
                    int64_t passed_ms);
/* The fix is the one that `motion` last believed. */
bool parking_judge(const struct parked_settings *settings, struct parking *parking,
                   const struct motion *motion, int64_t passed_ms);
/* For each sample of a pack. Use ends the parking, unless the alarm has been raised. */
void parking_take_current(const struct parked_settings *settings, struct parking *parking,
                          int64_t current_ma);

struct alarm geofence_alarm(const struct geofence *fence, bool raised, struct place place);
struct alarm parking_alarm(const struct parked_settings *settings, const struct parking *parking,
                           struct place place);
