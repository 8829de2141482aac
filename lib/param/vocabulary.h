/*
 * The names of parameters, which are the same on every protocol. A name ends in its unit. A user's own map
 * may have other names: those are held to the board's range alone.
 */
#pragma once

#include "lib/base/base.h"

/* What a value measures, as far as the cells' safety depends on it. */
enum param_measure {
    MEASURE_OTHER,
    MEASURE_CELL_VOLTAGE,
    MEASURE_PACK_VOLTAGE, /* it grows with the cell count */
    MEASURE_CURRENT,
    MEASURE_TEMPERATURE,
    MEASURE_CAPACITY,
};

/* A condition that has limits, named "<condition>.<part>". */
struct param_limit {
    const char *condition;
    const char *unit; /* "v" */
    enum param_measure measure;
    bool above; /* it trips above its limit, or else below */
    const char *meaning;
};

extern const struct param_limit param_limits[];
extern const size_t param_limit_count;

#define PARAM_MEANING_SIZE 128

struct param_term {
    enum param_measure measure;
    bool own; /* it belongs to one pack and is never copied from a file, whatever the driver says */
    char meaning[PARAM_MEANING_SIZE];
};

/* False if the name is not in the vocabulary; the term is then zeroed. */
bool param_term_find(const char *name, struct param_term *term);

/* "V" for "cell_overvoltage.trip_v"; "" for a count, a switch or a text. */
const char *param_unit(const char *name);
