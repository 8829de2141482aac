/* What the cells can bear, whatever the board would take. docs/parameters.md has the ranges. */
#pragma once

#include "lib/alarm/profile.h"
#include "lib/param/param.h"

/* What is known of a pack's cells. */
struct param_cells {
    enum chemistry chemistry;
    int64_t count;     /* 0 if unknown */
    int64_t lowest_mv; /* 0 if unknown */
};

/* "lfp"; NULL for CHEMISTRY_UNSTATED. */
const char *param_chemistry_name(enum chemistry chemistry);
/* In any case. CHEMISTRY_UNSTATED if there is none of that name. */
enum chemistry param_chemistry_from_name(const char *name);
#define PARAM_CHEMISTRIES "lfp, nmc or lto"

/*
 * Whether it is safe to change `param` from its value to `value`; ERROR_REFUSED if not. With no chemistry
 * stated, a limit may be loosened only as far as is safe for every chemistry that the cells could be.
 */
MUST_CHECK bool param_is_safe(const struct param *param, int64_t value, const struct param_cells *cells,
                              struct error *error);

/* What to tell whoever sets that value although it is allowed, or NULL. */
const char *param_caution(const struct param *param, int64_t value);
