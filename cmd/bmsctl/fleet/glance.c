#include "cmd/bmsctl/fleet/glance.h"

#include "lib/base/clock.h"
#include "lib/base/text.h"
#include "lib/config/config.h"

#include <fnmatch.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

struct sighting {
    char name[NAME_SIZE];
    bool online;
    json_t *info, *sample;
    int64_t sampled_us;
};

struct glance {
    bool live;
    json_t *alarms;
    size_t count;
    struct sighting *packs;
};

struct glance *glance_new(struct broker *broker, const char *gateway)
{
    static const char *const leaves[] = {"alarms", "pack/+/info", "pack/+/availability", "pack/+/state"};

    for (size_t i = 0; i < COUNT_OF(leaves); i++)
        broker_subscribe(broker, gateway, leaves[i], 0);
    return xcalloc(1, sizeof(struct glance));
}

void glance_free(struct glance *glance)
{
    if (!glance)
        return;
    for (size_t i = 0; i < glance->count; i++) {
        json_decref(glance->packs[i].info);
        json_decref(glance->packs[i].sample);
    }
    json_decref(glance->alarms);
    free(glance->packs);
    free(glance);
}

/* NULL if there are too many. */
static struct sighting *sighting_of(struct glance *glance, const char *name)
{
    for (size_t i = 0; i < glance->count; i++)
        if (strcmp(glance->packs[i].name, name) == 0)
            return &glance->packs[i];
    if (glance->count == CONFIG_PACKS_MAX)
        return NULL;
    glance->packs = xreallocarray(glance->packs, glance->count + 1, sizeof *glance->packs);
    struct sighting *pack = &glance->packs[glance->count++];
    *pack = (struct sighting){0};
    text_copy(pack->name, sizeof pack->name, name);
    return pack;
}

static void replace(json_t **value, const char *payload, json_type type)
{
    json_decref(*value);
    *value = json_loads(payload, 0, NULL);
    if (*value && json_typeof(*value) != type) {
        json_decref(*value);
        *value = NULL;
    }
}

void glance_take(struct glance *glance, const char *leaf, const char *payload, bool retained)
{
    char name[NAME_SIZE], part[NAME_SIZE];

    if (strcmp(leaf, "alarms") == 0)
        replace(&glance->alarms, payload, JSON_ARRAY);
    bool of_pack = *payload && sscanf(leaf, "pack/%63[^/]/%63s", name, part) == 2 && name_is_valid(name);
    struct sighting *pack = of_pack ? sighting_of(glance, name) : NULL;
    if (!pack)
        return;
    if (strcmp(part, "info") == 0) {
        replace(&pack->info, payload, JSON_OBJECT);
    } else if (strcmp(part, "availability") == 0) {
        pack->online = strcmp(payload, "online") == 0;
    } else if (!retained) {
        replace(&pack->sample, payload, JSON_OBJECT);
        pack->sampled_us = clock_mono_us();
        glance->live = true;
    }
}

static bool is_wanted(const struct sighting *pack, const json_t *request)
{
    return strcmp(json_get_text(request, "command", ""), "status") == 0 &&
           fnmatch(json_get_text(request, "pack", "*"), pack->name, 0) == 0;
}

bool glance_is_whole(const struct glance *glance, const json_t *request)
{
    for (const struct sighting *pack = glance->packs; pack < glance->packs + glance->count; pack++)
        if (pack->online && !pack->sample && is_wanted(pack, request))
            return false;
    return glance->live && glance->alarms;
}

static json_t *pack_status(const struct sighting *pack, const json_t *all_alarms)
{
    json_t *status = pack->info ? json_copy(pack->info) : json_object(), *alarms = json_array();
    json_t *sample = pack->online ? pack->sample : NULL;
    json_t *age = pack->sample ? json_milli((clock_mono_us() - pack->sampled_us) / US_PER_MS) : NULL;
    const char *advice = pack->online && !sample ? "no sample came in time; a longer --wait may help" : NULL;

    for (size_t i = 0; i < json_array_size(all_alarms); i++)
        if (strcmp(json_get_text(json_array_get(all_alarms, i), "pack", ""), pack->name) == 0)
            json_array_append(alarms, json_array_get(all_alarms, i));
    json_object_update_new(status, json_pack("{s:s, s:b, s:o*, s:O?, s:o, s:s?}", "pack", pack->name,
                                             "online", pack->online, "age_s", age, "sample", sample, "alarms",
                                             alarms, "advice", advice));
    return status;
}

json_t *glance_result(const struct glance *glance, const json_t *request, struct error *error)
{
    if (!glance->live || !glance->alarms) {
        error_set(
            error, ERROR_NO_ANSWER,
            "the broker's ACL denied publishing to the gateway's topic \"query\", and no %s came from it; "
            "a longer --wait may help",
            glance->live ? "list of alarms" : "live sample");
        return NULL;
    }
    if (strcmp(json_get_text(request, "command", ""), "alarms") == 0)
        return json_incref(glance->alarms);

    json_t *packs = json_array();
    for (const struct sighting *pack = glance->packs; pack < glance->packs + glance->count; pack++)
        if (is_wanted(pack, request))
            json_array_append_new(packs, pack_status(pack, glance->alarms));
    if (json_array_size(packs) > 0)
        return json_pack("{s:o, s:O}", "packs", packs, "alarms", glance->alarms);
    json_decref(packs);
    error_set(error, ERROR_INVALID, "no pack matches \"%s\"", json_get_text(request, "pack", "*"));
    return NULL;
}
