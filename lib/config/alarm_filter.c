#include "lib/config/alarm_filter.h"

#include "lib/base/text.h"

#include <fnmatch.h>
#include <string.h>

/*
 * Boards have flags under names of their own, so an unknown name is suspect only if it is this close to ours.
 */
#define SLIP_LETTERS_MAX 3

struct search {
    struct near_miss miss; /* its word is the glob */
    bool found;
};

static void offer(struct search *search, const char *name)
{
    search->found = search->found || fnmatch(search->miss.word, name, 0) == 0;
    if (!search->found)
        near_miss_offer(&search->miss, name);
}

static void offer_packs(struct search *search, const struct config *config)
{
    for (const struct bus_config *bus = config->buses; bus < config->buses + config->bus_count; bus++)
        for (size_t i = 0; i < bus->pack_count; i++)
            offer(search, bus->packs[i].name);
}

static void offer_alarms(struct search *search, const struct config *config)
{
    static const char *const others[] = {PACK_MISSING,  CURRENT_IMBALANCE,   VOLTAGE_MISMATCH, SOC_DRIFT,
                                         ACTION_FAILED, CELL_COUNT_MISMATCH, CONTACT_FAULT};
    for (size_t i = 0; i < COUNT_OF(others); i++)
        offer(search, others[i]);
    for (const char *const *known = condition_names; *known; known++)
        offer(search, *known);
    const struct rule_set *rules = NULL;
    for (const struct bus_config *bus = config->buses; bus < config->buses + config->bus_count; bus++) {
        for (const struct pack_config *pack = bus->packs; pack < bus->packs + bus->pack_count; pack++) {
            for (size_t i = 0; pack->rules != rules && i < pack->rules->count; i++)
                offer(search, pack->rules->rules[i].name);
            rules = pack->rules;
        }
    }
}

/* One glob, or a list of them. */
static bool read_globs(const struct node *node, struct globs *globs, struct error *error)
{
    if (!node)
        return true;
    size_t count = node_item_count(node);
    if (count == 0 || count > GLOBS_MAX)
        return node_failure(node, error, "\"%s\" takes 1 to %d names or globs, not %zu", node->key, GLOBS_MAX,
                            count);
    for (size_t i = 0; i < count; i++) {
        if (!node_text(node_item(node, i), globs->at[i], NAME_SIZE, error))
            return false;
        if (!globs->at[i][0] || strpbrk(globs->at[i], ",; \t"))
            return node_mismatch(node_item(node, i), error, "one name or glob; write several as [one, two]");
    }
    globs->count = count;
    return true;
}

static bool check_packs(const struct config *config, const struct node *node, const struct globs *packs,
                        struct error *error)
{
    for (size_t i = 0; i < packs->count; i++) {
        struct search search = {.miss.word = packs->at[i]};
        offer_packs(&search, config);
        if (!search.found)
            return node_failure(node_item(node, i), error, "no pack matches \"%s\"%s", packs->at[i],
                                near_miss_hint(&search.miss));
    }
    return true;
}

static void warn_of_slips(struct loading *loading, const struct node *node, const struct globs *names)
{
    for (size_t i = 0; i < names->count; i++) {
        struct search search = {.miss.word = names->at[i]};
        offer_alarms(&search, loading->config);
        if (!search.found && search.miss.best && search.miss.distance <= SLIP_LETTERS_MAX)
            loading_warn(loading, node_item(node, i), "no known alarm matches \"%s\"%s", names->at[i],
                         near_miss_hint(&search.miss));
    }
}

bool alarm_filter_is_given(const struct node *entry)
{
    return node_get(entry, "alarms") || node_get(entry, "severity") || node_get(entry, "source");
}

bool alarm_filter_read(struct loading *loading, const struct node *entry, struct alarm_filter *filter,
                       struct error *error)
{
    const struct node *names = node_get(entry, "alarms");
    const struct node *packs = node_get(entry, "packs");
    int least = SEVERITY_INFO;
    *filter = (struct alarm_filter){.source = SOURCE_ANY};
    if (!read_globs(names, &filter->names, error) || !read_globs(packs, &filter->packs, error) ||
        !node_choice(node_get(entry, "severity"), severity_names, &least, error) ||
        !node_choice(node_get(entry, "source"), alarm_source_names, &filter->source, error) ||
        !check_packs(loading->config, packs, &filter->packs, error))
        return false;
    filter->least = (enum severity)least;
    warn_of_slips(loading, names, &filter->names);
    return true;
}
