/* One reading of a pack. Plain data: copy it freely. In a zeroed sample everything is unknown. */
#pragma once

#include "lib/model/condition.h"
#include "lib/model/field.h"

#define CELLS_MAX 32
/* An element of a series that is not known. Its neighbours keep their numbers. */
#define ELEMENT_UNKNOWN INT32_MIN

struct series {
    size_t count;
    int32_t at[CELLS_MAX];
};

struct sample {
    uint64_t known; /* a bit a field */
    int64_t value[FIELD_COUNT];
    struct series cells_mv;
    struct series temperatures_mc;
    struct conditions protections; /* the board has cut off */
    struct conditions warnings;
    bool limits_cover_bank; /* the current limits are those of every pack behind this one too: never add them
                               up */
};

bool sample_has(const struct sample *sample, enum field_id id);
/* False, and `*value` untouched, if it is not known. */
MUST_CHECK bool sample_get(const struct sample *sample, enum field_id id, int64_t *value);
void sample_set(struct sample *sample, enum field_id id, int64_t value);
void sample_forget(struct sample *sample, enum field_id id);

/*
 * For a KIND_LIST or KIND_CONDITIONS field: marks it known and returns it for filling. A known but empty set
 * says "no protection is active", so call these only when the board has said so.
 */
struct series *sample_fill_series(struct sample *sample, enum field_id id);
struct conditions *sample_fill_conditions(struct sample *sample, enum field_id id);
/* The same fields for reading: NULL if not known. */
const struct series *sample_series(const struct sample *sample, enum field_id id);
const struct conditions *sample_conditions(const struct sample *sample, enum field_id id);

/* False if the series is full. */
bool series_add(struct series *series, int32_t value);
/* The index of the lowest or highest known element, or -1 if none is known. */
int series_lowest(const struct series *series);
int series_highest(const struct series *series);

/*
 * Makes physically impossible values unknown, and returns how many there were. A value that is possible but
 * dangerous, such as a cell at 0 V or 4.9 V, stays.
 */
unsigned sample_drop_impossible(struct sample *sample);
/*
 * Adds power, state and the extremes of cells and probes. An extreme that is there already stays if it is the
 * wider one: some boards list only an average beside their true extremes.
 */
void sample_complete(struct sample *sample);
/* The same for a sample whose cells or probes have been changed: their old extremes do not count. */
void sample_derive(struct sample *sample);

/* What a board says it is. Empty where it does not say. Fill the texts with text_from_board(). */
struct identity {
    char model[NAME_SIZE];
    char serial[NAME_SIZE];
    char firmware[NAME_SIZE];
    char manufacturer[NAME_SIZE];
};
