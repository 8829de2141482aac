#include "lib/bank/joining.h"

#include "lib/base/number.h"
#include "lib/base/text.h"

#include <stdlib.h>
#include <string.h>

/* The lowest and the highest of some values, and whose they are. */
struct span {
    bool any;
    int64_t least, most;
    size_t lowest, highest;
};

static void span_add(struct span *span, int64_t value, size_t owner)
{
    if (!span->any || value < span->least) {
        span->least = value;
        span->lowest = owner;
    }
    if (!span->any || value > span->most) {
        span->most = value;
        span->highest = owner;
    }
    span->any = true;
}

#define say(list, ...) json_array_append_new(list, json_sprintf(__VA_ARGS__))

static bool sheet_forbids(const struct survey *survey, size_t member, bool series)
{
    const struct bank_member *pack = &survey->layout->members[member];
    if (!pack->profile)
        return false;
    if (series)
        return pack->profile->series == SHEET_NO && survey->strings[pack->string].count > 1;
    return pack->profile->parallel == SHEET_NO && survey->layout->string_count > 1;
}

/* One sentence for each profile. */
static void object_by_sheets(const struct survey *survey, bool series, json_t *objections)
{
    const struct bank_member *members = survey->layout->members;
    bool *named = xcalloc(survey->layout->count, sizeof *named);
    for (size_t i = 0; i < survey->layout->count; i++) {
        if (named[i] || !sheet_forbids(survey, i, series))
            continue;
        char packs[4 * NAME_SIZE] = "";
        for (size_t j = i; j < survey->layout->count; j++) {
            if (members[j].profile != members[i].profile || !sheet_forbids(survey, j, series))
                continue;
            text_append(packs, sizeof packs, "%s%s", j > i ? ", " : "", members[j].name);
            named[j] = true;
        }
        char profile[NAME_SIZE];
        text_copy(profile, sizeof profile, members[i].profile->name);
        text_make_printable(profile);
        say(objections, "the sheet of %s does not allow packs in %s: %s", profile,
            series ? "series" : "parallel", packs);
    }
    free(named);
}

static void object_to_chemistries(const struct bank_layout *layout, json_t *objections)
{
    struct span kinds = {0};
    for (size_t i = 0; i < layout->count; i++)
        if (layout->members[i].profile && layout->members[i].profile->chemistry != CHEMISTRY_UNSTATED)
            span_add(&kinds, layout->members[i].profile->chemistry, i);
    if (kinds.least != kinds.most)
        say(objections, "by their profiles, %s and %s differ in chemistry",
            layout->members[kinds.lowest].name, layout->members[kinds.highest].name);
}

/* A pack whose count is not known may have any that its board takes. */
static struct span possible_cells(const struct survey *survey, const struct survey_string *string)
{
    struct span cells = {0};
    for (size_t i = string->first; i < string->first + string->count; i++) {
        const struct profile *profile = survey->layout->members[i].profile;
        struct figure count = survey->figures[i].of[FIGURE_CELLS];
        bool ranged = profile && profile->cells_most;
        cells.least += count.known ? count.value : MAX(ranged ? profile->cells_least : 0, 1);
        cells.most += count.known ? count.value : MIN(ranged ? profile->cells_most : INT32_MAX, INT32_MAX);
    }
    return cells;
}

static void object_to_cell_counts(const struct survey *survey, json_t *objections)
{
    struct span floors = {0}, ceilings = {0};
    for (size_t i = 0; i < survey->layout->string_count; i++) {
        struct span cells = possible_cells(survey, &survey->strings[i]);
        span_add(&floors, cells.least, i);
        span_add(&ceilings, cells.most, i);
    }
    if (floors.most <= ceilings.least)
        return;
    struct span more = possible_cells(survey, &survey->strings[floors.highest]);
    struct span fewer = possible_cells(survey, &survey->strings[ceilings.lowest]);
    char one[STRING_NAME_SIZE], other[STRING_NAME_SIZE];
    say(objections, "the cell counts differ: %s has %s%lld cells, and %s has %s%lld",
        survey_string_name(survey, floors.highest, one), more.least < more.most ? "at least " : "",
        (long long)more.least, survey_string_name(survey, ceilings.lowest, other),
        fewer.least < fewer.most ? "at most " : "", (long long)fewer.most);
}

json_t *joining_objections(const struct survey *survey)
{
    json_t *objections = json_array();
    object_by_sheets(survey, false, objections);
    object_by_sheets(survey, true, objections);
    object_to_chemistries(survey->layout, objections);
    object_to_cell_counts(survey, objections);
    return objections;
}

static json_t *figure_to_json(struct figure figure)
{
    return figure.known ? json_milli(figure.value) : json_null();
}

