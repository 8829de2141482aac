/* The order that a board's parameters must keep, and a sequence of writes that keeps it at every step. */
#pragma once

#include "lib/param/param.h"

/* Between two entries of a set, by index. */
struct param_rule {
    size_t lower, higher;
    bool may_be_equal;
};

struct param_rules {
    size_t count;
    struct param_rule *at;
};

/* Those of warning, trip and release and the board's own `orders`, as far as the set has both names. */
struct param_rules param_rules_of(const struct param_set *set, const struct param_order *orders,
                                  size_t order_count);
void param_rules_free(struct param_rules *rules);

/* `values` go by the indexes of the set. */
bool param_rule_holds(const struct param_rule *rule, const int64_t values[]);

struct param_steps {
    size_t count;
    size_t index[PARAMS_MAX];
    bool breaks_rule; /* some step breaks a rule that held before it */
};

/*
 * The entries in which the two lists of `count` values differ, in the order in which to write them. Rules
 * that `from` breaks already are mended as early as can be.
 */
void param_steps_find(struct param_steps *steps, const struct param_rules *rules, const int64_t from[],
                      const int64_t to[], size_t count);
