#include "lib/param/sheet.h"

#include "lib/param/safety.h"
#include "lib/param/vocabulary.h"

#include <inttypes.h>
#include <stdio.h>

static json_t *add_figure(json_t *values, const char *name, int64_t milli)
{
    json_t *entry = json_pack("{so}", "value", json_milli(milli));
    json_object_set_new(values, name, entry);
    return entry;
}

static void add_stated(json_t *values, const char *name, int64_t milli)
{
    if (milli != 0)
        add_figure(values, name, milli);
}

static json_t *add_threshold(json_t *values, const struct param_limit *limit, const char *part,
                             struct threshold threshold)
{
    char name[NAME_SIZE];

    snprintf(name, sizeof name, "%s.%s_%s", limit->condition, part, limit->unit);
    json_t *entry = add_figure(
        values, name, limit->measure == MEASURE_CURRENT ? imaxabs(threshold.value) : threshold.value);
    if (threshold.per_cell)
        json_object_set_new(entry, "per_cell", json_true());
    return entry;
}

static void add_levels(json_t *values, const struct param_limit *limit, const struct rule *rule,
                       const char *part, const char *release_part)
{
    if (!(rule->ours & OURS_LIMIT)) {
        json_t *entry = add_threshold(values, limit, part, rule->limit);
        if (rule->tolerance)
            json_object_set_new(entry, "tolerance", json_milli(rule->tolerance));
    }
    if (release_part && rule->release.given && !(rule->ours & OURS_RELEASE))
        add_threshold(values, limit, release_part, rule->release);
}

static void add_stage(json_t *values, const struct param_limit *limit, const struct rule *rule)
{
    char number[16] = "", name[NAME_SIZE];
    bool first = rule->stage == 1;

    if (!first)
        snprintf(number, sizeof number, "%d", rule->stage);
    snprintf(name, sizeof name, "trip%s", number);
    add_levels(values, limit, rule, name, first ? "release" : NULL);
    snprintf(name, sizeof name, "%s.delay%s_s", limit->condition, number);
    if (!(rule->ours & OURS_DELAY))
        add_stated(values, name, rule->delay_ms);
    snprintf(name, sizeof name, "%s.release_after_s", limit->condition);
    if (first && !(rule->ours & OURS_RELEASE))
        add_stated(values, name, rule->release_after_ms);
}

static void add_limit(json_t *values, const struct profile *profile, const struct param_limit *limit)
{
    const struct meaning *meaning = meaning_find(limit->condition);
    const struct rule *rule = rule_set_find(&profile->rules, limit->condition, SEVERITY_WARNING, 1);

    /* A rule may borrow the name and watch something else, which no board's limit does. */
    if (!meaning)
        return;
    if (rule && rule->field == meaning->field)
        add_levels(values, limit, rule, "warn", "warn_release");
    for (int stage = 1; stage <= STAGES_MAX; stage++)
        if ((rule = profile_limit(profile, limit->condition, stage)) && rule->field == meaning->field)
            add_stage(values, limit, rule);
}

json_t *param_sheet_values(const struct profile *profile, struct error *error)
{
    json_t *values = json_object();

    for (size_t i = 0; i < param_limit_count; i++)
        add_limit(values, profile, &param_limits[i]);
    add_stated(values, "short_circuit.trip_a", profile->short_circuit_ma);
    add_stated(values, "short_circuit.delay_us", profile->short_circuit_delay_us * 1000);
    add_stated(values, "balance.start_v", profile->balance_start_mv);
    add_stated(values, "balance.spread_v", profile->balance_spread_mv);
    if (json_object_size(values) == 0) {
        json_decref(values);
        error_set(error, ERROR_INVALID,
                  "the profile %s has no figure from a product sheet; name a board's profile, or give a file",
                  profile->name);
        return NULL;
    }
    return json_pack("{sos{sssIsIss*}}", "values", values, "from", "profile", profile->name, "cells_min",
                     (json_int_t)profile->cells_least, "cells_max", (json_int_t)profile->cells_most,
                     "chemistry", param_chemistry_name(profile->chemistry));
}
