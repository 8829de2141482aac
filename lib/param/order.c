#include "lib/param/order.h"

#include "lib/model/condition.h"
#include "lib/param/vocabulary.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

/* Within one condition: `inner` lies on the safe side of `outer`. */
static const struct {
    const char *inner, *outer;
    bool may_be_equal;
} part_orders[] = {
    {"release", "trip", false},
    {"warn", "trip", true},
    {"warn_release", "warn", true},
};

/* The two ends of one range. Their releases may cross, as on one product sheet, but neither passes a trip. */
static const struct {
    const char *low, *high, *unit;
} ranges[] = {
    {CELL_UNDERVOLTAGE, CELL_OVERVOLTAGE, "v"},
    {PACK_UNDERVOLTAGE, PACK_OVERVOLTAGE, "v"},
    {CHARGE_UNDERTEMPERATURE, CHARGE_OVERTEMPERATURE, "c"},
    {DISCHARGE_UNDERTEMPERATURE, DISCHARGE_OVERTEMPERATURE, "c"},
    {MOS_UNDERTEMPERATURE, MOS_OVERTEMPERATURE, "c"},
    {AMBIENT_UNDERTEMPERATURE, AMBIENT_OVERTEMPERATURE, "c"},
};

static const struct param_order setting_orders[] = {
    {"balance.stop_spread_v", "balance.spread_v", true},
    {"empty.cell_v", "full.cell_v", false},
    {"heater.on_c", "heater.off_c", false},
};

static const struct param *find_part(const struct param_set *set, const char *condition, const char *part,
                                     const char *unit)
{
    char name[NAME_SIZE];
    snprintf(name, sizeof name, "%s.%s_%s", condition, part, unit);
    return param_set_find(set, name);
}

static void add_rule(struct param_rules *rules, const struct param_set *set, const struct param *lower,
                     const struct param *higher, bool may_be_equal)
{
    if (!lower || !higher)
        return;
    struct param_rule rule = {(size_t)(lower - set->at), (size_t)(higher - set->at), may_be_equal};
    for (size_t i = 0; i < rules->count; i++) {
        if (rules->at[i].lower == rule.lower && rules->at[i].higher == rule.higher) {
            rules->at[i].may_be_equal &= may_be_equal;
            return;
        }
    }
    rules->at = xreallocarray(rules->at, rules->count + 1, sizeof rule);
    rules->at[rules->count++] = rule;
}

static void add_orders(struct param_rules *rules, const struct param_set *set,
                       const struct param_order *orders, size_t count)
{
    for (size_t i = 0; i < count; i++)
        add_rule(rules, set, param_set_find(set, orders[i].lower), param_set_find(set, orders[i].higher),
                 orders[i].may_be_equal);
}

static void add_limit(struct param_rules *rules, const struct param_set *set, const struct param_limit *limit)
{
    for (size_t i = 0; i < COUNT_OF(part_orders); i++) {
        const struct param *inner = find_part(set, limit->condition, part_orders[i].inner, limit->unit);
        const struct param *outer = find_part(set, limit->condition, part_orders[i].outer, limit->unit);
        add_rule(rules, set, limit->above ? inner : outer, limit->above ? outer : inner,
                 part_orders[i].may_be_equal);
    }
}

struct param_rules param_rules_of(const struct param_set *set, const struct param_order *orders,
                                  size_t order_count)
{
    struct param_rules rules = {0};

    for (size_t i = 0; i < param_limit_count; i++)
        add_limit(&rules, set, &param_limits[i]);
    for (size_t i = 0; i < COUNT_OF(ranges); i++) {
        const struct param *low = find_part(set, ranges[i].low, "trip", ranges[i].unit);
        const struct param *high = find_part(set, ranges[i].high, "trip", ranges[i].unit);
        add_rule(&rules, set, low, high, false);
        add_rule(&rules, set, find_part(set, ranges[i].low, "release", ranges[i].unit), high, false);
        add_rule(&rules, set, low, find_part(set, ranges[i].high, "release", ranges[i].unit), false);
    }
    add_orders(&rules, set, setting_orders, COUNT_OF(setting_orders));
    add_orders(&rules, set, orders, order_count);
    return rules;
}

void param_rules_free(struct param_rules *rules)
{
    free(rules->at);
    *rules = (struct param_rules){0};
}

bool param_rule_holds(const struct param_rule *rule, const int64_t values[])
{
    int64_t lower = values[rule->lower], higher = values[rule->higher];
    return lower < higher || (rule->may_be_equal && lower == higher);
}

struct effect {
    size_t broken, mended;
};

static struct effect effect_of(const struct param_rules *rules, int64_t values[], size_t index, int64_t value)
{
    struct effect effect = {0};
    int64_t old = values[index];

    for (size_t i = 0; i < rules->count; i++) {
        const struct param_rule *rule = &rules->at[i];
        if (rule->lower != index && rule->higher != index)
            continue;
        bool held = param_rule_holds(rule, values);
        values[index] = value;
        bool holds = param_rule_holds(rule, values);
        values[index] = old;
        effect.broken += held && !holds;
        effect.mended += holds && !held;
    }
    return effect;
}

static bool is_better(struct effect one, struct effect other)
{
    return one.broken < other.broken || (one.broken == other.broken && one.mended > other.mended);
}

/*
 * Taking any harmless step never leads into a dead end: while the goal keeps the rules, the highest value
 * that must rise, or the lowest that must fall, is always free to move.
 */
void param_steps_find(struct param_steps *steps, const struct param_rules *rules, const int64_t from[],
                      const int64_t to[], size_t count)
{
    int64_t now[PARAMS_MAX];

    memcpy(now, from, count * sizeof *from);
    *steps = (struct param_steps){0};
    for (;;) {
        size_t best = count;
        struct effect best_effect = {.broken = SIZE_MAX};
        for (size_t i = 0; i < count; i++) {
            if (now[i] == to[i])
                continue;
            struct effect effect = effect_of(rules, now, i, to[i]);
            if (is_better(effect, best_effect)) {
                best = i;
                best_effect = effect;
            }
        }
        if (best == count)
            return;
        now[best] = to[best];
        steps->index[steps->count++] = best;
        steps->breaks_rule |= best_effect.broken > 0;
    }
}
