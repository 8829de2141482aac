/* Whose turn it is on a bus. Each pack has its own back-off, so that a dead one costs the others little. */
#pragma once

#include "lib/base/base.h"

/* A pack is offline after this many polls in a row have failed. */
#define MISSES_TO_OFFLINE 3

struct turn {
    int64_t due_us;
    bool answered;   /* last time */
    unsigned misses; /* in a row */
};

struct schedule {
    int64_t interval_us;
    size_t count;
    struct turn *turns;
    bool just_missed;
};

void schedule_init(struct schedule *schedule, size_t count, int64_t interval_us);
void schedule_free(struct schedule *schedule);
/* Every pack is due now, as when the port has been opened. */
void schedule_restart(struct schedule *schedule, int64_t now_us);

/* The pack to poll next, once its `due_us` has come. */
size_t schedule_next(const struct schedule *schedule, int64_t now_us);
void schedule_done(struct schedule *schedule, size_t pack, bool answered, int64_t now_us);
bool schedule_is_offline(const struct schedule *schedule, size_t pack);
