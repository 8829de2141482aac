/* Whether packs may be wired together, or one of them be switched in. */
#pragma once

#include "lib/bank/survey.h"

/* Further apart, the current that evens them out can weld a relay. */
#define JOINING_SPREAD_MAX_MV 3000

/* A new list of sentences: what sheets, chemistries and cell counts have against this wiring. */
json_t *joining_objections(const struct survey *survey);

/*
 * A new object: "verdict" ("safe", "unsafe" or "unknown"), "voltage_spread_v", "voltage_spread_limit_v",
 * "packs", and the sentences of "problems" and "notes".
 */
json_t *joining_verdict(const struct survey *survey);

/* What one pack would be switched onto. Plain data; zeroed, it is nothing. */
struct joining {
    char bank[NAME_SIZE];
    bool has_rest; /* other strings stand in parallel with its own */
    bool known;    /* at least one of them has been read, and so has the rest of its own string */
    int64_t least_mv, most_mv;
    int64_t in_series_mv; /* of the other packs in its string */
};

struct joining joining_of(const struct survey *survey, size_t member);
/* Judges the pack's fresh sample. Failures are ERROR_REFUSED. */
MUST_CHECK bool joining_check(const struct joining *joining, const struct sample *sample,
                              struct error *error);