static json_t *describe_pack(const struct survey *survey, size_t member, json_t *notes)
{
    const struct bank_member *pack = &survey->layout->members[member];
    const struct sample *sample = survey->packs[member].sample;
    const struct figure *of = survey->figures[member].of;
    const struct conditions *protections = sample ? sample_conditions(sample, FIELD_PROTECTIONS) : NULL;
    if (!of[FIGURE_VOLTAGE].known)
        say(notes, "%s %s", pack->name,
            sample ? "reports no voltage" : "is offline, so its voltage is not known");
    else if (!of[FIGURE_CELLS].known)
        say(notes, "%s does not report its cell count: state it with \"cells\"", pack->name);
    for (size_t i = 0; protections && i < protections->count; i++)
        if (strcmp(protections->names[i], SOFTWARE_LOCK) != 0)
            say(notes, "%s reports %s", pack->name, protections->names[i]);
    return json_pack("{s:s, s:b, s:o, s:o, s:o}", "pack", pack->name, "online", sample != NULL, "voltage_v",
                     figure_to_json(of[FIGURE_VOLTAGE]), "soc_percent", figure_to_json(of[FIGURE_SOC]),
                     "cells", of[FIGURE_CELLS].known ? json_integer(of[FIGURE_CELLS].value) : json_null());
}

json_t *joining_verdict(const struct survey *survey)
{
    json_t *problems = joining_objections(survey), *notes = json_array(), *packs = json_array();
    for (size_t i = 0; i < survey->layout->count; i++)
        json_array_append_new(packs, describe_pack(survey, i, notes));

    struct span voltages = {0};
    bool complete = true;
    for (size_t i = 0; i < survey->layout->string_count; i++) {
        struct figure voltage = survey->strings[i].figures.of[FIGURE_VOLTAGE];
        complete = complete && voltage.known;
        if (voltage.known)
            span_add(&voltages, voltage.value, i);
    }
    int64_t spread_mv = voltages.most - voltages.least;
    char high[STRING_NAME_SIZE], low[STRING_NAME_SIZE], spread[NUMBER_TEXT_SIZE];
    if (spread_mv > JOINING_SPREAD_MAX_MV)
        say(problems, "%s is %s V above %s: charge or discharge them to within %d V first",
            survey_string_name(survey, voltages.highest, high), milli_format(spread_mv, 2, spread),
            survey_string_name(survey, voltages.lowest, low), JOINING_SPREAD_MAX_MV / 1000);

    const char *verdict = complete ? "safe" : "unknown";
    return json_pack("{s:s, s:o, s:o, s:o, s:o, s:o}", "verdict",
                     json_array_size(problems) ? "unsafe" : verdict, "voltage_spread_v",
                     figure_to_json((struct figure){complete, spread_mv}), "voltage_spread_limit_v",
                     json_milli(JOINING_SPREAD_MAX_MV), "packs", packs, "problems", problems, "notes", notes);
}

struct joining joining_of(const struct survey *survey, size_t member)
{
    const struct bank_layout *layout = survey->layout;
    size_t own = layout->members[member].string;
    struct span all = {0}, on_the_bus = {0};
    for (size_t i = 0; i < layout->string_count; i++) {
        const struct figures *string = &survey->strings[i].figures;
        if (i == own || !string->of[FIGURE_VOLTAGE].known)
            continue;
        span_add(&all, string->of[FIGURE_VOLTAGE].value, i);
        if (string->connected || string->can[CHARGING] || string->can[DISCHARGING])
            span_add(&on_the_bus, string->of[FIGURE_VOLTAGE].value, i);
    }
    struct figure in_series = figure_of(0);
    for (size_t i = 0; i < layout->count; i++)
        if (i != member && layout->members[i].string == own)
            in_series = figure_sum(in_series, survey->figures[i].of[FIGURE_VOLTAGE]);

    /* If all are switched off, the same command may be switching them on at this moment. */
    struct span rest = on_the_bus.any ? on_the_bus : all;
    struct joining joining = {.has_rest = layout->string_count > 1,
                              .known = rest.any && in_series.known,
                              .least_mv = rest.least,
                              .most_mv = rest.most,
                              .in_series_mv = in_series.value};
    text_copy(joining.bank, sizeof joining.bank, layout->name);
    return joining;
}

bool joining_check(const struct joining *joining, const struct sample *sample, struct error *error)
{
    int64_t own_mv = 0;
    if (!joining->has_rest)
        return true;
    if (!joining->known || !sample_get(sample, FIELD_VOLTAGE, &own_mv))
        return failure(error, ERROR_REFUSED,
                       "whether it is within %d V of the rest of bank %s is not known, since %s",
                       JOINING_SPREAD_MAX_MV / 1000, joining->bank,
                       joining->known ? "it reports no voltage" : "other packs do not answer");
    own_mv += joining->in_series_mv;
    int64_t rest_mv =
        own_mv - joining->least_mv > joining->most_mv - own_mv ? joining->least_mv : joining->most_mv;
    if (llabs(own_mv - rest_mv) <= JOINING_SPREAD_MAX_MV)
        return true;
    char own[NUMBER_TEXT_SIZE], rest[NUMBER_TEXT_SIZE];
    return failure(error, ERROR_REFUSED,
                   "%s is at %s V and the rest of bank %s at %s V: more than %d V apart, a large current "
                   "would flow between them",
                   joining->in_series_mv ? "its string" : "it", milli_format(own_mv, 2, own), joining->bank,
                   milli_format(rest_mv, 2, rest), JOINING_SPREAD_MAX_MV / 1000);
}
