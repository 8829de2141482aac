/* A profile: what a board's product sheet says. Load and free it with the functions of rules.h. */
#pragma once

#include "lib/alarm/rules.h"

#define PROFILE_VERSION 1

enum chemistry {
    CHEMISTRY_UNSTATED,
    CHEMISTRY_LFP,
    CHEMISTRY_NMC,
    CHEMISTRY_LTO,
};

enum sheet_answer {
    SHEET_UNSTATED,
    SHEET_NO,
    SHEET_YES,
};

/* A number is 0 where the sheet states nothing. Currents are positive. */
struct profile {
    char name[NAME_SIZE];
    char model[NAME_SIZE];
    enum chemistry chemistry;
    int64_t cells_least, cells_most;
    int64_t continuous_charge_ma, continuous_discharge_ma;
    int64_t charge_cell_mv; /* the charge voltage, a cell */
    int64_t balance_start_mv, balance_spread_mv;
    int64_t short_circuit_ma, short_circuit_delay_us; /* too brief for polling to see, so it is no rule */
    enum sheet_answer parallel, series, secondary_protection;
    struct rule_set rules; /* with the built-in ones */
};

/*
 * The sheet's limit for a condition, such as CELL_OVERVOLTAGE: its critical rule of that stage, from 1.
 * NULL if there is none. Warnings, SOC_LOW among them, are found with rule_set_find().
 */
const struct rule *profile_limit(const struct profile *profile, const char *condition, int stage);
