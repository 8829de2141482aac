/*
 * The pack model's fields, described once. JSON, alarm rules, register maps and every output read this table.
 *
 * A quantity is an integer in thousandths of the unit in its name: voltage_v is held in mV, soc_percent in
 * 0.001 %, a temperature in 0.001 °C. Counts and booleans are held as they are.
 */
#pragma once

#include "lib/base/base.h"

enum field_id {
    FIELD_VOLTAGE,
    FIELD_CURRENT, /* positive while charging */
    FIELD_SOC,
    FIELD_SOH,
    FIELD_REMAINING,
    FIELD_FULL,
    FIELD_DESIGN,
    FIELD_CYCLES,
    FIELD_CELLS,
    FIELD_TEMPERATURES,
    FIELD_MOS_TEMPERATURE,
    FIELD_AMBIENT_TEMPERATURE,
    FIELD_CHARGE_ENABLED,
    FIELD_DISCHARGE_ENABLED,
    FIELD_CHARGE_LIMITER, /* passes a small charge around the charge switch */
    FIELD_BALANCING,
    FIELD_CHARGE_VOLTAGE_LIMIT,
    FIELD_DISCHARGE_VOLTAGE_LIMIT,
    FIELD_CHARGE_CURRENT_LIMIT,
    FIELD_DISCHARGE_CURRENT_LIMIT,
    FIELD_PROTECTIONS,
    FIELD_WARNINGS,
    /*
     * These follow from the others: see sample_derive(). A board without a cell list may report the extremes.
     */
    FIELD_POWER,
    FIELD_STATE,
    FIELD_CELL_MIN,
    FIELD_CELL_MAX,
    FIELD_CELL_SPREAD,
    FIELD_TEMPERATURE_MIN,
    FIELD_TEMPERATURE_MAX,
    /* The gateway counts these: see lib/energy. */
    FIELD_CHARGED,
    FIELD_DISCHARGED,
    /* Only a bank has these. */
    FIELD_TIME_TO_EMPTY,
    FIELD_TIME_TO_FULL,
    FIELD_PACKS_TOTAL,
    FIELD_PACKS_ONLINE,
    FIELD_PACKS_CAN_CHARGE,
    FIELD_PACKS_CAN_DISCHARGE,
    /* Of these, each of its packs has a value of its own, by which it is judged: see lib/bank. */
    FIELD_PACKS_MISSING,
    FIELD_CURRENT_DEVIATION,
    FIELD_VOLTAGE_DEVIATION,
    FIELD_SOC_DEVIATION,
    FIELD_CELL_COUNT_DEVIATION,
    FIELD_COUNT
};

enum field_kind {
    KIND_QUANTITY,   /* thousandths */
    KIND_COUNT,      /* a whole number */
    KIND_BOOLEAN,    /* 0 or 1 */
    KIND_STATE,      /* enum pack_state */
    KIND_CELL_SET,   /* a bit a cell, bit 0 for cell 1 */
    KIND_LIST,       /* struct series: a quantity a cell or probe */
    KIND_CONDITIONS, /* struct conditions */
};

enum pack_state {
    STATE_IDLE,
    STATE_CHARGING,
    STATE_DISCHARGING,
};

struct field {
    enum field_id id;
    const char *name;  /* "voltage_v" */
    const char *label; /* "Voltage" */
    const char *unit;  /* "V"; "" for none */
    enum field_kind kind;
    int decimals;        /* for people; JSON keeps every digit */
    int64_t least, most; /* what is physically possible; both 0 where anything is */
};

const struct field *field_of(enum field_id id);
/* NULL if there is none of that name. */
const struct field *field_find(const char *name);
/* Whether only a bank's sample can have it. */
bool field_is_of_bank(enum field_id id);

const char *pack_state_name(enum pack_state state);
MUST_CHECK bool pack_state_from_name(const char *name, enum pack_state *state);
