/*
 * How a bank is wired, as the configuration says: strings in parallel, each of one pack or several in series.
 */
#pragma once

#include "lib/alarm/profile.h"

#define NO_MEMBER SIZE_MAX

/* What a pack's readings say of the packs behind it. */
enum stack_report {
    REPORTS_UNSTATED, /* its samples decide */
    REPORTS_ITSELF,
    REPORTS_LIMITS, /* its current limits include theirs */
    REPORTS_TOTALS, /* all its values are those of the whole stack */
};

struct bank_member {
    char name[NAME_SIZE];
    size_t pack, bus;              /* their places among all of the configuration's */
    const void *protocol;          /* only compared */
    const struct profile *profile; /* or NULL */
    int64_t cells, capacity_mah;   /* for a board that does not say; or 0 */
    size_t string;
    enum stack_report reports;
    size_t master; /* the member that is declared to report for it, or NO_MEMBER */
};

struct bank_layout {
    char name[NAME_SIZE];
    size_t count, string_count;
    struct bank_member *members;  /* ordered by string, from 0 */
    struct rule_set rules;        /* for the bank's own samples */
    struct rule_set member_rules; /* for each pack's deviation from the others */
};

/* NO_MEMBER if it has none of that name. */
size_t bank_layout_find(const struct bank_layout *layout, const char *name);
bool bank_layout_has_series(const struct bank_layout *layout);
/* Frees what it holds. */
void bank_layout_free(struct bank_layout *layout);
