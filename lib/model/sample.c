#include "lib/model/sample.h"

#include "lib/base/number.h"

/* Within this of zero a pack is idle. */
#define IDLE_CURRENT_MA 500

static uint64_t bit_of(enum field_id id)
{
    return UINT64_C(1) << id;
}

bool sample_has(const struct sample *sample, enum field_id id)
{
    return sample->known & bit_of(id);
}

bool sample_get(const struct sample *sample, enum field_id id, int64_t *value)
{
    if (!sample_has(sample, id))
        return false;
    *value = sample->value[id];
    return true;
}

void sample_set(struct sample *sample, enum field_id id, int64_t value)
{
    sample->known |= bit_of(id);
    sample->value[id] = value;
}

struct series *sample_fill_series(struct sample *sample, enum field_id id)
{
    sample->known |= bit_of(id);
    return id == FIELD_CELLS ? &sample->cells_mv : &sample->temperatures_mc;
}

struct conditions *sample_fill_conditions(struct sample *sample, enum field_id id)
{
    sample->known |= bit_of(id);
    return id == FIELD_PROTECTIONS ? &sample->protections : &sample->warnings;
}

void sample_forget(struct sample *sample, enum field_id id)
{
    if (field_of(id)->kind == KIND_LIST)
        sample_fill_series(sample, id)->count = 0;
    if (field_of(id)->kind == KIND_CONDITIONS)
        sample_fill_conditions(sample, id)->count = 0;
    sample->value[id] = 0;
    sample->known &= ~bit_of(id);
}

const struct series *sample_series(const struct sample *sample, enum field_id id)
{
    if (!sample_has(sample, id))
        return NULL;
    return id == FIELD_CELLS ? &sample->cells_mv : &sample->temperatures_mc;
}

const struct conditions *sample_conditions(const struct sample *sample, enum field_id id)
{
    if (!sample_has(sample, id))
        return NULL;
    return id == FIELD_PROTECTIONS ? &sample->protections : &sample->warnings;
}

bool series_add(struct series *series, int32_t value)
{
    if (series->count == CELLS_MAX)
        return false;
    series->at[series->count++] = value;
    return true;
}

static int series_extreme(const struct series *series, int64_t sign)
{
    int best = -1;
    for (size_t i = 0; i < series->count; i++)
        if (series->at[i] != ELEMENT_UNKNOWN && (best < 0 || sign * series->at[i] > sign * series->at[best]))
            best = (int)i;
    return best;
}

int series_lowest(const struct series *series)
{
    return series_extreme(series, -1);
}

int series_highest(const struct series *series)
{
    return series_extreme(series, 1);
}

static bool is_possible(const struct field *field, int64_t value)
{
    return field->least == field->most || (value >= field->least && value <= field->most);
}

static unsigned drop_impossible_elements(const struct field *field, struct series *series)
{
    unsigned dropped = 0;
    for (size_t i = 0; i < series->count; i++) {
        if (series->at[i] != ELEMENT_UNKNOWN && !is_possible(field, series->at[i])) {
            series->at[i] = ELEMENT_UNKNOWN;
            dropped++;
        }
    }
    return dropped;
}

unsigned sample_drop_impossible(struct sample *sample)
{
    unsigned dropped = 0;
    for (enum field_id id = 0; id < FIELD_COUNT; id++) {
        const struct field *field = field_of(id);
        if (!sample_has(sample, id))
            continue;
        if (field->kind == KIND_LIST) {
            dropped += drop_impossible_elements(field, sample_fill_series(sample, id));
        } else if (!is_possible(field, sample->value[id])) {
            sample_forget(sample, id);
            dropped++;
        }
    }
    return dropped;
}

static void widen_extremes(struct sample *sample, enum field_id list, enum field_id lowest,
                           enum field_id highest)
{
    const struct series *series = sample_series(sample, list);
    if (!series || series_lowest(series) < 0)
        return;
    int64_t least = series->at[series_lowest(series)], most = series->at[series_highest(series)];
    sample_set(sample, lowest, sample_has(sample, lowest) ? MIN(least, sample->value[lowest]) : least);
    sample_set(sample, highest, sample_has(sample, highest) ? MAX(most, sample->value[highest]) : most);
}

static enum pack_state state_at(int64_t current_ma)
{
    if (current_ma > IDLE_CURRENT_MA)
        return STATE_CHARGING;
    return current_ma < -IDLE_CURRENT_MA ? STATE_DISCHARGING : STATE_IDLE;
}

void sample_complete(struct sample *sample)
{
    int64_t current_ma = 0, voltage_mv = 0, power_uw = 0, lowest_mv = 0, highest_mv = 0;
    if (sample_get(sample, FIELD_CURRENT, &current_ma)) {
        sample_set(sample, FIELD_STATE, state_at(current_ma));
        if (sample_get(sample, FIELD_VOLTAGE, &voltage_mv) &&
            !__builtin_mul_overflow(voltage_mv, current_ma, &power_uw))
            sample_set(sample, FIELD_POWER, divide_rounded(power_uw, 1000));
    }
    widen_extremes(sample, FIELD_CELLS, FIELD_CELL_MIN, FIELD_CELL_MAX);
    widen_extremes(sample, FIELD_TEMPERATURES, FIELD_TEMPERATURE_MIN, FIELD_TEMPERATURE_MAX);
    if (sample_get(sample, FIELD_CELL_MIN, &lowest_mv) && sample_get(sample, FIELD_CELL_MAX, &highest_mv) &&
        highest_mv >= lowest_mv)
        sample_set(sample, FIELD_CELL_SPREAD, highest_mv - lowest_mv);
}

void sample_derive(struct sample *sample)
{
    if (sample_has(sample, FIELD_CELLS)) {
        sample_forget(sample, FIELD_CELL_MIN);
        sample_forget(sample, FIELD_CELL_MAX);
        sample_forget(sample, FIELD_CELL_SPREAD);
    }
    if (sample_has(sample, FIELD_TEMPERATURES)) {
        sample_forget(sample, FIELD_TEMPERATURE_MIN);
        sample_forget(sample, FIELD_TEMPERATURE_MAX);
    }
    sample_complete(sample);
}
