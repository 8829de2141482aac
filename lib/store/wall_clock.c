#include "lib/store/wall_clock.h"

#include <stdlib.h>

#define JUMP_LEAST_MS 1000
/* Without NTP, a clock that is set after this long has drifted, and was not wrong all along. */
#define YOUNG_US (86400 * US_PER_S)

static int64_t offset_ms(struct moment moment)
{
    return moment.wall_ms - moment.mono_us / US_PER_MS;
}

struct wall_clock wall_clock_start(struct moment now, bool synchronised, bool expects_sync,
                                   int64_t earliest_ms)
{
    earliest_ms = MAX(earliest_ms, WALL_CLOCK_EARLIEST_MS);
    return (struct wall_clock){
        .started_us = now.mono_us,
        .offset_ms = offset_ms(now),
        .earliest_ms = earliest_ms,
        .synchronised = synchronised,
        .uncertain = !synchronised && (expects_sync || now.wall_ms + JUMP_LEAST_MS < earliest_ms),
    };
}

bool wall_clock_observe(struct wall_clock *clock, struct moment now, bool synchronised,
                        struct clock_change *change)
{
    int64_t jump_ms = offset_ms(now) - clock->offset_ms;
    bool jumped = llabs(jump_ms) >= JUMP_LEAST_MS, was_uncertain = clock->uncertain;
    *change = (struct clock_change){
        .jump_ms = jumped ? jump_ms : 0,
        .corrects = !clock->synchronised && (was_uncertain || now.mono_us - clock->started_us < YOUNG_US),
    };
    clock->synchronised |= synchronised;
    if (jumped) {
        clock->offset_ms = offset_ms(now);
        clock->uncertain = now.wall_ms < (change->corrects ? WALL_CLOCK_EARLIEST_MS : clock->earliest_ms);
    }
    if (synchronised)
        clock->uncertain = false;
    change->uncertain = clock->uncertain;
    return jumped || was_uncertain != clock->uncertain;
}

struct moment wall_clock_restamp(const struct wall_clock *clock, struct moment when)
{
    if (llabs(offset_ms(when) - clock->offset_ms) >= JUMP_LEAST_MS)
        when.wall_ms = when.mono_us / US_PER_MS + clock->offset_ms;
    return when;
}

struct moment wall_clock_read(void)
{
    struct moment now = clock_now();
    while (clock_mono_us() - now.mono_us > JUMP_LEAST_MS * US_PER_MS / 10)
        now = clock_now();
    return now;
}
