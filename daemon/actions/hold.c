#include "daemon/actions/hold.h"

#include "daemon/store/store.h"
#include "lib/base/text.h"

#include <stdlib.h>

#define STATE_KEY "opened_switches"
#define STATE_VERSION 1

struct hold *hold_find(const struct holds *holds, const struct pack *pack, enum flow flow)
{
    struct hold *hold = LIST_FIRST(holds);
    while (hold && (hold->pack != pack || hold->flow != flow))
        hold = LIST_NEXT(hold, link);
    return hold;
}

struct hold *hold_add(struct holds *holds, struct pack *pack, enum flow flow)
{
    struct hold *hold = xcalloc(1, sizeof *hold);
    hold->pack = pack;
    hold->flow = flow;
    LIST_INSERT_HEAD(holds, hold, link);
    return hold;
}

void hold_free(struct hold *hold)
{
    LIST_REMOVE(hold, link);
    if (hold->request)
        request_abandon(hold->request);
    free(hold);
}

static json_t *switch_to_json(const struct pack *pack, enum flow flow)
{
    return json_pack("{s:s, s:o, s:o, s:i, s:s}", "pack", pack->subject.name, "port",
                     json_text(pack->bus->config->link.port), "protocol",
                     json_text(pack->config->driver->name), "address", pack->config->address, "switch",
                     flow_name(flow));
}

void holds_save(const struct holds *holds, struct gateway *gateway)
{
    json_t *list = json_array();
    for (const struct hold *hold = LIST_FIRST(holds); hold; hold = LIST_NEXT(hold, link))
        if (hold->ours)
            json_array_append_new(list, json_pack("{s:o, s:s}", "of", switch_to_json(hold->pack, hold->flow),
                                                  "alarm", hold->alarm));
    store_state_put(gateway, STATE_KEY, json_pack("{s:i, s:o}", "version", STATE_VERSION, "opened", list));
}

/* The alarm for which that switch was opened, or NULL. */
static const char *find_saved(const struct pack *pack, enum flow flow)
{
    const json_t *saved = store_state_get(pack->subject.gateway, STATE_KEY);
    const json_t *list = json_object_get(saved, "opened");
    if (json_get_integer(saved, "version") != STATE_VERSION)
        return NULL;
    json_t *wanted = switch_to_json(pack, flow);
    const char *alarm = NULL;
    for (size_t i = 0; !alarm && i < json_array_size(list); i++)
        if (json_equal(json_object_get(json_array_get(list, i), "of"), wanted))
            alarm = json_get_text(json_array_get(list, i), "alarm", NULL);
    json_decref(wanted);
    return alarm;
}

void holds_load(struct holds *holds, const struct gateway *gateway)
{
    for (size_t i = 0; i < gateway->pack_count; i++) {
        for (enum flow flow = FLOW_CHARGE; flow <= FLOW_DISCHARGE; flow++) {
            const char *alarm = find_saved(gateway->packs[i], flow);
            if (!alarm)
                continue;
            struct hold *hold = hold_add(holds, gateway->packs[i], flow);
            hold->ours = true;
            text_copy(hold->alarm, sizeof hold->alarm, alarm);
        }
    }
}

bool hold_is_saved(const struct hold *hold)
{
    return find_saved(hold->pack, hold->flow) != NULL;
}
