/* Which rules an entry of an `alarms:` list adds, changes or turns off. */
#include "lib/alarm/rules.h"

#include "lib/alarm/guard.h"
#include "lib/alarm/profile.h"
#include "lib/alarm/rule_values.h"
#include "lib/base/text.h"

#include <stdlib.h>
#include <string.h>

#define ANY (-1)
/* Any more, and a real flag such as heater_fault is taken for a misspelt sensor_fault. */
#define SLIP_LETTERS_MAX 3

/* The keys by which an entry picks its rules. */
struct selector {
    const struct node *entry;
    char name[NAME_SIZE];
    int severity, source, stage; /* or ANY */
    bool only_switches;          /* it has `enabled` and no other value */
};

/* One list on its way into a set. */
struct merge {
    struct rule_set *set;
    bool shared;
    const struct node *written_by[RULES_MAX]; /* for each rule, the entry of this list that gave it values */
};

static struct rule *append(struct rule_set *set, enum rule_kind kind, const char *name,
                           enum severity severity)
{
    set->rules = xreallocarray(set->rules, set->count + 1, sizeof *set->rules);
    struct rule *rule = &set->rules[set->count++];
    *rule =
        (struct rule){.kind = kind, .severity = severity, .stage = 1, .enabled = true, .field = FIELD_COUNT};
    text_copy(rule->name, sizeof rule->name, name);
    return rule;
}

static struct rule *append_check(struct rule_set *set, const struct check *check, enum severity severity)
{
    struct rule *rule = append(set, RULE_CHECK, check->name, severity);
    rule->check = check;
    rule->above = true;
    rule->limit = (struct threshold){.given = true, .value = check->limit};
    rule->delay_ms = check->delay_ms;
    rule->release_after_ms = check->release_after_ms;
    return rule;
}

void rule_set_add_checks(struct rule_set *set, const struct check checks[], size_t count)
{
    for (size_t i = 0; i < count; i++)
        append_check(set, &checks[i], checks[i].severity);
}

static bool check_room(const struct rule_set *set, const struct node *entry, struct error *error)
{
    return set->count < RULES_MAX ||
           node_failure(entry, error, "a pack can have at most %d rules", RULES_MAX);
}

static bool matches(const struct rule *rule, const char *name, int source, int severity, int stage)
{
    return (rule->kind == RULE_BOARD ? SOURCE_BOARD : SOURCE_RULE) == source &&
           (severity == ANY || (int)rule->severity == severity) && (stage == ANY || rule->stage == stage) &&
           strcmp(rule->name, name) == 0;
}

/* The gravest of the rules that match, or NULL. */
static struct rule *find(const struct rule_set *set, const char *name, int source, int severity, int stage)
{
    struct rule *found = NULL;
    for (size_t i = 0; i < set->count; i++) {
        struct rule *rule = &set->rules[i];
        if (matches(rule, name, source, severity, stage) && (!found || rule->severity > found->severity))
            found = rule;
    }
    return found;
}

const struct rule *rule_set_find(const struct rule_set *set, const char *name, enum severity severity,
                                 int stage)
{
    const struct rule *rule = find(set, name, SOURCE_RULE, (int)severity, stage);
    return rule && rule->kind == RULE_LIMIT && rule->enabled ? rule : NULL;
}

static bool is_well_known(const char *name)
{
    for (const char *const *known = condition_names; *known; known++)
        if (strcmp(*known, name) == 0)
            return true;
    return meaning_find(name) != NULL;
}

static void offer_names(struct near_miss *miss, const struct rule_set *set)
{
    for (size_t i = 0; i < set->count; i++)
        near_miss_offer(miss, set->rules[i].name);
    for (const char *const *known = condition_names; *known; known++)
        near_miss_offer(miss, *known);
}

