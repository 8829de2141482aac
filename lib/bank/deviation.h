/* How far each pack of a bank stands from the others. That of a series string goes to its first pack. */
#pragma once

#include "lib/bank/survey.h"

struct deviation {
    bool known;            /* the pack can be compared now */
    bool moot;             /* by its wiring it never can; the value is then 0 */
    int64_t value;         /* in the scale of its field, and never negative */
    int64_t own, expected; /* what the pack reads and what it should, in the scale of the figure */
    size_t rival;          /* if only two could be compared, the other member; else NO_MEMBER */
};

/*
 * Fills one deviation a member, for a field from FIELD_CURRENT_DEVIATION to FIELD_CELL_COUNT_DEVIATION.
 * `currents_before` holds each string's current in the cycle before.
 */
void bank_deviations(const struct survey *survey, enum field_id field, const struct figure currents_before[],
                     struct deviation deviations[]);
