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

/* What the load has been, without which a current cannot be judged. It starts zeroed, but for `currents`. */
struct load_memory {
    struct figure *currents; /* of each string in the cycle before */
    int64_t peak_rate;       /* which fades with time */
    int64_t taken_us;
};

/* Fills one deviation a member, for a field from FIELD_CURRENT_DEVIATION to FIELD_CELL_COUNT_DEVIATION. */
void bank_deviations(const struct survey *survey, enum field_id field, const struct load_memory *before,
                     struct deviation deviations[]);
/* At the end of each cycle. */
void load_memory_take(struct load_memory *memory, const struct survey *survey, int64_t now_us);
