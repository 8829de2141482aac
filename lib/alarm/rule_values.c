#include "lib/alarm/rule_values.h"

#include "lib/alarm/check.h"
#include "lib/base/number.h"
#include "lib/base/text.h"

#include <string.h>
#include <strings.h>

#define DELAY_MAX_MS (30 * MS_PER_DAY)
#define MAGNITUDE_MAX INT64_C(1000000000000)

const char *const rule_keys[] = {
    "name",    "severity",         "stage",          "source",        "enabled",   "field", "above",
    "below",   "above_per_cell",   "below_per_cell", "inclusive",     "tolerance", "delay", "while",
    "release", "release_per_cell", "release_after",  "release_while", "ours",      NULL,
};

static const char *const limit_keys[] = {"above", "below", "above_per_cell", "below_per_cell", NULL};
static const char *const release_keys[] = {"release", "release_per_cell", NULL};

/* The value of the first of the keys that the entry has, passing over `except`. */
static const struct node *first_of(const struct node *entry, const char *const keys[],
                                   const struct node *except)
{
    for (; *keys; keys++) {
        const struct node *node = node_get(entry, *keys);
        if (node && node != except)
            return node;
    }
    return NULL;
}

const struct node *rule_limit_node(const struct node *entry)
{
    return first_of(entry, limit_keys, NULL);
}

static bool check_only_one(const struct node *entry, const char *const keys[], struct error *error)
{
    const struct node *first = first_of(entry, keys, NULL);
    const struct node *second = first_of(entry, keys, first);
    if (first && second)
        return node_failure(second, error, "a rule cannot have both \"%s\" and \"%s\"", first->key,
                            second->key);
    return true;
}

static bool is_number(const struct field *field)
{
    return field->kind == KIND_QUANTITY || field->kind == KIND_COUNT;
}

static bool read_field(const struct node *node, enum field_id *id, struct error *error)
{
    char name[NAME_SIZE] = "";
    if (!node_name(node, name, error))
        return false;
    struct near_miss miss = {.word = name};
    char choices[sizeof error->message] = "";
    for (enum field_id each = 0; each < FIELD_COUNT; each++) {
        const struct field *field = field_of(each);
        if (!is_number(field))
            continue;
        if (strcasecmp(field->name, name) == 0) {
            *id = each;
            return true;
        }
        near_miss_offer(&miss, field->name);
        text_append(choices, sizeof choices, "%s%s", choices[0] ? ", " : "", field->name);
    }
    if (miss.best && !field_find(name))
        return node_failure(node, error, "unknown field \"%s\"%s", name, near_miss_hint(&miss));
    return node_failure(node, error, "\"%s\" is no field with a single number; choose from %s", name,
                        choices);
}

/* Reads the field and the direction. If they are new, the values that the rule had mean nothing any more. */
static bool read_subject(struct rule *rule, const struct node *entry, struct error *error)
{
    const struct node *limit = rule_limit_node(entry);
    const struct node *field_node = node_get(entry, "field");
    bool above = limit ? strstr(limit->key, "above") != NULL : rule->above;
    enum field_id field = rule->field;
    if (field_node && !read_field(field_node, &field, error))
        return false;
    if (field == rule->field && above == rule->above)
        return true;
    if (!field_node)
        return node_failure(
            limit ? limit : entry, error, "%s trips when %s is %s its limit, so write \"%s\"%s", rule->name,
            field_of(field)->name, rule->above ? "above" : "below", rule->above ? "above" : "below",
            field == FIELD_CURRENT ? "; current is negative while discharging" : "");

    struct rule fresh = {.severity = rule->severity,
                         .stage = rule->stage,
                         .enabled = rule->enabled,
                         .field = field,
                         .above = above};
    text_copy(fresh.name, sizeof fresh.name, rule->name);
    *rule = fresh;
    return true;
}

static bool read_number(const struct node *node, const struct field *field, int64_t least, int64_t most,
                        int64_t *value, struct error *error)
{
    return field->kind == KIND_COUNT ? node_integer(node, least, most, value, error)
                                     : node_milli(node, least, most, value, error);
}

