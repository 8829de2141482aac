/* A board's parameters, under one vocabulary of names and units for every protocol. */
#pragma once

#include "lib/base/error.h"

enum param_kind {
    PARAM_NUMBER,  /* thousandths of the unit that ends its name; currents are positive */
    PARAM_BOOLEAN, /* 0 or 1 */
    PARAM_TEXT,
};

enum param_access {
    PARAM_READ_ONLY, /* writing it is unknown or unsafe */
    PARAM_OWN,       /* may be set by name, but belongs to one pack and is never copied from a file */
    PARAM_WRITABLE,
};

struct param {
    char name[NAME_SIZE]; /* "cell_overvoltage.trip_v" */
    enum param_kind kind;
    enum param_access access;
    int64_t value;
    char text[NAME_SIZE];
    int64_t least, most, step; /* what the board takes, where it can be written */
    const char *note;          /* why it is read-only, or what else a write does; lasts for ever; or NULL */
    size_t tag;                /* the driver's own, such as the row of its table */
};

#define PARAMS_MAX 192

/* Too large for a thread's stack: allocate it. What could not be read is not in it. */
struct param_set {
    size_t count;
    struct param at[PARAMS_MAX];
};

/* A new, zeroed entry of that name. NULL if the set is full. */
struct param *param_set_add(struct param_set *set, const char *name);
/* NULL if there is none. */
const struct param *param_set_find(const struct param_set *set, const char *name);

/*
 * A rule of the board's own, beyond that a release lies on the safe side of its trip.
 * It holds after every write.
 */
struct param_order {
    const char *lower, *higher;
    bool may_be_equal;
};
