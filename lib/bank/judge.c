#include "lib/bank/judge.h"

#include "lib/bank/deviation.h"
#include "lib/base/number.h"
#include "lib/base/text.h"

#include <stdlib.h>
#include <string.h>

/* To guess the cell count of a board that lists none, for a limit that is per cell. */
#define TYPICAL_CELL_MV 3300

static const struct comparison {
    enum field_id field;
    const char *verb, *unit, *expectation;
    int scale; /* to thousandths */
    int decimals;
    const char *advice;
} comparisons[] = {
    {FIELD_CURRENT_DEVIATION, "carries", " A", "its share is", 1, 1, "check lugs, cables and cells"},
    {FIELD_VOLTAGE_DEVIATION, "reads", " V", "the rest reads", 1, 2, "look for a loose lug or a blown fuse"},
    {FIELD_SOC_DEVIATION, "is at", " %", "the rest is at", 1, 0, "a full charge resets the counters"},
    {FIELD_CELL_COUNT_DEVIATION, "has", " cells", "the rest has", 1000, 0, "they must not be in parallel"},
};

struct seat {
    struct bank_judge *judge;
    char name[NAME_SIZE];
    size_t member;
    struct alarm_engine *engine;
};

struct bank_judge {
    const struct bank_layout *layout;
    struct alarm_engine *alarms;
    size_t count;
    struct seat **seats; /* one a member */
    struct load_memory load;

    /* Only during a cycle. */
    const struct survey *survey;
    struct deviation *deviations; /* for each comparison, one a member */
};

static void explain(struct alarm *alarm, const struct seat *seat, const struct comparison *comparison)
{
    const struct bank_judge *judge = seat->judge;
    const struct bank_member *members = judge->layout->members;
    const struct deviation *deviation =
        &judge->deviations[(size_t)(comparison - comparisons) * judge->count + seat->member];
    char who[STRING_NAME_SIZE], own[NUMBER_TEXT_SIZE], expected[NUMBER_TEXT_SIZE];
    bool by_pack = comparison->field == FIELD_SOC_DEVIATION;
    alarm->detail[0] = '\0';
    text_append(alarm->detail, sizeof alarm->detail, "%s %s %s%s where %s %s%s",
                by_pack ? seat->name : survey_string_name(judge->survey, members[seat->member].string, who),
                comparison->verb, milli_format(deviation->own * comparison->scale, comparison->decimals, own),
                comparison->unit, comparison->expectation,
                milli_format(deviation->expected * comparison->scale, comparison->decimals, expected),
                comparison->unit);
    if (deviation->rival != NO_MEMBER) {
        text_copy(alarm->or_member, sizeof alarm->or_member, members[deviation->rival].name);
        text_append(alarm->detail, sizeof alarm->detail, "; the fault may as well lie with %s",
                    alarm->or_member);
    }
    text_append(alarm->detail, sizeof alarm->detail, ": %s", comparison->advice);
}

static void pass_on(const struct alarm *changed, bool raised, struct moment when, void *context)
{
    const struct seat *seat = context;
    struct alarm alarm = *changed;
    text_copy(alarm.member, sizeof alarm.member, seat->name);
    alarm.or_member[0] = alarm.detail[0] = '\0';
    text_append(alarm.detail, sizeof alarm.detail, "pack %s", seat->name);
    if (!changed->has_limit && changed->detail[0])
        text_append(alarm.detail, sizeof alarm.detail, ": %s", changed->detail);
    if (alarm.field == FIELD_PACKS_MISSING) {
        alarm.has_value = alarm.has_limit = false;
        if (raised)
            text_append(alarm.detail, sizeof alarm.detail, " does not answer");
    }
    for (size_t i = 0; raised && i < COUNT_OF(comparisons); i++)
        if (comparisons[i].field == alarm.field)
            explain(&alarm, seat, &comparisons[i]);
    alarm_engine_set(seat->judge->alarms, &alarm, raised, when);
}

/* Gives each of the bank's alarms to its pack, if `adopt`, and clears those that nobody judges any more. */
static void review_alarms(struct bank_judge *judge, bool adopt, struct moment now)
{
    for (size_t i = alarm_engine_count(judge->alarms); i-- > 0;) {
        struct alarm alarm = *alarm_engine_at(judge->alarms, i), own = alarm;
        size_t member = bank_layout_find(judge->layout, alarm.member);
        own.member[0] = '\0';
        if (!alarm.member[0] || (member != NO_MEMBER &&
                                 (!adopt || alarm_engine_restore(judge->seats[member]->engine, &own, false))))
            continue;
        alarm.has_value = alarm.has_limit = false;
        alarm.detail[0] = '\0';
        text_append(alarm.detail, sizeof alarm.detail, "pack %s%s", alarm.member,
                    member == NO_MEMBER ? " has left the bank" : ": its rule was changed or turned off");
        alarm_engine_set(judge->alarms, &alarm, false, now);
    }
}