/* A value outside what is physically possible could never trip: it is probably in mV or mA. */
static bool read_threshold(const struct node *node, enum field_id id, struct threshold *threshold,
                           struct error *error)
{
    if (!node)
        return true;
    *threshold = (struct threshold){.given = true, .per_cell = strstr(node->key, "_per_cell") != NULL};
    const struct field *field = field_of(id);
    if (threshold->per_cell && (strcmp(field->unit, "V") != 0 || strncmp(field->name, "cell_", 5) == 0))
        return node_failure(node, error, "\"%s\" is for the voltage of a whole pack, not for %s", node->key,
                            field->name);
    const struct field *range = threshold->per_cell ? field_of(FIELD_CELL_MAX) : field;
    bool bounded = range->least != range->most;
    return read_number(node, field, bounded ? range->least : -MAGNITUDE_MAX,
                       bounded ? range->most : MAGNITUDE_MAX, &threshold->value, error);
}

/* One of the words, or a list of them, as a bit a word. An empty list is no bits. */
static bool read_words(const struct node *node, const char *const words[], unsigned *bits,
                       struct error *error)
{
    if (!node)
        return true;
    bool list = node->kind == NODE_LIST;
    *bits = 0;
    for (size_t i = 0; i < (list ? node->count : 1); i++) {
        int index = 0;
        if (!node_choice(list ? &node->items[i] : node, words, &index, error))
            return false;
        *bits |= 1U << index;
    }
    return true;
}

static bool read_states(const struct node *node, unsigned *states, struct error *error)
{
    const char *const words[] = {pack_state_name(STATE_IDLE), pack_state_name(STATE_CHARGING),
                                 pack_state_name(STATE_DISCHARGING), NULL};
    return read_words(node, words, states, error);
}

static bool read_ours(const struct node *node, unsigned *ours, struct error *error)
{
    static const char *const words[] = {"limit", "release", "delay", "all", NULL};
    const unsigned all = OURS_LIMIT | OURS_RELEASE | OURS_DELAY;
    if (!read_words(node, words, ours, error))
        return false;
    *ours = MIN(*ours, all);
    return true;
}

static bool check_release(const struct rule *rule, const struct node *entry, struct error *error)
{
    if (!rule->release.given)
        return true;
    const struct node *own = first_of(entry, release_keys, NULL);
    const struct node *place = own ? own : rule_limit_node(entry);
    if (!place)
        return true;
    if (rule->release.per_cell != rule->limit.per_cell)
        return node_failure(place, error,
                            "the %s of %s is per cell and its %s is not: give both in the same way",
                            rule->limit.per_cell ? "limit" : "release", rule->name,
                            rule->limit.per_cell ? "release" : "limit");
    if (rule->above ? rule->release.value <= rule->limit.value : rule->release.value >= rule->limit.value)
        return true;

    int64_t scale = rule->kind == RULE_LIMIT && field_of(rule->field)->kind == KIND_COUNT ? 1000 : 1;
    char release[NUMBER_TEXT_SIZE];
    char limit[NUMBER_TEXT_SIZE];
    return node_failure(
        place, error, "the release of %s, %s, is on the wrong side of its limit: %s \"%s\" %s %s", rule->name,
        milli_format(rule->release.value * scale, DECIMALS_AS_NEEDED, release), own ? "set" : "add a",
        rule->release.per_cell ? "release_per_cell" : "release", rule->above ? "at or below" : "at or above",
        milli_format(rule->limit.value * scale, DECIMALS_AS_NEEDED, limit));
}

static bool check_rule(const struct rule *rule, const struct node *entry, struct error *error)
{
    if (!rule->limit.given)
        return node_failure(entry, error, "rule %s needs a limit: add \"above\" or \"below\"", rule->name);
    if (strcmp(rule->name, DISCHARGE_OVERCURRENT) == 0 && rule->field == FIELD_CURRENT &&
        (rule->above || rule->limit.value >= 0))
        return node_failure(
            entry, error,
            "current is negative while discharging, so %s needs a limit such as \"below: -100\"", rule->name);
    unsigned any = STATE_BIT(STATE_IDLE) | STATE_BIT(STATE_CHARGING) | STATE_BIT(STATE_DISCHARGING);
    if (!((rule->trip_states ? rule->trip_states : any) & ~rule->release_states))
        return node_failure(
            entry, error,
            "%s could never trip: its \"release_while\" covers every state that its \"while\" "
            "allows; change one, or add \"release_while: []\"",
            rule->name);
    return check_release(rule, entry, error);
}

