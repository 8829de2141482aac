#include "cmd/bmssim/timeline.h"

static int64_t at_speed(const struct timeline *timeline, int64_t speed_milli)
{
    double real_us = (double)(clock_mono_us() - timeline->start_us);
    return timeline->skipped_us + (int64_t)(real_us * (double)speed_milli / 1000);
}

int64_t timeline_now_us(const struct timeline *timeline)
{
    return at_speed(timeline, timeline->speed_milli);
}

int64_t timeline_board_us(const struct timeline *timeline)
{
    return at_speed(timeline, MAX(timeline->speed_milli, 1000));
}