static void free_seat(struct seat *seat)
{
    alarm_engine_free(seat->engine);
    free(seat);
}

static struct seat *new_seat(struct bank_judge *judge, const char *name)
{
    struct seat *seat = xcalloc(1, sizeof *seat);
    seat->judge = judge;
    seat->engine = alarm_engine_new(&judge->layout->member_rules, pass_on, seat);
    text_copy(seat->name, sizeof seat->name, name);
    return seat;
}

void bank_judge_set_layout(struct bank_judge *judge, const struct bank_layout *layout, struct moment now)
{
    struct seat **seats = xcalloc(layout->count, sizeof(struct seat *));
    for (size_t i = 0; i < judge->count; i++) {
        size_t member = bank_layout_find(layout, judge->seats[i]->name);
        if (member == NO_MEMBER)
            free_seat(judge->seats[i]);
        else
            seats[member] = judge->seats[i];
    }
    free(judge->seats);
    free(judge->load.currents);
    judge->layout = layout;
    judge->count = layout->count;
    judge->seats = seats;
    judge->load.currents = xcalloc(layout->string_count, sizeof *judge->load.currents);
    for (size_t i = 0; i < layout->count; i++) {
        if (seats[i])
            alarm_engine_set_rules(seats[i]->engine, &layout->member_rules, now);
        else
            seats[i] = new_seat(judge, layout->members[i].name);
        seats[i]->member = i;
    }
    review_alarms(judge, false, now);
}

struct bank_judge *bank_judge_new(const struct bank_layout *layout, struct alarm_engine *alarms,
                                  struct moment now)
{
    struct bank_judge *judge = xcalloc(1, sizeof *judge);
    judge->alarms = alarms;
    bank_judge_set_layout(judge, layout, now);
    review_alarms(judge, true, now);
    return judge;
}

void bank_judge_free(struct bank_judge *judge)
{
    for (size_t i = 0; i < judge->count; i++)
        free_seat(judge->seats[i]);
    free(judge->seats);
    free(judge->load.currents);
    free(judge);
}

/* The engine takes the cell count from the length of the list. */
static void give_cell_count(struct sample *sample, const struct figures *string)
{
    const struct figure *of = string->of;
    int64_t cells = of[FIGURE_CELLS].known ? of[FIGURE_CELLS].value
                                           : divide_rounded(of[FIGURE_VOLTAGE].value, TYPICAL_CELL_MV);
    sample_fill_series(sample, FIELD_CELLS)->count = (size_t)clamp(cells, 1, CELLS_MAX);
}

static void judge_member(struct bank_judge *judge, size_t member, struct sample *bank, struct moment now)
{
    struct sample own = {0};
    for (size_t i = 0; i < COUNT_OF(comparisons); i++) {
        const struct deviation *deviation = &judge->deviations[i * judge->count + member];
        enum field_id field = comparisons[i].field;
        if (deviation->known || deviation->moot)
            sample_set(&own, field, deviation->value);
        if (deviation->known)
            sample_set(bank, field, MAX(bank->value[field], deviation->value));
    }
    if (sample_has(bank, FIELD_STATE))
        sample_set(&own, FIELD_STATE, bank->value[FIELD_STATE]);
    give_cell_count(&own, &judge->survey->strings[judge->layout->members[member].string].figures);
    alarm_engine_sample(judge->seats[member]->engine, &own, now);
}

void bank_judge_cycle(struct bank_judge *judge, const struct survey *survey, struct sample *sample,
                      struct moment now)
{
    judge->survey = survey;
    judge->deviations = xcalloc(COUNT_OF(comparisons) * judge->count, sizeof *judge->deviations);
    for (size_t i = 0; i < COUNT_OF(comparisons); i++)
        bank_deviations(survey, comparisons[i].field, &judge->load, &judge->deviations[i * judge->count]);
    for (size_t i = 0; i < judge->count; i++)
        judge_member(judge, i, sample, now);
    load_memory_take(&judge->load, survey, now.mono_us);
    free(judge->deviations);
    judge->deviations = NULL;
    judge->survey = NULL;
}

void bank_judge_presence(struct bank_judge *judge, size_t member, bool missing, struct moment now)
{
    struct sample own = {0};
    sample_set(&own, FIELD_PACKS_MISSING, missing);
    alarm_engine_sample(judge->seats[member]->engine, &own, now);
}
