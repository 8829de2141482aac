#include "lib/bank/figures.h"

#include "lib/base/number.h"

static const struct way {
    enum field_id enabled, voltage_limit, current_limit;
    const char *barred_by[7];
} ways[DIRECTION_COUNT] = {
    [CHARGING] = {FIELD_CHARGE_ENABLED,
                  FIELD_CHARGE_VOLTAGE_LIMIT,
                  FIELD_CHARGE_CURRENT_LIMIT,
                  {CELL_OVERVOLTAGE, PACK_OVERVOLTAGE, CHARGE_OVERCURRENT, CHARGE_OVERTEMPERATURE,
                   CHARGE_UNDERTEMPERATURE, MOS_OVERTEMPERATURE, SHORT_CIRCUIT}},
    [DISCHARGING] = {FIELD_DISCHARGE_ENABLED,
                     FIELD_DISCHARGE_VOLTAGE_LIMIT,
                     FIELD_DISCHARGE_CURRENT_LIMIT,
                     {CELL_UNDERVOLTAGE, PACK_UNDERVOLTAGE, DISCHARGE_OVERCURRENT, DISCHARGE_OVERTEMPERATURE,
                      DISCHARGE_UNDERTEMPERATURE, MOS_OVERTEMPERATURE, SHORT_CIRCUIT}},
};

struct figure figure_of(int64_t value)
{
    return (struct figure){true, value};
}

struct figure figure_sum(struct figure one, struct figure other)
{
    return (struct figure){one.known && other.known, one.value + other.value};
}

static struct figure reported(const struct sample *sample, enum field_id id)
{
    return (struct figure){sample_has(sample, id), sample->value[id]};
}

/* For what cannot be 0, such as a capacity that nobody has entered in the board. */
static struct figure if_positive(int64_t value)
{
    return (struct figure){value > 0, value};
}

static struct figure either(struct figure first, struct figure second)
{
    return first.known ? first : second;
}

/* A board that does not report its switches shows by its protections which one is open. */
static bool is_open(const struct sample *sample, const struct way *way)
{
    if (sample_has(sample, way->enabled))
        return !sample->value[way->enabled];
    const struct conditions *protections = sample_conditions(sample, FIELD_PROTECTIONS);
    for (size_t i = 0; protections && i < COUNT_OF(way->barred_by); i++)
        if (conditions_has(protections, way->barred_by[i]))
            return true;
    return false;
}

static int64_t sheet_voltage_mv(const struct profile *profile, enum direction direction, int64_t cells)
{
    if (direction == CHARGING)
        return profile->charge_cell_mv * cells;
    const struct rule *pack = profile_limit(profile, PACK_UNDERVOLTAGE, 1);
    const struct rule *cell = profile_limit(profile, CELL_UNDERVOLTAGE, 1);
    return MAX(pack ? rule_limit(pack, (size_t)cells) : 0, cell ? rule_limit(cell, 1) * cells : 0);
}

static void read_limits(struct figures *pack, const struct profile *profile, const struct sample *sample,
                        enum direction direction)
{
    const struct way *way = &ways[direction];
    struct figure voltage = if_positive(sample->value[way->voltage_limit]);
    struct figure current = reported(sample, way->current_limit);
    if (profile) {
        int64_t sheet_ma =
            direction == CHARGING ? profile->continuous_charge_ma : profile->continuous_discharge_ma;
        voltage =
            either(voltage, if_positive(sheet_voltage_mv(profile, direction, pack->of[FIGURE_CELLS].value)));
        current = either(current, if_positive(sheet_ma));
    }
    pack->can[direction] = !is_open(sample, way) && !(current.known && current.value == 0);
    pack->of[FIGURE_CHARGE_VOLTAGE + direction] = voltage;
    pack->of[FIGURE_CHARGE_CURRENT + direction] = current;
}

