/* The checks at work in one engine: a watch for each rule and for each flow that it judges. */
#pragma once

#include "lib/alarm/rules.h"
#include "lib/alarm/watch.h"

struct check_watch {
    struct alarm alarm; /* only its identity */
    int stage;
    struct watch watch;
};

/* A zeroed list is empty. */
struct check_watches {
    size_t count;
    struct check_watch *at;
};

/* Found or made. The pointer lasts until the list is next changed. */
struct watch *check_watch_of(struct check_watches *list, const struct alarm *alarm, int stage);
bool check_watches_tripped(const struct check_watches *list, const struct alarm *alarm);

void check_watches_interrupt(struct check_watches *list);
/* Drops the watches whose rule is not among these, or is turned off. */
void check_watches_keep(struct check_watches *list, const struct rule_set *rules);
void check_watches_free(struct check_watches *list);
