#include "lib/config/actions.h"

#include "lib/alarm/harm.h"
#include "lib/config/alarm_filter.h"

#define CLOSE_AFTER_MOST_MS (30 * MS_PER_DAY)

/* One switch, or a list of them. */
static bool read_switches(const struct node *node, unsigned *opens, struct error *error)
{
    const char *const names[] = {flow_name(FLOW_CHARGE), flow_name(FLOW_DISCHARGE), NULL};

    for (size_t i = 0; i < node_item_count(node); i++) {
        int index = 0;
        if (!node_choice(node_item(node, i), names, &index, error))
            return false;
        *opens |= FLOW_BIT(FLOW_CHARGE + index);
    }
    return *opens || node_failure(node, error, "\"open\" needs charge, discharge or both");
}

static bool check_alarms(const struct node *entry, const struct action_config *action, struct error *error)
{
    for (size_t i = 0; i < action->filter.names.count; i++) {
        const char *name = action->filter.names.at[i];
        unsigned helpful = harm_flows_to_stop(name);
        if (!helpful)
            return node_failure(entry, error, "%s cannot open a switch: take it out of \"alarms\"", name);
        if (!(helpful & action->opens))
            return node_failure(entry, error, "against %s only the %s switch helps, and this opens the other",
                                name,
                                flow_name(helpful & FLOW_BIT(FLOW_CHARGE) ? FLOW_CHARGE : FLOW_DISCHARGE));
    }
    return true;
}

static bool check_pack(const struct node *entry, const struct bus_config *bus, const struct pack_config *pack,
                       struct error *error)
{
    if (bus->read_only || bus->link.listen_only)
        return node_failure(
            entry, error,
            "this action cannot switch pack %s: bus %s is %s; leave the pack out with \"packs\"", pack->name,
            bus->name, bus->read_only ? "read_only" : "listen_only");
    if (!pack->driver->writes.set_switch)
        return node_failure(entry, error,
                            "this action cannot switch pack %s: %s has no known command that works the "
                            "switches; leave the pack out with \"packs\", and use a contact",
                            pack->name, pack->driver->name);
    return true;
}

static bool check_packs(const struct config *config, const struct node *entry, const struct globs *packs,
                        struct error *error)
{
    for (const struct bus_config *bus = config->buses; bus < config->buses + config->bus_count; bus++)
        for (const struct pack_config *pack = bus->packs; pack < bus->packs + bus->pack_count; pack++)
            if (globs_match(packs, pack->name) && !check_pack(entry, bus, pack, error))
                return false;
    return true;
}

static bool read_action(struct loading *loading, const struct node *entry, struct action_config *action,
                        struct error *error)
{
    static const char *const keys[] = {"open", "close_after", ALARM_FILTER_KEYS, NULL};
    const struct node *open = node_check_map(entry, keys, error) ? node_require(entry, "open", error) : NULL;
    if (!open || !read_switches(open, &action->opens, error))
        return false;
    if (!alarm_filter_is_given(entry))
        return node_failure(entry, error, "the action follows no alarm: add \"alarms\" or \"severity\"");
    return node_duration(node_get(entry, "close_after"), MS_PER_S, CLOSE_AFTER_MOST_MS,
                         &action->close_after_ms, error) &&
           alarm_filter_read(loading, entry, &action->filter, error) && check_alarms(entry, action, error) &&
           check_packs(loading->config, entry, &action->filter.packs, error);
}

bool section_actions(struct loading *loading, const struct node *list, struct error *error)
{
    struct actions_config *actions = &loading->config->actions;
    if (!node_check_list(list, error))
        return false;
    if (!list || list->count == 0)
        return true;
    if (list->count > ACTIONS_MAX)
        return node_failure(list, error, "there can be at most %d actions", ACTIONS_MAX);
    *actions = (struct actions_config){list->count, xcalloc(list->count, sizeof *actions->at)};
    for (size_t i = 0; i < list->count; i++)
        if (!read_action(loading, &list->items[i], &actions->at[i], error))
            return false;
    return true;
}
