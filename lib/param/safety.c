#include "lib/param/safety.h"

#include "lib/base/text.h"
#include "lib/param/value.h"
#include "lib/param/vocabulary.h"

#include <fnmatch.h>
#include <inttypes.h>
#include <string.h>
#include <strings.h>

struct range {
    int64_t least, most;
};

/* Millivolts a cell. They are just wide enough for the product sheets, and are no advice on where to be. */
static const struct {
    const char *name;
    struct range floor, ceiling;
} chemistries[] = {
    [CHEMISTRY_LFP] = {"lfp", {2000, 3200}, {3300, 3800}},
    [CHEMISTRY_NMC] = {"nmc", {2500, 3600}, {3700, 4300}},
    [CHEMISTRY_LTO] = {"lto", {1500, 2200}, {2300, 2850}},
};

enum role {
    ROLE_WITHIN,  /* it protects nothing, but makes sense only in the cells' working range */
    ROLE_CEILING, /* too high a value harms the cells */
    ROLE_FLOOR,   /* too low a value does */
    ROLE_FREE,
};

/* The first match counts. Every other cell or pack voltage is ROLE_WITHIN. */
static const struct voltage_role {
    const char *pattern;
    enum role role;
    int64_t beyond_mv; /* a last resort lies outside the first line of defence */
} voltage_roles[] = {
    {"charger_overvoltage.*", ROLE_FREE, 0},
    {"charge.least_cell_v", ROLE_FREE, 0},
    {"*release_v", ROLE_WITHIN, 0},
    {"*_overvoltage.hardware_trip_v", ROLE_CEILING, 100},
    {"*_undervoltage.hardware_trip_v", ROLE_FLOOR, 100},
    {"*_overvoltage.*", ROLE_CEILING, 0},
    {"*_undervoltage.*", ROLE_FLOOR, 0},
    {"full.*", ROLE_CEILING, 0},
    {"charge.*", ROLE_CEILING, 0},
    {"discharge.*", ROLE_FLOOR, 0},
    {"empty.*", ROLE_FLOOR, 0},
    {"power_off.*", ROLE_FLOOR, 100},
    {"*", ROLE_WITHIN, 0},
};

/* The same for every chemistry. */
static const struct {
    const char *pattern;
    struct range range;
} fixed_ranges[] = {
    {"charge_overtemperature.trip_c", {20000, 65000}},
    {"charge_undertemperature.trip_c", {-15000, 20000}},
    {"discharge_overtemperature.trip_c", {20000, 75000}},
    {"discharge_undertemperature.trip_c", {-30000, 20000}},
    {"mos_overtemperature.trip_c", {40000, 120000}},
    {"heater.o*_c", {-30000, 45000}},
    {"cell_*voltage.delay_s", {0, 60000}},
};

const char *param_chemistry_name(enum chemistry chemistry)
{
    return chemistries[chemistry].name;
}

enum chemistry param_chemistry_from_name(const char *name)
{
    for (size_t i = CHEMISTRY_LFP; i < COUNT_OF(chemistries); i++)
        if (strcasecmp(chemistries[i].name, name) == 0)
            return (enum chemistry)i;
    return CHEMISTRY_UNSTATED;
}

static bool matches(const char *pattern, const char *name)
{
    return fnmatch(pattern, name, 0) == 0;
}

static struct range range_of(size_t chemistry, const struct voltage_role *role)
{
    struct range floor = chemistries[chemistry].floor, ceiling = chemistries[chemistry].ceiling;

    if (role->role == ROLE_CEILING)
        return (struct range){ceiling.least, ceiling.most + role->beyond_mv};
    if (role->role == ROLE_FLOOR)
        return (struct range){floor.least - role->beyond_mv, floor.most};
    return (struct range){floor.least, ceiling.most};
}

/*
 * A reading can rule a chemistry out, but never proves one: at 3.3 V, LFP is half full and NMC nearly empty.
 * So take the strictest bound on the harmful side, and the widest on the other.
 */
static struct range range_of_any(const struct voltage_role *role, int64_t lowest_mv)
{
    struct range all = range_of(CHEMISTRY_NMC, role);

