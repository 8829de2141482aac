#include "daemon/bus/schedule.h"

#include "lib/base/clock.h"

#include <stdlib.h>

/* Long enough that time-outs take a small share of the line; short enough to see a pack again within 30 s. */
#define BACKOFF_MAX_US (25 * US_PER_S)
/* Where no pack answers, retries delay nobody. */
#define BACKOFF_ALONE_US (3 * US_PER_S)

void schedule_init(struct schedule *schedule, size_t count, int64_t interval_us)
{
    *schedule = (struct schedule){.interval_us = interval_us, .count = count};
    schedule->turns = xcalloc(count, sizeof *schedule->turns);
}

void schedule_free(struct schedule *schedule)
{
    free(schedule->turns);
}

void schedule_restart(struct schedule *schedule, int64_t now_us)
{
    for (size_t i = 0; i < schedule->count; i++)
        schedule->turns[i].due_us = now_us;
}

bool schedule_is_offline(const struct schedule *schedule, size_t pack)
{
    return schedule->turns[pack].misses >= MISSES_TO_OFFLINE;
}

size_t schedule_next(const struct schedule *schedule, int64_t now_us)
{
    const struct turn *first = schedule->turns, *first_healthy = NULL;
    for (const struct turn *turn = first; turn < schedule->turns + schedule->count; turn++) {
        if (turn->due_us < first->due_us)
            first = turn;
        if (turn->answered && (!first_healthy || turn->due_us < first_healthy->due_us))
            first_healthy = turn;
    }
    /* Never two time-outs in a row while a pack that answers is waiting. */
    if (schedule->just_missed && first_healthy && first_healthy->due_us <= now_us)
        first = first_healthy;
    return (size_t)(first - schedule->turns);
}

static int64_t backoff_us(const struct schedule *schedule, unsigned misses)
{
    int64_t most_us = BACKOFF_ALONE_US;
    for (size_t i = 0; i < schedule->count; i++)
        if (!schedule_is_offline(schedule, i))
            most_us = BACKOFF_MAX_US;
    return MIN(US_PER_S << MIN(misses - MISSES_TO_OFFLINE, 8), most_us);
}

void schedule_done(struct schedule *schedule, size_t pack, bool answered, int64_t now_us)
{
    struct turn *turn = &schedule->turns[pack];
    schedule->just_missed = !answered;
    turn->answered = answered;
    if (!answered) {
        turn->misses = MIN(turn->misses + 1, 1000);
        if (schedule_is_offline(schedule, pack))
            turn->due_us = now_us + backoff_us(schedule, turn->misses);
        else /* it keeps its place at the head of the line, so that old values do not pass as live for long */
            turn->due_us += MIN(schedule->interval_us, US_PER_S / 2);
        return;
    }
    turn->misses = 0;
    /* Keep the beat. A pack that has fallen behind joins the end of the line, and does not make up for it. */
    turn->due_us = MAX(turn->due_us + schedule->interval_us, now_us);
}
