/* The rules of a bank before the user has a say. */
#include "lib/bank/judge.h"

#include "lib/base/text.h"

#include <stdlib.h>

/* A release that follows its limit lets a user move the limit alone. */
#define RELEASE_PERCENT 70

static const struct {
    const char *name;
    struct threshold above;
    int64_t delay_s, release_after_s;
} defaults[] = {
    // clang-format off
    {PACK_MISSING,        {.given = true, .value = 0},                    10,  0},
    {CURRENT_IMBALANCE,   {.given = true, .value = 50000},                60, 30},
    {VOLTAGE_MISMATCH,    {.given = true, .value = 50, .per_cell = true}, 30, 30},
    {SOC_DRIFT,           {.given = true, .value = 20000},                60, 30},
    {CELL_COUNT_MISMATCH, {.given = true, .value = 0},                    10,  0},
    // clang-format on
};

void bank_rules_init(struct rule_set *rules)
{
    *rules = (struct rule_set){COUNT_OF(defaults), xcalloc(COUNT_OF(defaults), sizeof *rules->rules)};
    for (size_t i = 0; i < COUNT_OF(defaults); i++) {
        const struct meaning *meaning = meaning_find(defaults[i].name);
        rules->rules[i] = (struct rule){
            .kind = RULE_LIMIT,
            .severity = meaning->severity,
            .stage = 1,
            .enabled = true,
            .field = meaning->field,
            .above = true,
            .limit = defaults[i].above,
            .delay_ms = defaults[i].delay_s * MS_PER_S,
            .release_after_ms = defaults[i].release_after_s * MS_PER_S,
        };
        text_copy(rules->rules[i].name, NAME_SIZE, defaults[i].name);
    }
}

bool bank_rule_is_for_members(const struct rule *rule)
{
    return rule->kind == RULE_LIMIT && rule->field >= FIELD_PACKS_MISSING &&
           rule->field <= FIELD_CELL_COUNT_DEVIATION;
}

void bank_rules_install(struct bank_layout *layout, struct rule_set *rules)
{
    for (struct rule *rule = rules->rules; rule < rules->rules + rules->count; rule++) {
        struct rule_set *set = bank_rule_is_for_members(rule) ? &layout->member_rules : &layout->rules;
        if (set == &layout->member_rules && rule->above && !rule->release.given) {
            rule->release = rule->limit;
            rule->release.value = rule->limit.value * RELEASE_PERCENT / 100;
        }
        set->rules = xreallocarray(set->rules, set->count + 1, sizeof *set->rules);
        set->rules[set->count++] = *rule;
    }
    rule_set_free(rules);
}
