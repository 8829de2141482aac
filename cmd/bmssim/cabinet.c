#include "cmd/bmssim/cabinet.h"

#include "lib/base/text.h"
#include "lib/base/timer.h"

#include <stdlib.h>
#include <string.h>

/* A pack lives on when it is asked. The ticker only keeps one that nobody asks from falling far behind. */
#define TICK_SIMULATED_US (10 * US_PER_S)
#define TICK_LEAST_US (100 * US_PER_MS)

static int on_tick(sd_event_source *timer, UNUSED uint64_t time_us, void *context)
{
    struct cabinet *cabinet = context;
    cabinet_advance(cabinet);
    int64_t speed_milli = MAX(cabinet->timeline.speed_milli, 1000);
    timer_set(timer, clock_mono_us() + MAX(TICK_SIMULATED_US * 1000 / speed_milli, TICK_LEAST_US));
    return 0;
}

bool cabinet_start(struct cabinet *cabinet, sd_event *loop, struct error *error)
{
    for (size_t i = 0; i < cabinet->bus_count; i++) {
        if (!bus_start(&cabinet->buses[i], loop, error))
            return false;
    }
    cabinet->ticker = timer_new(loop, TIMER_EXACT, on_tick, cabinet, error);
    if (!cabinet->ticker)
        return false;
    timer_set(cabinet->ticker, 0);
    return true;
}

void cabinet_free(struct cabinet *cabinet)
{
    if (!cabinet)
        return;
    sd_event_source_disable_unref(cabinet->ticker);
    for (size_t i = 0; i < cabinet->bus_count; i++)
        bus_free(&cabinet->buses[i]);
    free(cabinet->buses);
    free(cabinet);
}

/* Offers each other name to `miss`, unless that is NULL. */
static bool find(const struct cabinet *cabinet, const char *name, struct target *target,
                 struct near_miss *miss)
{
    for (size_t i = 0; i < cabinet->bus_count; i++) {
        struct bus *bus = &cabinet->buses[i];
        for (size_t j = 0; j <= bus->pack_count; j++) {
            *target = (struct target){bus, j < bus->pack_count ? &bus->packs[j] : NULL};
            const char *candidate = target->pack ? target->pack->name : bus->name;
            if (strcmp(candidate, name) == 0)
                return true;
            if (miss)
                near_miss_offer(miss, candidate);
        }
    }
    return false;
}

bool cabinet_has(const struct cabinet *cabinet, const char *name)
{
    struct target target;
    return find(cabinet, name, &target, NULL);
}

bool cabinet_find(const struct cabinet *cabinet, const char *name, struct target *target, struct error *error)
{
    struct near_miss miss = {.word = name};
    return find(cabinet, name, target, &miss) ||
           failure(error, ERROR_INVALID, "no bus or pack is named \"%s\"%s", name, near_miss_hint(&miss));
}

void cabinet_advance(struct cabinet *cabinet)
{
    int64_t now_us = timeline_now_us(&cabinet->timeline);
    for (size_t i = 0; i < cabinet->bus_count; i++) {
        for (size_t j = 0; j < cabinet->buses[i].pack_count; j++)
            pack_advance(&cabinet->buses[i].packs[j], now_us);
    }
}

json_t *cabinet_to_config(const struct cabinet *cabinet)
{
    json_t *buses = json_array();
    for (size_t i = 0; i < cabinet->bus_count; i++)
        json_array_append_new(buses, bus_to_config(&cabinet->buses[i]));
    return json_pack("{s:o}", "buses", buses);
}
