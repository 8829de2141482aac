#include "lib/bank/survey.h"

#include <stdio.h>
#include <stdlib.h>

/* A master that speaks of the whole stack has no list of cells to give. */
static enum stack_report report_of(const struct bank_layout *layout, const struct bank_member *member,
                                   const struct sample *sample)
{
    if (member->reports != REPORTS_UNSTATED)
        return member->reports;
    if (!sample || !sample->limits_cover_bank || bank_layout_has_series(layout))
        return REPORTS_ITSELF;
    return sample_has(sample, FIELD_CELLS) ? REPORTS_LIMITS : REPORTS_TOTALS;
}

/* No protocol says who is behind a master. Unless the user does, all that speak its protocol are. */
static void claim_packs(struct survey *survey, size_t master)
{
    const struct bank_member *members = survey->layout->members;
    for (size_t i = 0; i < survey->layout->count; i++) {
        struct survey_pack *pack = &survey->packs[i];
        if (members[i].reports == REPORTS_UNSTATED && pack->reports == REPORTS_ITSELF &&
            members[i].protocol == members[master].protocol &&
            (pack->master == NO_MEMBER || members[i].bus == members[master].bus))
            pack->master = master;
    }
}

/* A stack's totals often lack the capacity, which the packs behind it know. */
static void complete_totals(struct survey *survey, size_t master)
{
    static const enum figure_id sums[] = {FIGURE_REMAINING, FIGURE_FULL, FIGURE_DESIGN, FIGURE_CHARGE_LEFT,
                                          FIGURE_DISCHARGE_LEFT};
    struct figure *totals = survey->strings[master].figures.of;
    for (const enum figure_id *id = sums; id < sums + COUNT_OF(sums); id++) {
        if (totals[*id].known)
            continue;
        totals[*id] = figure_of(0);
        for (size_t i = 0; i < survey->layout->count; i++)
            if (survey->packs[i].master == master)
                totals[*id] = figure_sum(totals[*id], survey->figures[i].of[*id]);
    }
}

/* The master's limit stands for the pack's, also while the master itself has cut off. */
static void yield_limits(struct survey *survey, size_t member, size_t master)
{
    static const enum field_id limits[] = {FIELD_CHARGE_CURRENT_LIMIT, FIELD_DISCHARGE_CURRENT_LIMIT};
    for (enum direction direction = 0; direction < DIRECTION_COUNT; direction++) {
        int64_t limit_ma = 0;
        if (!survey->figures[member].can[direction] ||
            !sample_get(survey->packs[master].sample, limits[direction], &limit_ma))
            continue;
        survey->strings[master].figures.of[FIGURE_CHARGE_CURRENT + direction] = figure_of(limit_ma);
        survey->strings[member].figures.of[FIGURE_CHARGE_CURRENT + direction] = figure_of(0);
    }
}

/* A bank with stacks has no series, so each member is the string of its own number. */
static void resolve_stacks(struct survey *survey)
{
    const struct bank_layout *layout = survey->layout;
    struct survey_pack *packs = survey->packs;
    for (size_t i = 0; i < layout->count; i++)
        if (layout->members[i].reports == REPORTS_UNSTATED && packs[i].reports != REPORTS_ITSELF)
            claim_packs(survey, i);
    for (size_t i = 0; i < layout->count; i++) {
        if (packs[i].master == NO_MEMBER)
            continue;
        struct survey_pack *master = &packs[packs[i].master];
        master->mirrors = master->reports == REPORTS_TOTALS;
        packs[i].in_totals = master->mirrors && master->sample;
        if (master->sample && !master->mirrors)
            yield_limits(survey, i, packs[i].master);
    }
    for (size_t i = 0; i < layout->count; i++)
        if (packs[i].mirrors && packs[i].sample)
            complete_totals(survey, i);
}

struct survey survey_take(const struct bank_layout *layout, const struct sample *const samples[])
{
    struct survey survey = {
        .layout = layout,
        .packs = xcalloc(layout->count, sizeof *survey.packs),
        .figures = xcalloc(layout->count, sizeof *survey.figures),
        .strings = xcalloc(layout->string_count, sizeof *survey.strings),
    };
    for (size_t i = 0; i < layout->count; i++) {
        const struct bank_member *member = &layout->members[i];
        const struct sample *sample = samples ? samples[i] : NULL;
        survey.packs[i] = (struct survey_pack){
            .sample = sample, .reports = report_of(layout, member, sample), .master = member->master};
        survey.figures[i] = figures_of_pack(member, sample);
        if (survey.strings[member->string].count++ == 0)
            survey.strings[member->string].first = i;
    }
    for (struct survey_string *string = survey.strings; string < survey.strings + layout->string_count;
         string++)
        string->figures = figures_in_series(&survey.figures[string->first], string->count);
    resolve_stacks(&survey);
    return survey;
}

void survey_free(struct survey *survey)
{
    free(survey->packs);
    free(survey->figures);
    free(survey->strings);
}

const char *survey_string_name(const struct survey *survey, size_t string, char text[STRING_NAME_SIZE])
{
    snprintf(text, STRING_NAME_SIZE, "%s%s", survey->strings[string].count > 1 ? "the string of " : "",
             survey->layout->members[survey->strings[string].first].name);
    return text;
}
