/* The `contacts` section: outputs on GPIO lines. */
#pragma once

#include "lib/alarm/filter.h"

#define CONTACTS_MAX 64

/* Plain data. */
struct contact_config {
    char name[NAME_SIZE];
    char chip[PATH_SIZE];
    uint32_t line;
    bool active_low;      /* the low level energises the relay */
    bool fail_safe;       /* it is energised while all is well */
    int64_t heartbeat_ms; /* while all is well it changes level this often; 0 for a steady level */
    bool follows_alarms;  /* only a heartbeat may not */
    struct alarm_filter filter;
};

/* Free `at` with free(). */
struct contacts_config {
    size_t count;
    struct contact_config *at;
};
