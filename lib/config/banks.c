#include "lib/config/banks.h"

#include "lib/bank/joining.h"
#include "lib/bank/judge.h"
#include "lib/base/text.h"
#include "lib/config/banks_wiring.h"

#include <ctype.h>
#include <stdlib.h>
#include <string.h>

/* The `bank:` key that first named it, in whatever case; NULL if that is `node`. */
static const struct node *first_mention(struct loading *loading, const struct node *node, const char *name)
{
    char folded[NAME_SIZE] = "";
    for (size_t i = 0; name[i]; i++)
        folded[i] = (char)tolower((unsigned char)name[i]);
    return loading_claim(loading, node, "member of %s", folded);
}

/* Whether an entry of an `alarms:` list speaks of something that only a bank has. */
static bool is_for_banks(const struct node *entry)
{
    const struct node *name = node_get(entry, "name"), *field_name = node_get(entry, "field");
    const struct meaning *meaning = name ? meaning_find(name->text) : NULL;
    const struct field *field = field_name ? field_find(field_name->text) : NULL;
    return field ? field_is_of_bank(field->id) : meaning && field_is_of_bank(meaning->field);
}

static bool read_cells(const struct node *node, struct pack_config *pack, struct error *error)
{
    const struct profile *profile = pack->profile;
    if (!node_integer(node, 1, CELLS_MAX, &pack->cells, error))
        return false;
    if (node && profile && profile->cells_most &&
        (pack->cells < profile->cells_least || pack->cells > profile->cells_most))
        return node_mismatch(node, error, "from %lld to %lld, which is what the profile %s takes",
                             (long long)profile->cells_least, (long long)profile->cells_most, profile->name);
    return true;
}

bool banks_read_pack(struct loading *loading, const struct node *entry, struct pack_config *pack,
                     struct error *error)
{
    const struct node *bank = node_get(entry, "bank"), *alarms = node_get(entry, "alarms");
    if (!node_name(bank, pack->bank, error) || !read_cells(node_get(entry, "cells"), pack, error) ||
        !node_milli(node_get(entry, "capacity_ah"), 100, field_of(FIELD_FULL)->most, &pack->capacity_mah,
                    error))
        return false;
    for (size_t i = 0; alarms && i < alarms->count; i++)
        if (is_for_banks(&alarms->items[i]))
            return node_failure(&alarms->items[i], error,
                                "this rule is a bank's: move it to the bank's \"alarms\" under \"banks\", or "
                                "to the top-level list");

    const struct node *first = bank ? first_mention(loading, bank, pack->bank) : NULL;
    char spelling[NAME_SIZE] = "";
    if (first && node_name(first, spelling, error) && strcmp(spelling, pack->bank) != 0)
        return node_failure(bank, error, "bank \"%s\" is spelt \"%s\" on line %u; use one spelling",
                            pack->bank, spelling, first->line);
    return true;
}

struct bank_layout *banks_find(const struct config *config, const char *name)
{
    for (size_t i = 0; i < config->bank_count; i++)
        if (strcmp(config->banks[i].name, name) == 0)
            return &config->banks[i];
    return NULL;
}

static void add_member(struct config *config, const struct pack_config *pack, size_t bus, size_t index)
{
    struct bank_layout *bank = banks_find(config, pack->bank);
    if (!bank) {
        config->banks = xreallocarray(config->banks, config->bank_count + 1, sizeof *config->banks);
        bank = &config->banks[config->bank_count++];
        *bank = (struct bank_layout){0};
        text_copy(bank->name, sizeof bank->name, pack->bank);
    }
    bank->members = xreallocarray(bank->members, bank->count + 1, sizeof *bank->members);
    struct bank_member *member = &bank->members[bank->count++];
    *member = banks_member_of(pack, bus, index);
}

struct bank_member banks_member_of(const struct pack_config *pack, size_t bus, size_t index)
{
    struct bank_member member = {.pack = index,
                                 .bus = bus,
                                 .protocol = pack->driver,
                                 .profile = pack->profile,
                                 .cells = pack->cells,
                                 .capacity_mah = pack->capacity_mah,
                                 .master = NO_MEMBER};
    text_copy(member.name, sizeof member.name, pack->name);
    return member;
}

/* Puts each entry of the section in the place of its bank. */
static bool find_entries(struct loading *loading, const struct node *list, const struct node *entries[],
                         struct error *error)
{
    static const char *const keys[] = {"name", "alarms", "series", "strings", "stacks", NULL};
    const struct config *config = loading->config;
    for (size_t i = 0; list && i < list->count; i++) {
        const struct node *entry = &list->items[i], *node = node_get(entry, "name");
        char name[NAME_SIZE];
        if (!node_check_map(entry, keys, error) || !node_require(entry, "name", error) ||
            !node_name(node, name, error) || !loading_claim_name(loading, node, "bank", name, error))
            return false;
        const struct bank_layout *bank = banks_find(config, name);
        struct near_miss miss = {.word = name};
        for (size_t j = 0; !bank && j < config->bank_count; j++)
            near_miss_offer(&miss, config->banks[j].name);
        if (!bank)
            return node_failure(node, error, "no pack has \"bank: %s\"%s", name, near_miss_hint(&miss));
        entries[bank - config->banks] = entry;
    }
    return true;
}

