#include "lib/bank/deviation.h"

#include "lib/base/number.h"

#include <stdlib.h>

/* A rate is a current in millionths of the capacity an hour. */
#define ONE_C INT64_C(1000000)
/* Below these, on average, healthy packs trade as much among themselves as they give to the load. */
#define RATE_LEAST (ONE_C / 20)
#define CURRENT_LEAST_MA 2000
/* Below this rate a difference is measured against it, and so has to be a larger part of the share. */
#define RATE_FULL_SCALE (ONE_C / 10)
/* A heavy load leaves packs a little apart, and under a light one that follows they even that out. */
#define RATE_HEAVY (ONE_C / 5)
#define SETTLING_FACTOR 2
#define PEAK_FADE_MS MS_PER_HOUR
/* Near full and near empty the voltage is steep, and a pack that gets there first hands its current on. */
#define END_ZONE_SOC INT64_C(10000)
#define END_ZONE_VOLTAGE_PERMILLE 10
/* Packs are read at different times, so a current that has changed by more says nothing about its share. */
#define STEADY_PERCENT 20
#define STEADY_MA 1000
#define AT_LIMIT_PERCENT 20

struct entrant {
    size_t member;
    int64_t value;
};

struct contest {
    size_t count;
    struct entrant *at;
};

static void enter(struct contest *contest, size_t member, struct figure figure)
{
    if (figure.known)
        contest->at[contest->count++] = (struct entrant){member, figure.value};
}

static int by_value(const void *a, const void *b)
{
    const struct entrant *one = a, *other = b;
    if (one->value != other->value)
        return one->value < other->value ? -1 : 1;
    return one->member < other->member ? -1 : 1;
}

/* Against the median, which one faulty pack cannot move. Of two it is the higher, so the lower is named. */
static void measure(struct contest *contest, struct deviation deviations[])
{
    if (contest->count < 2)
        return;
    qsort(contest->at, contest->count, sizeof *contest->at, by_value);
    int64_t median = contest->at[contest->count / 2].value;
    for (size_t i = 0; i < contest->count; i++)
        deviations[contest->at[i].member] = (struct deviation){
            .known = true,
            .value = llabs(contest->at[i].value - median),
            .own = contest->at[i].value,
            .expected = median,
            .rival = contest->count == 2 ? contest->at[1 - i].member : NO_MEMBER,
        };
}

static const struct figures *string_of(const struct survey *survey, size_t member)
{
    return &survey->strings[survey->layout->members[member].string].figures;
}

static bool is_wired_in(const struct survey *survey, const struct survey_string *string)
{
    return string->figures.connected && !survey->packs[string->first].mirrors;
}

static bool is_near_end(const struct figures *string, enum direction direction)
{
    const struct figure *of = string->of, *limit = &of[FIGURE_CHARGE_VOLTAGE + direction];
    const struct figure *left = &of[FIGURE_CHARGE_LEFT + direction];
    if (string->can[direction] && left->known &&
        left->value * ALL_PERCENT <= END_ZONE_SOC * of[FIGURE_FULL].value)
        return true;
    /* A counter that has drifted does not know that the end has come. */
    int64_t margin_mv = (limit->value - of[FIGURE_VOLTAGE].value) * (direction == CHARGING ? 1 : -1);
    return limit->known && of[FIGURE_VOLTAGE].known &&
           margin_mv * 1000 < END_ZONE_VOLTAGE_PERMILLE * limit->value;
}

/* The direction of the bank's current. False if it has just changed. */
static bool find_steady_direction(const struct survey *survey, const struct figure before[],
                                  enum direction *direction)
{
    int64_t total_ma = 0;
    for (size_t i = 0; i < survey->layout->string_count; i++) {
        struct figure now = survey->strings[i].figures.of[FIGURE_CURRENT];
        if (!is_wired_in(survey, &survey->strings[i]) || !now.known)
            continue;
        if (!before[i].known ||
            llabs(now.value - before[i].value) > STEADY_MA + llabs(now.value) * STEADY_PERCENT / 100)
            return false;
        total_ma += now.value;
    }
    *direction = total_ma > 0 ? CHARGING : DISCHARGING;
    return true;
}

/* A board with a charge limiter carries less on purpose. */
static bool is_held_back(const struct survey *survey, size_t member, enum direction direction)
{
    enum field_id field = direction == CHARGING ? FIELD_CHARGE_CURRENT_LIMIT : FIELD_DISCHARGE_CURRENT_LIMIT;
    int64_t limit_ma = 0, current_ma = llabs(string_of(survey, member)->of[FIGURE_CURRENT].value);
    return sample_get(survey->packs[member].sample, field, &limit_ma) &&
           llabs(current_ma - limit_ma) * 100 <= AT_LIMIT_PERCENT * limit_ma;
}

