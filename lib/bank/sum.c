#include "lib/bank/sum.h"

#include "lib/base/number.h"

#define SECONDS_PER_HOUR 3600

enum operation {
    SUM,
    MEAN, /* of those that know it: they all measure the same */
    LEAST,
    MOST,
    BY_CAPACITY,
};

enum among {
    ALL,
    CONNECTED,
    ABLE_TO_CHARGE,
    ABLE_TO_DISCHARGE,
};

static const struct {
    enum field_id field;
    enum figure_id figure;
    enum operation operation;
    enum among among; /* or all, if there is none such */
} in_parallel[] = {
    // clang-format off
    {FIELD_VOLTAGE,                 FIGURE_VOLTAGE,           MEAN,        CONNECTED},
    {FIELD_CURRENT,                 FIGURE_CURRENT,           SUM,         ALL},
    {FIELD_SOC,                     FIGURE_SOC,               BY_CAPACITY, ALL},
    {FIELD_SOH,                     FIGURE_SOH,               BY_CAPACITY, ALL},
    {FIELD_REMAINING,               FIGURE_REMAINING,         SUM,         ALL},
    {FIELD_FULL,                    FIGURE_FULL,              SUM,         ALL},
    {FIELD_DESIGN,                  FIGURE_DESIGN,            SUM,         ALL},
    {FIELD_CHARGE_VOLTAGE_LIMIT,    FIGURE_CHARGE_VOLTAGE,    LEAST,       ABLE_TO_CHARGE},
    {FIELD_DISCHARGE_VOLTAGE_LIMIT, FIGURE_DISCHARGE_VOLTAGE, MOST,        ABLE_TO_DISCHARGE},
    {FIELD_CHARGE_CURRENT_LIMIT,    FIGURE_CHARGE_CURRENT,    SUM,         ALL},
    {FIELD_DISCHARGE_CURRENT_LIMIT, FIGURE_DISCHARGE_CURRENT, SUM,         ALL},
    // clang-format on
};

static const struct extreme {
    enum field_id field, list;
    bool highest;
    const char *pack_key, *element_key;
} extremes[] = {
    {FIELD_CELL_MIN, FIELD_CELLS, false, "cell_min_pack", "cell_min_cell"},
    {FIELD_CELL_MAX, FIELD_CELLS, true, "cell_max_pack", "cell_max_cell"},
    {FIELD_TEMPERATURE_MIN, FIELD_TEMPERATURES, false, "temperature_min_pack", "temperature_min_probe"},
    {FIELD_TEMPERATURE_MAX, FIELD_TEMPERATURES, true, "temperature_max_pack", "temperature_max_probe"},
};

static bool takes_part(const struct survey *survey, size_t string, enum among among)
{
    const struct figures *figures = &survey->strings[string].figures;
    if (!figures->live || survey->packs[survey->strings[string].first].in_totals)
        return false;
    if (among == ALL)
        return true;
    return among == CONNECTED ? figures->connected
                              : figures->can[among == ABLE_TO_CHARGE ? CHARGING : DISCHARGING];
}

static size_t count_strings(const struct survey *survey, enum among among)
{
    size_t count = 0;
    for (size_t i = 0; i < survey->layout->string_count; i++)
        count += takes_part(survey, i, among);
    return count;
}

static struct figure combine(const struct survey *survey, enum figure_id id, enum operation operation,
                             enum among among)
{
    size_t count = count_strings(survey, among);
    if (count == 0)
        among = ALL;
    int64_t result = 0, weights = 0;
    for (size_t i = 0; i < survey->layout->string_count; i++) {
        const struct figure *of = survey->strings[i].figures.of;
        if (!takes_part(survey, i, among) || (operation == MEAN && !of[id].known))
            continue;
        struct figure weight = operation == BY_CAPACITY && count > 1 ? of[FIGURE_FULL] : figure_of(1);
        if (!of[id].known || !weight.known)
            return (struct figure){0};
        if (weights == 0 || (operation != LEAST && operation != MOST))
            result += of[id].value * weight.value;
        else
            result = operation == LEAST ? MIN(result, of[id].value) : MAX(result, of[id].value);
        weights += weight.value;
    }
    if (weights == 0)
        return (struct figure){0};
    return figure_of(operation == MEAN || operation == BY_CAPACITY ? divide_rounded(result, weights)
                                                                   : result);
}

static void put(struct sample *sample, enum field_id field, struct figure figure)
{
    if (figure.known)
        sample_set(sample, field, figure.value);
    else
        sample_forget(sample, field);
}

/* The member that has it, or NO_MEMBER. Of equals, a pack goes before the master that repeats it. */
static size_t find_extreme(const struct survey *survey, const struct extreme *extreme)
{
    size_t best = NO_MEMBER;
    int64_t best_value = 0, value = 0;
    for (size_t i = 0; i < survey->layout->count; i++) {
        if (!survey->packs[i].sample || !sample_get(survey->packs[i].sample, extreme->field, &value))
            continue;
        value = extreme->highest ? value : -value;
        if (best == NO_MEMBER || value > best_value || (value == best_value && survey->packs[best].mirrors)) {
            best = i;
            best_value = value;
        }
    }
    return best;
}

