#include "lib/base/beat.h"

#include <stdlib.h>

/* A sample that is a little early counts, or polling at the beat's own interval would keep every other. */
bool beat_is_due(int64_t *due_us, int64_t now_us, int64_t interval_us)
{
    int64_t late_us = now_us - *due_us;
    if (late_us < -interval_us / 20 && late_us >= -2 * interval_us)
        return false;
    bool in_step = *due_us != 0 && llabs(late_us) < interval_us / 2;
    *due_us = (in_step ? *due_us : now_us) + interval_us;
    return true;
}
