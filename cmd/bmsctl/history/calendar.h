/* Dates and times as people and spreadsheets write them. Failures are ERROR_INVALID. */
#pragma once

#include "lib/base/clock.h"
#include "lib/base/error.h"

/* Of a date such as 01/02/2026. */
enum date_order {
    ORDER_UNKNOWN,
    ORDER_DAY_FIRST,
    ORDER_MONTH_FIRST,
};

struct written_time {
    int64_t ms; /* since 1970; without a zone, as if it were UTC */
    bool has_clock, has_seconds, has_zone;
};

/*
 * A date that could be read in two ways is read by `*order`, and refused while that is unknown, with
 * `*ambiguous` set. One that can only be read in one way sets it.
 */
MUST_CHECK bool calendar_parse(const char *text, enum date_order *order, struct written_time *time,
                               bool *ambiguous, struct error *error);
