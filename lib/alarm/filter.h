/* Which alarms a contact or an action answers to. An alarm must meet every part that is given. */
#pragma once

#include "lib/alarm/alarm.h"

#define GLOBS_MAX 32
#define SOURCE_ANY (-1)

/* An empty list stands for everything. */
struct globs {
    size_t count;
    char at[GLOBS_MAX][NAME_SIZE];
};

/* Plain data. */
struct alarm_filter {
    struct globs names, packs;
    enum severity least;
    int source; /* an enum alarm_source, or SOURCE_ANY */
};

bool globs_match(const struct globs *globs, const char *name);
/* `pack` is the one that the alarm is about, or "" for none. */
bool alarm_filter_matches(const struct alarm_filter *filter, const struct alarm *alarm, const char *pack);