static void read_charge(struct figure of[FIGURE_COUNT], const struct bank_member *member,
                        const struct sample *sample)
{
    struct figure design =
        either(if_positive(sample->value[FIELD_DESIGN]), if_positive(member->capacity_mah));
    struct figure full = either(if_positive(sample->value[FIELD_FULL]), design);
    struct figure soc = reported(sample, FIELD_SOC), remaining = reported(sample, FIELD_REMAINING);
    if (full.known && soc.known && !remaining.known)
        remaining = figure_of(divide_rounded(soc.value * full.value, ALL_PERCENT));
    if (full.known && remaining.known && !soc.known)
        soc = figure_of(MIN(divide_rounded(remaining.value * ALL_PERCENT, full.value), ALL_PERCENT));

    of[FIGURE_DESIGN] = design;
    of[FIGURE_FULL] = full;
    of[FIGURE_SOC] = soc;
    of[FIGURE_REMAINING] = of[FIGURE_DISCHARGE_LEFT] = remaining;
    of[FIGURE_CHARGE_LEFT] =
        (struct figure){full.known && remaining.known, MAX(full.value - remaining.value, 0)};
}

static void zero_what_is_barred(struct figures *figures)
{
    for (enum direction direction = 0; direction < DIRECTION_COUNT; direction++)
        if (!figures->can[direction])
            figures->of[FIGURE_CHARGE_CURRENT + direction] = figures->of[FIGURE_CHARGE_LEFT + direction] =
                figure_of(0);
}

struct figures figures_of_pack(const struct bank_member *member, const struct sample *sample)
{
    struct figures pack = {.live = sample != NULL, .of[FIGURE_CELLS] = if_positive(member->cells)};
    if (!sample)
        return pack;
    pack.connected = !is_open(sample, &ways[CHARGING]) && !is_open(sample, &ways[DISCHARGING]);
    pack.of[FIGURE_VOLTAGE] = reported(sample, FIELD_VOLTAGE);
    pack.of[FIGURE_CURRENT] = reported(sample, FIELD_CURRENT);
    pack.of[FIGURE_POWER] = reported(sample, FIELD_POWER);
    pack.of[FIGURE_SOH] = reported(sample, FIELD_SOH);
    pack.of[FIGURE_CELLS] = either(if_positive((int64_t)sample->cells_mv.count), pack.of[FIGURE_CELLS]);
    read_charge(pack.of, member, sample);
    read_limits(&pack, member->profile, sample, CHARGING);
    read_limits(&pack, member->profile, sample, DISCHARGING);
    zero_what_is_barred(&pack);
    return pack;
}

static bool adds_up_in_series(enum figure_id id)
{
    return id == FIGURE_VOLTAGE || id == FIGURE_POWER || id == FIGURE_CELLS || id == FIGURE_CHARGE_VOLTAGE ||
           id == FIGURE_DISCHARGE_VOLTAGE;
}

/* One current flows through all of them, so any that measures it will do. */
static struct figure series_current(const struct figures packs[], size_t count)
{
    int64_t total = 0, meters = 0;
    for (size_t i = 0; i < count; i++) {
        if (packs[i].of[FIGURE_CURRENT].known) {
            total += packs[i].of[FIGURE_CURRENT].value;
            meters++;
        }
    }
    return meters ? figure_of(divide_rounded(total, meters)) : (struct figure){0};
}

struct figures figures_in_series(const struct figures packs[], size_t count)
{
    struct figures string = packs[0];
    if (count == 1)
        return string;
    for (const struct figures *pack = packs + 1; pack < packs + count; pack++) {
        string.live = string.live && pack->live;
        string.connected = string.connected && pack->connected;
        for (enum direction direction = 0; direction < DIRECTION_COUNT; direction++)
            string.can[direction] = string.can[direction] && pack->can[direction];
        for (enum figure_id id = 0; id < FIGURE_COUNT; id++) {
            int64_t weakest = MIN(string.of[id].value, pack->of[id].value);
            string.of[id] = figure_sum(string.of[id], pack->of[id]);
            if (!adds_up_in_series(id))
                string.of[id].value = weakest;
        }
    }
    string.of[FIGURE_CURRENT] = series_current(packs, count);
    if (string.live)
        zero_what_is_barred(&string);
    return string;
}
