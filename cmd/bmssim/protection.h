/* A board's own protection: limits that open its switches. Plain data, each pack's own to change. */
#pragma once

#include "lib/alarm/profile.h"
#include "lib/alarm/watch.h"

#define LIMITS_MAX 32

struct limit {
    const struct cutoff *cutoff; /* the flag that it raises, and the switches that it opens */
    struct rule rule;
    struct watch watch;
};

/* A zeroed protection has no limits. */
struct protection {
    size_t count;
    struct limit limits[LIMITS_MAX];
};

/* Takes the profile's critical limits that are named after a board's flag. */
MUST_CHECK bool protection_init(struct protection *protection, const struct profile *profile,
                                struct error *error);

/* These return true if a limit has tripped or been released. */
bool protection_watch(struct protection *protection, const struct sample *sample, int64_t now_us);
bool protection_release_all(struct protection *protection);

/* Whether a tripped limit holds a switch open: FIELD_CHARGE_ENABLED or FIELD_DISCHARGE_ENABLED. */
bool protection_opens(const struct protection *protection, enum field_id which);
void protection_add_flags(const struct protection *protection, struct conditions *flags);