static bool read_selector(const struct node *entry, struct selector *selector, struct error *error)
{
    *selector = (struct selector){.entry = entry, .severity = ANY, .source = ANY};
    int64_t stage = ANY;
    if (!node_check_map(entry, rule_keys, error) || !node_require(entry, "name", error) ||
        !node_name(node_get(entry, "name"), selector->name, error) ||
        !node_choice(node_get(entry, "severity"), severity_names, &selector->severity, error) ||
        !node_choice(node_get(entry, "source"), alarm_source_names, &selector->source, error) ||
        !node_integer(node_get(entry, "stage"), 1, STAGES_MAX, &stage, error))
        return false;
    selector->stage = (int)stage;
    int picking_keys = 1 + (selector->severity != ANY) + (selector->source != ANY) + (selector->stage != ANY);
    selector->only_switches = node_get(entry, "enabled") && entry->count == (size_t)picking_keys + 1;
    if (selector->source == SOURCE_BOARD && (!selector->only_switches || selector->stage != ANY))
        return node_failure(entry, error,
                            "a flag of the board can only be turned off or on, with \"enabled\"");
    if (entry->count == 1)
        return node_failure(entry, error, "the entry for %s says nothing but its name", selector->name);
    return true;
}

static bool switch_flags(struct rule_set *set, const struct selector *selector, bool enabled,
                         struct error *error)
{
    for (int severity = SEVERITY_WARNING; severity <= SEVERITY_CRITICAL; severity++) {
        if (selector->severity != ANY && selector->severity != severity)
            continue;
        struct rule *rule = find(set, selector->name, SOURCE_BOARD, severity, ANY);
        if (!rule && !check_room(set, selector->entry, error))
            return false;
        if (!rule)
            rule = append(set, RULE_BOARD, selector->name, (enum severity)severity);
        rule->enabled = enabled;
    }
    return true;
}

/* Boards have flags under names of their own, so an unknown name is wrong only if it looks like a slip. */
static bool check_switched_name(const struct rule_set *set, const struct selector *selector,
                                struct error *error)
{
    if (selector->source == SOURCE_BOARD || is_well_known(selector->name) ||
        find(set, selector->name, SOURCE_RULE, ANY, ANY) || find(set, selector->name, SOURCE_BOARD, ANY, ANY))
        return true;
    struct near_miss miss = {.word = selector->name};
    offer_names(&miss, set);
    if (!miss.best || miss.distance > SLIP_LETTERS_MAX)
        return true;
    return node_failure(selector->entry, error,
                        "there is no rule \"%s\"%s; if it is a flag of the board, add \"source: board\"",
                        selector->name, near_miss_hint(&miss));
}

static bool switch_rules(struct merge *merge, const struct selector *selector, struct error *error)
{
    struct rule_set *set = merge->set;
    bool enabled = true;
    if (!node_boolean(node_get(selector->entry, "enabled"), &enabled, error) ||
        !check_switched_name(set, selector, error))
        return false;
    bool flags_too = selector->source != SOURCE_RULE && selector->stage == ANY;
    if (!flags_too && !merge->shared &&
        !find(set, selector->name, SOURCE_RULE, selector->severity, selector->stage))
        return node_failure(selector->entry, error, "there is no such rule or stage of %s to turn %s",
                            selector->name, enabled ? "on" : "off");
    for (size_t i = 0; selector->source != SOURCE_BOARD && i < set->count; i++)
        if (matches(&set->rules[i], selector->name, SOURCE_RULE, selector->severity, selector->stage))
            set->rules[i].enabled = enabled;
    return !flags_too || switch_flags(set, selector, enabled, error);
}

/* A rule that has no stages and no second severity, or NULL. */
static struct rule *find_only(const struct rule_set *set, const char *name)
{
    size_t count = 0;
    for (size_t i = 0; i < set->count; i++)
        count += matches(&set->rules[i], name, SOURCE_RULE, ANY, ANY);
    return count == 1 ? find(set, name, SOURCE_RULE, ANY, ANY) : NULL;
}

/* A new rule watches what the others of its name do, or else what the name implies. */
static struct rule *add_rule(struct rule_set *set, const struct selector *selector, enum severity severity)
{
    const struct rule *sibling = find(set, selector->name, SOURCE_RULE, ANY, ANY);
    if (sibling && sibling->kind == RULE_CHECK) {
        struct rule *rule = append_check(set, sibling->check, severity);
        rule->stage = MAX(selector->stage, 1);
        return rule;
    }
    const struct meaning *implied = meaning_find(selector->name);
    struct meaning meaning = {.field = FIELD_COUNT};
    if (sibling)
        meaning = (struct meaning){NULL, sibling->field, sibling->above, sibling->trip_states, severity};
    else if (implied)
        meaning = *implied;
    struct rule *rule = append(set, RULE_LIMIT, selector->name, severity);
    rule->stage = MAX(selector->stage, 1);
    rule->field = meaning.field;
    rule->above = meaning.above;
    rule->trip_states = meaning.trip_states;
    return rule;
}