static void count_packs(const struct survey *survey, struct sample *sample)
{
    int64_t total = 0, online = 0, missing = 0, chargers = 0, dischargers = 0;
    for (size_t i = 0; i < survey->layout->count; i++) {
        const struct figures *pack = &survey->figures[i];
        const struct figures *string = &survey->strings[survey->layout->members[i].string].figures;
        missing += !pack->live;
        if (survey->packs[i].mirrors)
            continue;
        total++;
        online += pack->live;
        chargers += string->can[CHARGING];
        dischargers += string->can[DISCHARGING];
    }
    sample_set(sample, FIELD_PACKS_TOTAL, total);
    sample_set(sample, FIELD_PACKS_ONLINE, online);
    sample_set(sample, FIELD_PACKS_MISSING, missing);
    sample_set(sample, FIELD_PACKS_CAN_CHARGE, chargers);
    sample_set(sample, FIELD_PACKS_CAN_DISCHARGE, dischargers);
}

static void estimate_time(const struct survey *survey, struct sample *sample)
{
    int64_t state = STATE_IDLE, current_ma = sample->value[FIELD_CURRENT];
    if (!sample_get(sample, FIELD_STATE, &state) || state == STATE_IDLE)
        return;
    bool charging = state == STATE_CHARGING;
    struct figure left = combine(survey, charging ? FIGURE_CHARGE_LEFT : FIGURE_DISCHARGE_LEFT, SUM, ALL);
    left.value = divide_rounded(left.value * SECONDS_PER_HOUR, charging ? current_ma : -current_ma);
    put(sample, charging ? FIELD_TIME_TO_FULL : FIELD_TIME_TO_EMPTY, left);
}

bool bank_sum(const struct survey *survey, struct sample *sample)
{
    *sample = (struct sample){0};
    count_packs(survey, sample);
    if (sample->value[FIELD_PACKS_MISSING] == (int64_t)survey->layout->count)
        return false;

    for (size_t i = 0; i < COUNT_OF(in_parallel); i++)
        put(sample, in_parallel[i].field,
            combine(survey, in_parallel[i].figure, in_parallel[i].operation, in_parallel[i].among));
    if (survey->layout->string_count == 1) /* whole or not, its current is the bank's */
        put(sample, FIELD_CURRENT, survey->strings[0].figures.of[FIGURE_CURRENT]);
    if (count_strings(survey, ALL) > 0) {
        sample_set(sample, FIELD_CHARGE_ENABLED, count_strings(survey, ABLE_TO_CHARGE) > 0);
        sample_set(sample, FIELD_DISCHARGE_ENABLED, count_strings(survey, ABLE_TO_DISCHARGE) > 0);
    }
    for (const struct extreme *extreme = extremes; extreme < extremes + COUNT_OF(extremes); extreme++) {
        size_t member = find_extreme(survey, extreme);
        if (member != NO_MEMBER)
            sample_set(sample, extreme->field, survey->packs[member].sample->value[extreme->field]);
    }
    sample_complete(sample);
    /* Mean voltage times summed current would not agree with the packs' own figures. */
    put(sample, FIELD_POWER, combine(survey, FIGURE_POWER, SUM, ALL));
    estimate_time(survey, sample);
    return true;
}

static void add_place(json_t *remarks, const struct survey *survey, const struct extreme *extreme)
{
    size_t member = find_extreme(survey, extreme);
    if (member == NO_MEMBER)
        return;
    json_object_set_new(remarks, extreme->pack_key, json_string(survey->layout->members[member].name));
    const struct sample *sample = survey->packs[member].sample;
    const struct series *list = sample_series(sample, extreme->list);
    int index = list ? (extreme->highest ? series_highest : series_lowest)(list) : -1;
    if (index >= 0 && list->at[index] == sample->value[extreme->field])
        json_object_set_new(remarks, extreme->element_key, json_integer(index + 1));
}

json_t *bank_sum_remarks(const struct survey *survey)
{
    json_t *remarks = json_object(), *missing = json_array(), *left_out = json_array();
    for (size_t i = 0; i < COUNT_OF(extremes); i++)
        add_place(remarks, survey, &extremes[i]);
    for (size_t i = 0; i < survey->layout->count; i++) {
        const struct bank_member *member = &survey->layout->members[i];
        if (!survey->packs[i].sample)
            json_array_append_new(missing, json_string(member->name));
        if (!survey->strings[member->string].figures.live && !survey->packs[i].in_totals &&
            !survey->packs[i].mirrors)
            json_array_append_new(left_out, json_string(member->name));
    }
    json_object_set_new(remarks, "missing", missing);
    json_object_set_new(remarks, "left_out", left_out);
    return remarks;
}
