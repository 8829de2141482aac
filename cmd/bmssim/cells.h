/*
 * The physics of a string of cells with its charger or load. It reads no clock. Unlike the rest of the
 * project it works in floating point, because a step changes a cell's charge by parts per billion.
 */
#pragma once

#include "cmd/bmssim/chance.h"
#include "lib/alarm/profile.h"

struct cell {
    double charge;           /* 0 is empty and 1 full; abuse takes it a little beyond */
    double capacity_share;   /* of the nominal capacity, near 1 */
    double resistance_share; /* likewise */
    double offset_v;         /* from the chemistry's curve */
    double runaway_v;        /* what a fault has added so far */
    bool balancing;
};

struct cells {
    enum chemistry chemistry; /* LFP or NMC */
    size_t count, probe_count;
    double capacity_ah;
    double ambient_c;
    double demand_a;                  /* of the charger if positive, of the load if negative */
    double charger_v;                 /* at which the charger tapers off; 0 for one that suits the cells */
    bool cycling;                     /* the demand turns round when the pack is full or empty */
    bool noisy;                       /* the sensors are */
    bool charge_open, discharge_open; /* the switches */

    double current_a;
    double warming_c, switch_warming_c; /* above the ambient */
    double discharged_ah;
    struct cell at[CELLS_MAX];
    struct chance chance; /* what the sensors' noise starts from */
};

/* 16 LFP cells of 100 Ah, idle and half full at 25 °C, each a little different. */
void cells_init(struct cells *cells, struct chance chance);
void cells_set_charge(struct cells *cells, double charge);

/* Lets `seconds` pass; 0 only finds the current again after a change. Steps of up to 10 s are stable. */
void cells_step(struct cells *cells, double seconds);
/*
 * Sets the fields that a board measures or counts, and leaves the others. The noise depends on the time
 * alone, so a run repeats however often it is measured.
 */
void cells_measure(const struct cells *cells, int64_t time_ms, struct sample *sample);
