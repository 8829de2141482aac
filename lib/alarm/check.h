/*
 * A check is a built-in rule whose number is worked out by code, not read from one field. Users tune it and
 * turn it off by name like any other, and the engine keeps its delay and release.
 */
#pragma once

#include "lib/alarm/rules.h"

/* A row of a table that lasts for ever. Every check trips above its limit. */
struct check {
    const char *name;
    enum severity severity;
    bool counts_gaps; /* time without findings counts towards the delay */
    const char *unit; /* of the measure, which is in thousandths; NULL for a yes or no, which has no limit */
    int64_t limit;
    int64_t most;     /* the highest limit that makes sense */
    int64_t delay_ms; /* 0 if what it sees lasts for one sample, so that it takes no delay */
    int64_t release_after_ms;
};

/* What the code has found at one moment. While it cannot tell, it reports nothing. */
struct finding {
    int64_t measure;    /* for a yes or no, 1 if something is wrong */
    bool lingers;       /* whatever the measure, an alarm that is active stays */
    struct alarm alarm; /* the check's name, the flow if it is judged for each, and the evidence */
    /* The rule's limit is added to the alarm's, at this much of the alarm's field for one unit of measure. */
    int64_t limit_scale;
};

void rule_set_add_checks(struct rule_set *set, const struct check checks[], size_t count);
