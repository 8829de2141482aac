#include "cmd/bmsctl/watch/scene.h"

#include "lib/alarm/alarm.h"
#include "lib/base/number.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

/* A status that is older than this is stale, though no request has failed yet. */
#define LIVE_US (3 * US_PER_S)

/* `before` is the scene of the last status. */
static void add_row(struct scene *scene, const struct scene *before, const json_t *status, struct row row)
{
    const char *kind = row.is_bank ? "bank" : "pack";
    const struct row *chosen = before->row_count ? &before->rows[before->selected] : NULL;
    json_t *sample = json_object_get(status, "sample");
    char key[2 * NAME_SIZE];

    row.status = status;
    row.name = json_get_text(status, kind, "");
    snprintf(key, sizeof key, "%s/%s", kind, row.name);
    if (!json_is_object(sample))
        sample = json_object_get(before->last_samples, key);
    if (sample)
        json_object_set(scene->last_samples, key, sample);
    row.sample = sample;
    if (chosen && chosen->is_bank == row.is_bank && strcmp(chosen->name, row.name) == 0)
        scene->selected = scene->row_count;
    scene->rows[scene->row_count++] = row;
}

static void arrange_rows(struct scene *scene, const struct scene *before)
{
    const json_t *banks = json_object_get(scene->status, "banks");
    const json_t *packs = json_object_get(scene->status, "packs");
    size_t pack_count = json_array_size(packs);
    bool *placed = xcalloc(pack_count + 1, sizeof *placed);

    scene->rows = xcalloc(json_array_size(banks) + pack_count + 1, sizeof *scene->rows);
    scene->row_count = 0;
    for (size_t i = 0; i < json_array_size(banks); i++) {
        const json_t *bank = json_array_get(banks, i);
        size_t members = 0;

        for (size_t j = 0; j < pack_count; j++) {
            const json_t *pack = json_array_get(packs, j);

            if (placed[j] || !json_equal(json_object_get(pack, "bank"), json_object_get(bank, "bank")))
                continue;
            if (members++ == 0)
                add_row(scene, before, bank, (struct row){.is_bank = true});
            add_row(scene, before, pack, (struct row){.in_bank = true});
            placed[j] = true;
        }
    }
    for (size_t j = 0; j < pack_count; j++)
        if (!placed[j])
            add_row(scene, before, json_array_get(packs, j), (struct row){0});
    free(placed);
}

/* One that we do not know, from a newer daemon, counts as the worst. */
static enum severity severity_of(const json_t *alarm)
{
    enum severity severity = SEVERITY_INFO;

    while (severity < SEVERITY_CRITICAL &&
           strcmp(severity_name(severity), json_get_text(alarm, "severity", "")) != 0)
        severity++;
    return severity;
}

static json_t *worst_first(const json_t *alarms)
{
    json_t *sorted = json_array();

    for (int severity = SEVERITY_CRITICAL; severity >= SEVERITY_INFO; severity--)
        for (size_t i = 0; i < json_array_size(alarms); i++)
            if ((int)severity_of(json_array_get(alarms, i)) == severity)
                json_array_append(sorted, json_array_get(alarms, i));
    return sorted;
}

static size_t moved(size_t index, int64_t lines, size_t count)
{
    return count ? (size_t)clamp((int64_t)index + lines, 0, (int64_t)count - 1) : 0;
}

void scene_take(struct scene *scene, const struct answer *answer)
{
    struct scene before = *scene;

    if (!answer->status) {
        scene->trouble = answer->error;
        return;
    }
    scene->trouble.message[0] = '\0';
    scene->status = answer->status;
    scene->status_us = answer->mono_us;
    scene->last_samples = json_object();
    scene->alarms = worst_first(json_object_get(scene->status, "alarms"));
    arrange_rows(scene, &before);
    /* A pack has cells to look at, so begin with one. */
    if (!before.status && scene->row_count > 0 && scene->rows[0].is_bank)
        scene->selected = 1;
    scene->selected = moved(scene->selected, 0, scene->row_count);
    scene_free(&before);
}

void scene_free(struct scene *scene)
{
    json_decref(scene->status);
    json_decref(scene->last_samples);
    json_decref(scene->alarms);
    free(scene->rows);
}

void scene_move(struct scene *scene, int64_t lines)
{
    if (scene->shows_alarms)
        scene->first_alarm = moved(scene->first_alarm, lines, json_array_size(scene->alarms));
    else
        scene->selected = moved(scene->selected, lines, scene->row_count);
}

bool scene_is_live(const struct scene *scene, int64_t now_us)
{
    return !*scene->trouble.message && now_us - scene->status_us < LIVE_US;
}

bool row_is_live(const struct scene *scene, const struct row *row, int64_t now_us)
{
    return scene_is_live(scene, now_us) && json_is_object(json_object_get(row->status, "sample"));
}

bool row_age(const struct scene *scene, const struct row *row, int64_t now_us, int64_t *age_ms)
{
    const json_t *age = json_object_get(row->status, "age_s");

    if (!json_is_number(age) || !json_to_milli(age, age_ms))
        return false;
    *age_ms += (now_us - scene->status_us) / US_PER_MS;
    return true;
}
