/* The keys by which an entry of `contacts` or `actions` picks alarms. They are read after the buses. */
#pragma once

#include "lib/alarm/filter.h"
#include "lib/config/loading.h"

#define ALARM_FILTER_KEYS "alarms", "severity", "source", "packs"

/* Whether the entry picks any alarms. `packs` alone does not. */
bool alarm_filter_is_given(const struct node *entry);
MUST_CHECK bool alarm_filter_read(struct loading *loading, const struct node *entry,
                                  struct alarm_filter *filter, struct error *error);