/* A built-in rule knows what it watches, so most keys mean nothing to it. */
static bool check_keys(const struct rule *rule, const struct node *entry, const char *const keys[],
                       const char *in_words, struct error *error)
{
    for (size_t i = 0; i < entry->count; i++) {
        const char *const *key = keys;
        while (*key && node_get(entry, *key) != &entry->items[i])
            key++;
        if (!*key)
            return node_failure(&entry->items[i], error,
                                "%s takes only %s, \"severity\" and \"enabled\", not \"%s\"", rule->name,
                                in_words, entry->items[i].key);
    }
    return true;
}

static bool read_offline(struct rule *rule, const struct node *entry, struct error *error)
{
    static const char *const keys[] = {"name", "severity", "enabled", "delay", NULL};
    return check_keys(rule, entry, keys, "\"delay\"", error) &&
           node_duration(node_get(entry, "delay"), 0, DELAY_MAX_MS, &rule->delay_ms, error);
}

static bool read_check_limit(struct rule *rule, const struct node *entry, struct error *error)
{
    const struct node *release = node_get(entry, "release");
    rule->release.given |= release != NULL;
    if (!node_milli(node_get(entry, "above"), 0, rule->check->most, &rule->limit.value, error) ||
        !node_milli(release, 0, rule->check->most, &rule->release.value, error)) {
        text_append(error->message, sizeof error->message, " (%s is in %s)", rule->name, rule->check->unit);
        return false;
    }
    return check_release(rule, entry, error);
}

static bool read_check(struct rule *rule, const struct node *entry, struct error *error)
{
    static const char *const keys[] = {"above",   "release", "name",          "severity", "source",
                                       "enabled", "delay",   "release_after", NULL};
    static const char words[] = "\"above\", \"release\", \"delay\", \"release_after\"";
    bool has_limit = rule->check->unit != NULL;
    if (!rule->check->delay_ms && node_get(entry, "delay"))
        return node_failure(entry, error, "%s lasts for one sample, so it cannot have a \"delay\"",
                            rule->name);
    return check_keys(rule, entry, has_limit ? keys : &keys[2], has_limit ? words : strstr(words, "\"delay"),
                      error) &&
           node_duration(node_get(entry, "delay"), 0, DELAY_MAX_MS, &rule->delay_ms, error) &&
           node_duration(node_get(entry, "release_after"), 0, DELAY_MAX_MS, &rule->release_after_ms, error) &&
           (!has_limit || read_check_limit(rule, entry, error));
}

bool rule_read_values(struct rule *rule, const struct node *entry, struct error *error)
{
    if (!node_boolean(node_get(entry, "enabled"), &rule->enabled, error))
        return false;
    if (rule->kind == RULE_OFFLINE)
        return read_offline(rule, entry, error);
    if (rule->kind == RULE_CHECK)
        return read_check(rule, entry, error);
    return check_only_one(entry, limit_keys, error) && check_only_one(entry, release_keys, error) &&
           read_subject(rule, entry, error) &&
           read_threshold(rule_limit_node(entry), rule->field, &rule->limit, error) &&
           read_threshold(first_of(entry, release_keys, NULL), rule->field, &rule->release, error) &&
           read_number(node_get(entry, "tolerance"), field_of(rule->field), 0, MAGNITUDE_MAX,
                       &rule->tolerance, error) &&
           node_boolean(node_get(entry, "inclusive"), &rule->inclusive, error) &&
           node_duration(node_get(entry, "delay"), 0, DELAY_MAX_MS, &rule->delay_ms, error) &&
           node_duration(node_get(entry, "release_after"), 0, DELAY_MAX_MS, &rule->release_after_ms, error) &&
           read_states(node_get(entry, "while"), &rule->trip_states, error) &&
           read_states(node_get(entry, "release_while"), &rule->release_states, error) &&
           read_ours(node_get(entry, "ours"), &rule->ours, error) && check_rule(rule, entry, error);
}
