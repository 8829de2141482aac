/* The numbers from which a bank's are made, for one pack or for one string of packs in series. */
#pragma once

#include "lib/bank/layout.h"

/* 100 %, in thousandths. */
#define ALL_PERCENT INT64_C(100000)

enum direction {
    CHARGING,
    DISCHARGING,
    DIRECTION_COUNT,
};

/* In the scales of the field table. Those of a direction stand in its order. */
enum figure_id {
    FIGURE_VOLTAGE,
    FIGURE_CURRENT,
    FIGURE_POWER,
    FIGURE_SOC,
    FIGURE_SOH,
    FIGURE_REMAINING,
    FIGURE_FULL,
    FIGURE_DESIGN,
    FIGURE_CELLS,
    FIGURE_CHARGE_VOLTAGE,
    FIGURE_DISCHARGE_VOLTAGE,
    FIGURE_CHARGE_CURRENT, /* this and the rest are 0 in a direction that is barred */
    FIGURE_DISCHARGE_CURRENT,
    FIGURE_CHARGE_LEFT, /* the capacity until it is full */
    FIGURE_DISCHARGE_LEFT,
    FIGURE_COUNT
};

struct figure {
    bool known;
    int64_t value;
};

/* Zeroed, they are those of a pack that is offline. */
struct figures {
    bool live;
    bool connected; /* no switch is reported open */
    bool can[DIRECTION_COUNT];
    struct figure of[FIGURE_COUNT];
};

struct figure figure_of(int64_t value);
/* Unknown if either is. */
struct figure figure_sum(struct figure one, struct figure other);

/*
 * What the board says, filled up from the profile and the configuration. `sample` is NULL if it is offline.
 */
struct figures figures_of_pack(const struct bank_member *member, const struct sample *sample);
/* Those of `count` packs in series. */
struct figures figures_in_series(const struct figures packs[], size_t count);
