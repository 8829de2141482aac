#include "lib/alarm/watch.h"

#include <string.h>

/*
 * A step between two values is a gap when it is much longer than each of the last few. Nobody has to state
 * the sampling rate, a lasting change of rate costs one step, and so does an overheard master that asks in
 * bursts.
 */
#define GAP_FACTOR 3
#define NEVER_A_GAP_US (10 * US_PER_S)
#define FIRST_STEP_MAX_US (6 * 60 * US_PER_S)

/* The time since the last value that counts towards a delay. */
static int64_t take_step(struct watch *watch, int64_t now_us)
{
    int64_t step_us = watch->seen ? MAX(now_us - watch->seen_us, 0) : 0;
    int64_t longest_us = watch->steps_us[0] ? NEVER_A_GAP_US : FIRST_STEP_MAX_US;
    for (size_t i = 0; i < WATCH_STEPS; i++)
        longest_us = MAX(longest_us, GAP_FACTOR * watch->steps_us[i]);
    bool gap = watch->interrupted || step_us > longest_us;
    if (step_us > 0) {
        memmove(&watch->steps_us[1], &watch->steps_us[0], (WATCH_STEPS - 1) * sizeof watch->steps_us[0]);
        watch->steps_us[0] = step_us;
    }
    watch->seen = true;
    watch->seen_us = now_us;
    watch->interrupted = false;
    return gap ? 0 : step_us;
}

/* The cells or probes from which a field is derived, or NULL. */
static const struct series *series_behind(const struct sample *sample, enum field_id field)
{
    if (field == FIELD_CELL_MIN || field == FIELD_CELL_MAX || field == FIELD_CELL_SPREAD)
        return sample_series(sample, FIELD_CELLS);
    if (field == FIELD_TEMPERATURE_MIN || field == FIELD_TEMPERATURE_MAX)
        return sample_series(sample, FIELD_TEMPERATURES);
    return NULL;
}

/* The index of the known element that is farthest from their mean, or -1. */
static int series_outlier(const struct series *series)
{
    int lowest = series_lowest(series);
    int highest = series_highest(series);
    if (lowest < 0)
        return -1;
    int64_t lean = 0;
    for (size_t i = 0; i < series->count; i++)
        if (series->at[i] != ELEMENT_UNKNOWN)
            lean += 2 * (int64_t)series->at[i] - series->at[lowest] - series->at[highest];
    return lean > 0 ? lowest : highest;
}

/* From 1, or 0 for none. */
static int position_of(const struct sample *sample, enum field_id field)
{
    const struct series *series = series_behind(sample, field);
    if (!series)
        return 0;
    if (field == FIELD_CELL_SPREAD)
        return series_outlier(series) + 1;
    bool lowest = field == FIELD_CELL_MIN || field == FIELD_TEMPERATURE_MIN;
    return (lowest ? series_lowest(series) : series_highest(series)) + 1;
}

void watch_read_value(struct alarm *alarm, const struct sample *sample, enum field_id field)
{
    bool probes = field == FIELD_TEMPERATURE_MIN || field == FIELD_TEMPERATURE_MAX;
    alarm->field = field;
    alarm->has_value = sample_get(sample, field, &alarm->value);
    alarm->cell = probes ? 0 : position_of(sample, field);
    alarm->probe = probes ? position_of(sample, field) : 0;
}

/* A probe that burns out leaves the others looking fine, which is no reason to clear its alarm. */
static bool culprit_is_unknown(const struct watch *watch, const struct rule *rule,
                               const struct sample *sample)
{
    const struct series *series = series_behind(sample, rule->field);
    if (!series || !watch->culprit || !(watch->tripped || watch->timing))
        return false;
    return (size_t)watch->culprit > series->count || series->at[watch->culprit - 1] == ELEMENT_UNKNOWN;
}

static bool set_tripped(struct watch *watch, bool tripped)
{
    bool changed = watch->tripped != tripped;
    watch->tripped = tripped;
    watch->timing = false;
    return changed;
}

/* `changing`: the value is on the side that changes `tripped`. */
static bool hold(struct watch *watch, const struct rule *rule, bool changing, int64_t step_us)
{
    watch->held_us = changing && watch->timing ? watch->held_us + step_us : 0;
    watch->timing = changing;
    int64_t needed_ms = watch->tripped ? rule->release_after_ms : rule->delay_ms;
    return changing && watch->held_us >= needed_ms * US_PER_MS && set_tripped(watch, !watch->tripped);
}

bool watch_finding(struct watch *watch, const struct rule *rule, const struct finding *finding,
                   int64_t now_us)
{
    int64_t since_last_us = MAX(now_us - watch->seen_us, 0);
    int64_t step_us = take_step(watch, now_us);
    if (watch->tripped)
        return hold(watch, rule, !finding->lingers && rule_is_back(rule, finding->measure, 0), step_us);
    return hold(watch, rule, rule_is_past(rule, finding->measure, 0),
                rule->check->counts_gaps ? since_last_us : step_us);
}

bool watch_sample(struct watch *watch, const struct rule *rule, const struct sample *sample, size_t cells,
                  int64_t now_us)
{
    int64_t value = 0;
    if (!sample_get(sample, rule->field, &value) || (rule->limit.per_cell && cells == 0))
        return false;
    int64_t state = 0;
    unsigned state_bit = sample_get(sample, FIELD_STATE, &state) ? STATE_BIT(state) : 0;
    bool past = rule_is_past(rule, value, cells);
    if (!past && culprit_is_unknown(watch, rule, sample))
        return false;
    if (past && rule->trip_states && !state_bit)
        return false;

    int64_t step_us = take_step(watch, now_us);
    if (past)
        watch->culprit = position_of(sample, rule->field);
    if (rule->release_states & state_bit)
        return set_tripped(watch, false);

    /* The state only gates the trip: a board that cuts off a hot pack makes it idle, but no cooler. */
    bool may_trip = !rule->trip_states || (rule->trip_states & state_bit);
    bool changing = watch->tripped ? rule_is_back(rule, value, cells) : past && may_trip;
    return hold(watch, rule, changing, step_us);
}