static bool fail_incomplete(const struct rule_set *set, const struct selector *selector, struct error *error)
{
    if (find(set, selector->name, SOURCE_RULE, ANY, ANY) || meaning_find(selector->name))
        return node_failure(
            selector->entry, error,
            "there is no such rule or stage of %s to change; a new one needs \"above\" or \"below\"",
            selector->name);
    struct near_miss miss = {.word = selector->name};
    if (!is_well_known(selector->name))
        offer_names(&miss, set);
    return node_failure(selector->entry, error,
                        "there is no rule \"%s\"%s; a new one needs \"field\", and \"above\" or \"below\"",
                        selector->name, near_miss_hint(&miss));
}

static bool write_values(struct merge *merge, struct rule *rule, const struct node *entry,
                         struct error *error)
{
    const struct node **earlier = &merge->written_by[rule - merge->set->rules];
    if (*earlier)
        return node_failure(
            entry, error, "%s is already set at line %u; a second rule needs another name, severity or stage",
            rule->name, (*earlier)->line);
    *earlier = entry;
    return rule_read_values(rule, entry, error);
}

static bool change_or_add(struct merge *merge, const struct selector *selector, struct error *error)
{
    struct rule_set *set = merge->set;
    const struct node *entry = selector->entry;
    const struct rule *gravest = find(set, selector->name, SOURCE_RULE, ANY, ANY);
    const struct meaning *implied = meaning_find(selector->name);
    enum severity severity = implied ? implied->severity : SEVERITY_WARNING;
    if (selector->severity != ANY)
        severity = (enum severity)selector->severity;
    else if (gravest)
        severity = gravest->severity;

    struct rule *rule = find(set, selector->name, SOURCE_RULE, (int)severity, MAX(selector->stage, 1));
    if (rule)
        return write_values(merge, rule, entry, error);

    /* Without a limit, another severity cannot mean a second rule. */
    rule = find_only(set, selector->name);
    if (rule && (rule->kind == RULE_OFFLINE || (!rule_limit_node(entry) && selector->stage == ANY))) {
        rule->severity = severity;
        return write_values(merge, rule, entry, error);
    }

    bool has_field = gravest || implied;
    if (rule_limit_node(entry) && (has_field || node_get(entry, "field")))
        return check_room(set, entry, error) &&
               write_values(merge, add_rule(set, selector, severity), entry, error);
    return (merge->shared && has_field) || fail_incomplete(set, selector, error);
}

bool rule_set_apply(struct rule_set *set, const struct node *list, bool shared, struct error *error)
{
    if (!node_check_list(list, error))
        return false;
    struct merge merge = {.set = set, .shared = shared};
    for (size_t i = 0; list && i < list->count; i++) {
        struct selector selector;
        if (!read_selector(&list->items[i], &selector, error))
            return false;
        if (!(selector.only_switches ? switch_rules : change_or_add)(&merge, &selector, error))
            return false;
    }
    return true;
}

void rule_set_init(struct rule_set *set, const struct profile *profile)
{
    *set = (struct rule_set){0};
    if (profile) {
        rule_set_copy(set, &profile->rules);
        return;
    }
    append(set, RULE_OFFLINE, PACK_OFFLINE, SEVERITY_CRITICAL);
    guard_add_checks(set);
}

void rule_set_copy(struct rule_set *to, const struct rule_set *from)
{
    *to = (struct rule_set){.count = from->count};
    if (from->count) {
        to->rules = xcalloc(from->count, sizeof *to->rules);
        memcpy(to->rules, from->rules, from->count * sizeof *to->rules);
    }
}

void rule_set_free(struct rule_set *set)
{
    free(set->rules);
    *set = (struct rule_set){0};
}
