#include "lib/base/pulse.h"

void pulse_beat(struct pulse *pulse, int64_t until_us)
{
    if (!pulse)
        return;
    int64_t now_us = clock_mono_us();
    int64_t due_s = MAX(now_us, until_us) / US_PER_S + 1;
    atomic_store(&pulse->due_s, (uint32_t)MIN(due_s, UINT32_MAX));
}

int64_t pulse_overdue_us(const struct pulse *pulse, int64_t now_us)
{
    int64_t due_us = atomic_load(&pulse->due_s) * US_PER_S;
    return MAX(now_us - due_us, 0);
}