    for (size_t i = CHEMISTRY_LFP; i < COUNT_OF(chemistries); i++) {
        if (lowest_mv > chemistries[i].ceiling.most)
            continue;
        struct range one = range_of(i, role);
        all.least = role->role == ROLE_FLOOR ? MAX(all.least, one.least) : MIN(all.least, one.least);
        all.most = role->role == ROLE_CEILING ? MIN(all.most, one.most) : MAX(all.most, one.most);
    }
    return all;
}

static bool check_range(const struct param *param, int64_t value, struct range range, struct error *error)
{
    char wanted[PARAM_TEXT_SIZE], least[PARAM_TEXT_SIZE], most[PARAM_TEXT_SIZE];

    if (value >= range.least && value <= range.most)
        return true;
    return failure(error, ERROR_REFUSED, "%s: %s is outside the safe range of %s to %s", param->name,
                   param_text(param, value, wanted), param_text(param, range.least, least),
                   param_text(param, range.most, most));
}

static bool check_voltage(const struct param *param, int64_t value, const struct param_cells *cells,
                          bool whole_pack, struct error *error)
{
    const struct voltage_role *role = voltage_roles;
    while (!matches(role->pattern, param->name))
        role++;
    if (role->role == ROLE_FREE)
        return true;
    int64_t count = whole_pack ? cells->count : 1;
    if (count == 0)
        return failure(error, ERROR_REFUSED,
                       "%s: the safe range is unknown, as the board gives no cell count", param->name);

    bool stated = cells->chemistry != CHEMISTRY_UNSTATED;
    struct range range = stated ? range_of(cells->chemistry, role) : range_of_any(role, cells->lowest_mv);
    range = (struct range){range.least * count, range.most * count};
    /* Tightening a limit harms no cell, as long as the result suits some chemistry. */
    if (!stated && role->role == ROLE_CEILING)
        range.most = MAX(range.most, MIN(param->value, range_of(CHEMISTRY_NMC, role).most * count));
    if (!stated && role->role == ROLE_FLOOR)
        range.least = MIN(range.least, MAX(param->value, range_of(CHEMISTRY_LTO, role).least * count));
    if (check_range(param, value, range, error))
        return true;

    text_append(error->message, sizeof error->message, " for ");
    if (whole_pack)
        text_append(error->message, sizeof error->message, "%" PRId64 " ", count);
    if (stated)
        text_append(error->message, sizeof error->message, "%s cells",
                    param_chemistry_name(cells->chemistry));
    else
        text_append(error->message, sizeof error->message,
                    "cells of unknown chemistry; give --chemistry, or give the pack a profile");
    return false;
}

static bool is_protection_switch(const char *name)
{
    return matches("*_over*.enabled", name) || matches("*_under*.enabled", name) ||
           matches("short_circuit.enabled", name);
}

bool param_is_safe(const struct param *param, int64_t value, const struct param_cells *cells,
                   struct error *error)
{
    struct param_term term;

    if (!param_term_find(param->name, &term))
        return true;
    if (term.measure == MEASURE_CELL_VOLTAGE || term.measure == MEASURE_PACK_VOLTAGE)
        return check_voltage(param, value, cells, term.measure == MEASURE_PACK_VOLTAGE, error);
    if (value == 0 && is_protection_switch(param->name))
        return failure(error, ERROR_REFUSED, "%s: turning a protection off is outside the safe range",
                       param->name);
    if (strcmp(param->name, "cell_count") == 0 && value < cells->count * 1000)
        return failure(error, ERROR_REFUSED,
                       "cell_count: fewer than the %" PRId64
                       " cells that the board reports is outside the safe range",
                       cells->count);
    for (size_t i = 0; i < COUNT_OF(fixed_ranges); i++)
        if (matches(fixed_ranges[i].pattern, param->name))
            return check_range(param, value, fixed_ranges[i].range, error);
    return true;
}

const char *param_caution(const struct param *param, int64_t value)
{
    if (strcmp(param->name, "charge_undertemperature.trip_c") == 0 && value < MIN(0, param->value))
        return "most lithium cells are damaged by charging below 0 C";
    if (strcmp(param->name, "design_ah") == 0)
        return "the state of charge is reckoned from it, so it must be that of this pack's cells";
    return NULL;
}