static void compare_currents(const struct survey *survey, const struct load_memory *before,
                             struct contest *contest, struct deviation deviations[])
{
    enum direction direction = CHARGING;
    if (!find_steady_direction(survey, before->currents, &direction))
        return;
    int64_t sign = direction == CHARGING ? 1 : -1, total_ma = 0, total_mah = 0;
    for (size_t i = 0; i < survey->layout->string_count; i++) {
        const struct survey_string *string = &survey->strings[i];
        struct figure current = string->figures.of[FIGURE_CURRENT], full = string->figures.of[FIGURE_FULL];
        if (!is_wired_in(survey, string) || !current.known || !full.known ||
            !string->figures.can[direction] || is_near_end(&string->figures, CHARGING) ||
            is_near_end(&string->figures, DISCHARGING))
            continue;
        enter(contest, string->first, figure_of(sign * current.value * ONE_C / full.value));
        total_ma += sign * current.value;
        total_mah += full.value;
    }
    int64_t mean_rate = total_mah ? total_ma * ONE_C / total_mah : 0;
    bool settling = mean_rate < RATE_HEAVY && mean_rate * SETTLING_FACTOR < before->peak_rate;
    if (settling || mean_rate < RATE_LEAST || total_ma < CURRENT_LEAST_MA * (int64_t)contest->count)
        return;

    measure(contest, deviations);
    for (size_t i = 0; i < contest->count; i++) {
        size_t member = contest->at[i].member;
        struct deviation *deviation = &deviations[member];
        const struct figure *of = string_of(survey, member)->of;
        int64_t scale = MAX(MAX(deviation->expected, mean_rate), RATE_FULL_SCALE);
        if (deviation->own < deviation->expected && is_held_back(survey, member, direction))
            deviation->known = false;
        deviation->value = divide_rounded(deviation->value * 100, scale) * 1000;
        deviation->own = of[FIGURE_CURRENT].value;
        deviation->expected =
            sign * divide_rounded(deviation->expected * (of[FIGURE_FULL].value / 100), ONE_C / 100);
    }
}

/* A loose lug reads high under load and low on charge. Of two, the alarm stays on one through both. */
static void keep_on_the_first(const struct contest *contest, struct deviation deviations[])
{
    if (contest->count != 2)
        return;
    struct deviation *first = &deviations[MIN(contest->at[0].member, contest->at[1].member)];
    struct deviation *second = &deviations[first->rival];
    first->expected = second->own;
    first->value = llabs(first->own - second->own);
    second->value = 0;
}

static void compare_strings(const struct survey *survey, enum figure_id id, struct contest *contest,
                            struct deviation deviations[])
{
    for (size_t i = 0; i < survey->layout->string_count; i++) {
        const struct survey_string *string = &survey->strings[i];
        if (id == FIGURE_CELLS ? string->figures.live : is_wired_in(survey, string))
            enter(contest, string->first, string->figures.of[id]);
    }
    measure(contest, deviations);
    if (id == FIGURE_VOLTAGE)
        keep_on_the_first(contest, deviations);
}

/* Pack by pack, since those in series drift apart too. */
static void compare_charges(const struct survey *survey, struct contest *contest,
                            struct deviation deviations[])
{
    for (size_t i = 0; i < survey->layout->count; i++)
        if (is_wired_in(survey, &survey->strings[survey->layout->members[i].string]))
            enter(contest, i, survey->figures[i].of[FIGURE_SOC]);
    measure(contest, deviations);
}

void bank_deviations(const struct survey *survey, enum field_id field, const struct load_memory *before,
                     struct deviation deviations[])
{
    const struct bank_layout *layout = survey->layout;
    bool by_pack = field == FIELD_SOC_DEVIATION;
    for (size_t i = 0; i < layout->count; i++) {
        bool stands_alone = (by_pack ? layout->count : layout->string_count) == 1;
        bool follows = !by_pack && survey->strings[layout->members[i].string].first != i;
        deviations[i] = (struct deviation){.moot = stands_alone || follows || survey->packs[i].mirrors,
                                           .rival = NO_MEMBER};
    }

    struct contest contest = {.at = xcalloc(layout->count, sizeof *contest.at)};
    if (field == FIELD_CURRENT_DEVIATION)
        compare_currents(survey, before, &contest, deviations);
    else if (by_pack)
        compare_charges(survey, &contest, deviations);
    else
        compare_strings(survey, field == FIELD_VOLTAGE_DEVIATION ? FIGURE_VOLTAGE : FIGURE_CELLS, &contest,
                        deviations);
    free(contest.at);
}

void load_memory_take(struct load_memory *memory, const struct survey *survey, int64_t now_us)
{
    int64_t total_ma = 0, total_mah = 0;
    for (size_t i = 0; i < survey->layout->string_count; i++) {
        const struct figure *of = survey->strings[i].figures.of;
        memory->currents[i] = of[FIGURE_CURRENT];
        if (is_wired_in(survey, &survey->strings[i]) && of[FIGURE_CURRENT].known && of[FIGURE_FULL].known) {
            total_ma += of[FIGURE_CURRENT].value;
            total_mah += of[FIGURE_FULL].value;
        }
    }
    int64_t passed_ms = clamp((now_us - memory->taken_us) / US_PER_MS, 0, PEAK_FADE_MS);
    memory->peak_rate = memory->peak_rate * (PEAK_FADE_MS - passed_ms) / PEAK_FADE_MS;
    if (total_mah > 0)
        memory->peak_rate = MAX(memory->peak_rate, llabs(total_ma) * ONE_C / total_mah);
    memory->taken_us = now_us;
}