/* The top-level list is for packs, but for the entries that can only mean banks. */
static bool apply_shared_rules(struct rule_set *rules, const struct node *shared, struct error *error)
{
    if (!shared)
        return true;
    struct node chosen = *shared;
    chosen.count = 0;
    chosen.items = xcalloc(shared->count + 1, sizeof *chosen.items);
    for (size_t i = 0; i < shared->count; i++)
        if (is_for_banks(&shared->items[i]))
            chosen.items[chosen.count++] = shared->items[i];
    bool ok = rule_set_apply(rules, &chosen, true, error);
    free(chosen.items);
    return ok;
}

static bool check_can_trip(const struct rule *rule, const struct node *place, struct error *error)
{
    enum field_id id = rule->field;
    if (rule->kind != RULE_LIMIT)
        return true;
    if (id == FIELD_CYCLES || id == FIELD_MOS_TEMPERATURE || id == FIELD_AMBIENT_TEMPERATURE)
        return node_failure(place, error, "a bank has no %s, so give the rule %s to its packs",
                            field_of(id)->name, rule->name);
    if (rule->limit.per_cell && !bank_rule_is_for_members(rule))
        return node_failure(place, error,
                            "a bank lists no cells, so give the limit of %s in volts, not per cell",
                            rule->name);
    if (id == FIELD_PACKS_MISSING && (!rule->above || rule->limit.value != 0))
        return node_failure(place, error,
                            "%s is judged for each pack, as 0 or 1, so its limit is \"above: 0\"; to count "
                            "packs, watch packs_online",
                            rule->name);
    return true;
}

static bool read_rules(const struct loading *loading, struct bank_layout *bank, const struct node *entry,
                       struct error *error)
{
    const struct node *own = node_get(entry, "alarms"), *shared = node_get(loading->root, "alarms");
    struct rule_set rules;
    bank_rules_init(&rules);
    bool ok = apply_shared_rules(&rules, shared, error);
    for (size_t i = 0; ok && shared && i < rules.count; i++)
        ok = check_can_trip(&rules.rules[i], shared, error);
    ok = ok && rule_set_apply(&rules, own, false, error);
    for (size_t i = 0; ok && own && i < rules.count; i++)
        ok = check_can_trip(&rules.rules[i], own, error);
    bank_rules_install(bank, &rules);
    return ok;
}

static void warn_of_wiring(struct loading *loading, const struct bank_layout *bank, const struct node *place)
{
    struct survey survey = survey_take(bank, NULL);
    json_t *objections = joining_objections(&survey);
    for (size_t i = 0; i < json_array_size(objections); i++)
        loading_warn(loading, place, "bank \"%s\": %s", bank->name,
                     json_string_value(json_array_get(objections, i)));
    json_decref(objections);
    survey_free(&survey);

    /*
     * What broadcasts to an inverter speaks for a stack, and does not say whether the other packs are in it.
     */
    bool mixed = false;
    for (size_t i = 1; i < bank->count; i++)
        mixed = mixed || bank->members[i].protocol != bank->members[0].protocol;
    for (size_t i = 0; mixed && !bank_layout_has_series(bank) && i < bank->count; i++) {
        const struct bank_member *member = &bank->members[i];
        const struct driver *driver = member->protocol;
        if (driver->passive && member->reports == REPORTS_UNSTATED)
            loading_warn(
                loading, place,
                "bank \"%s\": %s may report for a whole stack, and any other pack of that stack would count "
                "twice; list those under the bank's \"stacks\", or write {master: %s, packs: []} there",
                bank->name, member->name, member->name);
    }
}

bool section_banks(struct loading *loading, const struct node *node, struct error *error)
{
    struct config *config = loading->config;
    for (size_t bus = 0, index = 0; bus < config->bus_count; bus++)
        for (size_t i = 0; i < config->buses[bus].pack_count; i++, index++)
            if (config->buses[bus].packs[i].bank[0])
                add_member(config, &config->buses[bus].packs[i], bus, index);

    const struct node **entries = xcalloc(config->bank_count + 1, sizeof(struct node *));
    bool ok = node_check_list(node, error) && find_entries(loading, node, entries, error);
    for (size_t i = 0; ok && i < config->bank_count; i++) {
        struct bank_layout *bank = &config->banks[i];
        ok = banks_read_wiring(bank, entries[i], error) && read_rules(loading, bank, entries[i], error);
        if (ok)
            warn_of_wiring(loading, bank, entries[i] ? entries[i] : first_mention(loading, NULL, bank->name));
    }
    free(entries);
    return ok;
}

void banks_config_free(struct config *config)
{
    for (size_t i = 0; i < config->bank_count; i++)
        bank_layout_free(&config->banks[i]);
    free(config->banks);
}
