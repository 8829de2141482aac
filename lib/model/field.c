#include "lib/model/field.h"

#include <string.h>

#define WHOLE(units) ((int64_t)(units)*1000)

/* Open probes read -273 °C or several hundred; no front end measures a cell above 5 V. */
#define TEMPERATURES WHOLE(-60), WHOLE(200)
#define CELL_VOLTAGES 0, WHOLE(5)
#define VOLTAGES 0, WHOLE(1500)
#define CAPACITIES 0, WHOLE(100000)
#define ANYTHING 0, 0

#define FIELD(id, ...) [id] = {id, __VA_ARGS__}

static const struct field fields[FIELD_COUNT] = {
    // clang-format off
    FIELD(FIELD_VOLTAGE,                 "voltage_v",                 "Voltage",                 "V",  KIND_QUANTITY,   2, VOLTAGES),
    FIELD(FIELD_CURRENT,                 "current_a",                 "Current",                 "A",  KIND_QUANTITY,   2, WHOLE(-10000), WHOLE(10000)),
    FIELD(FIELD_SOC,                     "soc_percent",               "State of charge",         "%",  KIND_QUANTITY,   0, 0, WHOLE(100)),
    FIELD(FIELD_SOH,                     "soh_percent",               "State of health",         "%",  KIND_QUANTITY,   0, 0, WHOLE(120)),
    FIELD(FIELD_REMAINING,               "remaining_ah",              "Remaining capacity",      "Ah", KIND_QUANTITY,   1, CAPACITIES),
    FIELD(FIELD_FULL,                    "full_ah",                   "Full capacity",           "Ah", KIND_QUANTITY,   1, CAPACITIES),
    FIELD(FIELD_DESIGN,                  "design_ah",                 "Design capacity",         "Ah", KIND_QUANTITY,   1, CAPACITIES),
    FIELD(FIELD_CYCLES,                  "cycles",                    "Cycles",                  "",   KIND_COUNT,      0, 0, 100000),
    FIELD(FIELD_CELLS,                   "cells_v",                   "Cells",                   "V",  KIND_LIST,       3, CELL_VOLTAGES),
    FIELD(FIELD_TEMPERATURES,            "temperatures_c",            "Probes",                  "°C", KIND_LIST,       1, TEMPERATURES),
    FIELD(FIELD_MOS_TEMPERATURE,         "mos_temperature_c",         "MOSFET temperature",      "°C", KIND_QUANTITY,   1, TEMPERATURES),
    FIELD(FIELD_AMBIENT_TEMPERATURE,     "ambient_temperature_c",     "Ambient temperature",     "°C", KIND_QUANTITY,   1, TEMPERATURES),
    FIELD(FIELD_CHARGE_ENABLED,          "charge_enabled",            "Charge switch",           "",   KIND_BOOLEAN,    0, ANYTHING),
    FIELD(FIELD_DISCHARGE_ENABLED,       "discharge_enabled",         "Discharge switch",        "",   KIND_BOOLEAN,    0, ANYTHING),
    FIELD(FIELD_CHARGE_LIMITER,          "charge_limiter_on",         "Charge limiter",          "",   KIND_BOOLEAN,    0, ANYTHING),
    FIELD(FIELD_BALANCING,               "balancing_cells",           "Balancing",               "",   KIND_CELL_SET,   0, ANYTHING),
    FIELD(FIELD_CHARGE_VOLTAGE_LIMIT,    "charge_voltage_limit_v",    "Charge voltage limit",    "V",  KIND_QUANTITY,   2, VOLTAGES),
    FIELD(FIELD_DISCHARGE_VOLTAGE_LIMIT, "discharge_voltage_limit_v", "Discharge voltage limit", "V",  KIND_QUANTITY,   2, VOLTAGES),
    FIELD(FIELD_CHARGE_CURRENT_LIMIT,    "charge_current_limit_a",    "Charge current limit",    "A",  KIND_QUANTITY,   1, 0, WHOLE(10000)),
    FIELD(FIELD_DISCHARGE_CURRENT_LIMIT, "discharge_current_limit_a", "Discharge current limit", "A",  KIND_QUANTITY,   1, 0, WHOLE(10000)),
    FIELD(FIELD_PROTECTIONS,             "protections",               "Protections",             "",   KIND_CONDITIONS, 0, ANYTHING),
    FIELD(FIELD_WARNINGS,                "warnings",                  "Warnings",                "",   KIND_CONDITIONS, 0, ANYTHING),
    FIELD(FIELD_POWER,                   "power_w",                   "Power",                   "W",  KIND_QUANTITY,   0, ANYTHING),
    FIELD(FIELD_STATE,                   "state",                     "State",                   "",   KIND_STATE,      0, ANYTHING),
    FIELD(FIELD_CELL_MIN,                "cell_min_v",                "Lowest cell",             "V",  KIND_QUANTITY,   3, CELL_VOLTAGES),
    FIELD(FIELD_CELL_MAX,                "cell_max_v",                "Highest cell",            "V",  KIND_QUANTITY,   3, CELL_VOLTAGES),
    FIELD(FIELD_CELL_SPREAD,             "cell_spread_v",             "Cell spread",             "V",  KIND_QUANTITY,   3, CELL_VOLTAGES),
    FIELD(FIELD_TEMPERATURE_MIN,         "temperature_min_c",         "Lowest temperature",      "°C", KIND_QUANTITY,   1, TEMPERATURES),
    FIELD(FIELD_TEMPERATURE_MAX,         "temperature_max_c",         "Highest temperature",     "°C", KIND_QUANTITY,   1, TEMPERATURES),
    FIELD(FIELD_CHARGED,                 "charged_kwh",               "Energy charged",          "kWh", KIND_QUANTITY,  3, ANYTHING),
    FIELD(FIELD_DISCHARGED,              "discharged_kwh",            "Energy discharged",       "kWh", KIND_QUANTITY,  3, ANYTHING),
    FIELD(FIELD_TIME_TO_EMPTY,           "time_to_empty_s",           "Time to empty",           "s",  KIND_COUNT,      0, ANYTHING),
    FIELD(FIELD_TIME_TO_FULL,            "time_to_full_s",            "Time to full",            "s",  KIND_COUNT,      0, ANYTHING),
    FIELD(FIELD_PACKS_TOTAL,             "packs_total",               "Packs",                   "",   KIND_COUNT,      0, ANYTHING),
    FIELD(FIELD_PACKS_ONLINE,            "packs_online",              "Packs online",            "",   KIND_COUNT,      0, ANYTHING),
    FIELD(FIELD_PACKS_CAN_CHARGE,        "packs_can_charge",          "Packs able to charge",    "",   KIND_COUNT,      0, ANYTHING),
    FIELD(FIELD_PACKS_CAN_DISCHARGE,     "packs_can_discharge",       "Packs able to discharge", "",   KIND_COUNT,      0, ANYTHING),
    FIELD(FIELD_PACKS_MISSING,           "packs_missing",             "Packs missing",           "",   KIND_COUNT,      0, ANYTHING),
    FIELD(FIELD_CURRENT_DEVIATION,       "current_deviation_percent", "Current deviation",       "%",  KIND_QUANTITY,   0, ANYTHING),
    FIELD(FIELD_VOLTAGE_DEVIATION,       "voltage_deviation_v",       "Voltage deviation",       "V",  KIND_QUANTITY,   2, VOLTAGES),
    FIELD(FIELD_SOC_DEVIATION,           "soc_deviation_percent",     "Charge deviation",        "%",  KIND_QUANTITY,   0, 0, WHOLE(100)),
    FIELD(FIELD_CELL_COUNT_DEVIATION,    "cell_count_deviation",      "Cell count deviation",    "",   KIND_COUNT,      0, ANYTHING),
    // clang-format on
};

_Static_assert(FIELD_COUNT <= 64, "struct sample has one bit a field");

const struct field *field_of(enum field_id id)
{
    return &fields[id];
}

const struct field *field_find(const char *name)
{
    for (size_t i = 0; i < FIELD_COUNT; i++)
        if (strcmp(fields[i].name, name) == 0)
            return &fields[i];
    return NULL;
}

bool field_is_of_bank(enum field_id id)
{
    return id >= FIELD_TIME_TO_EMPTY && id <= FIELD_CELL_COUNT_DEVIATION;
}

static const char *const state_names[] = {
    [STATE_IDLE] = "idle",
    [STATE_CHARGING] = "charging",
    [STATE_DISCHARGING] = "discharging",
};

const char *pack_state_name(enum pack_state state)
{
    return state_names[state];
}

bool pack_state_from_name(const char *name, enum pack_state *state)
{
    for (size_t i = 0; i < COUNT_OF(state_names); i++) {
        if (strcmp(state_names[i], name) == 0) {
            *state = (enum pack_state)i;
            return true;
        }
    }
    return false;
}
