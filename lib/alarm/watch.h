/* One limit rule at work on one pack: its running delay, and whether it has tripped. */
#pragma once

#include "lib/alarm/check.h"

#define WATCH_STEPS 4

/* A zeroed watch has seen nothing. */
struct watch {
    bool tripped;
    bool timing;     /* the last value was on the side that changes `tripped` */
    int64_t held_us; /* and has been for this long, gaps left out */
    int culprit;     /* the cell or probe that was last past the limit, from 1; or 0 */

    bool seen;
    bool interrupted; /* the pack went offline after the last value */
    int64_t seen_us;
    int64_t steps_us[WATCH_STEPS]; /* between the last values, newest first; 0 where there were none */
};

/* True if `tripped` has changed. `cells` is the pack's cell count, or 0 if that is not known. */
bool watch_sample(struct watch *watch, const struct rule *rule, const struct sample *sample, size_t cells,
                  int64_t now_us);

/* The same for a check. */
bool watch_finding(struct watch *watch, const struct rule *rule, const struct finding *finding,
                   int64_t now_us);

/* Gives the alarm the sample's value of that field, if known, and the cell or probe that it comes from. */
void watch_read_value(struct alarm *alarm, const struct sample *sample, enum field_id field);
