/* The `actions` section: alarms that open a pack's switch. */
#pragma once

#include "lib/alarm/filter.h"

#define ACTIONS_MAX 64

/* Plain data. */
struct action_config {
    struct alarm_filter filter;
    unsigned opens;         /* FLOW_BITs */
    int64_t close_after_ms; /* 0 if it leaves the closing to a person */
};

/* Free `at` with free(). */
struct actions_config {
    size_t count;
    struct action_config *at;
};
