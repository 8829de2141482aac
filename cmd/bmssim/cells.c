#include "cmd/bmssim/cells.h"

#include <math.h>

#define SECONDS_PER_HOUR 3600.0
#define CYCLES_BEFORE 12
#define BALANCE_CURRENT_A 0.18
#define BALANCE_SPREAD_V 0.015
/* A cell's resistance falls with its size: this is 0.5 mΩ at 100 Ah. */
#define RESISTANCE_OHM_AH 0.05
/* Warming grows with the square of the current. These are its ends at 1 C, and how fast it gets there. */
#define CELL_WARMING_C 12.0
#define CELL_WARMING_S 1800.0
#define SWITCH_WARMING_C 20.0
#define SWITCH_WARMING_S 120.0
#define WARMING_MOST_C 90.0
/* A charger calls the pack full when the current has tapered to this part of the capacity an hour. */
#define FULL_RATE 0.02
/* A ruined cell still reads a voltage that a board can measure. */
#define CELL_MOST_V 4.9

struct curve_point {
    double charge, volts;
};

#define CURVE_POINTS 12

static const struct chemistry_facts {
    double charger_v, load_cutoff_v, balance_from_v;
    struct curve_point rest[CURVE_POINTS]; /* the open-circuit voltage */
} chemistries[] = {
    [CHEMISTRY_LFP] = {3.47,
                       2.95,
                       3.40,
                       {{-0.02, 1.80},
                        {0.00, 2.75},
                        {0.03, 3.00},
                        {0.10, 3.19},
                        {0.20, 3.24},
                        {0.40, 3.29},
                        {0.60, 3.31},
                        {0.75, 3.33},
                        {0.95, 3.35},
                        {0.99, 3.40},
                        {1.00, 3.47},
                        {1.03, 4.30}}},
    [CHEMISTRY_NMC] = {4.12,
                       3.30,
                       3.90,
                       {{-0.02, 2.20},
                        {0.00, 3.05},
                        {0.03, 3.30},
                        {0.10, 3.48},
                        {0.20, 3.57},
                        {0.40, 3.66},
                        {0.60, 3.80},
                        {0.75, 3.92},
                        {0.90, 4.04},
                        {0.97, 4.10},
                        {1.00, 4.14},
                        {1.06, 4.60}}},
};

void cells_init(struct cells *cells, struct chance chance)
{
    *cells = (struct cells){.chemistry = CHEMISTRY_LFP,
                            .count = 16,
                            .probe_count = 4,
                            .capacity_ah = 100,
                            .ambient_c = 25,
                            .chance = chance};
    for (size_t i = 0; i < CELLS_MAX; i++) {
        struct cell *cell = &cells->at[i];
        cell->capacity_share = 1 + 0.002 * chance_either_way(&cells->chance);
        cell->resistance_share = 1 + 0.08 * chance_either_way(&cells->chance);
        cell->offset_v = 0.003 * chance_either_way(&cells->chance);
    }
    cells_set_charge(cells, 0.5);
}

void cells_set_charge(struct cells *cells, double charge)
{
    for (size_t i = 0; i < CELLS_MAX; i++)
        cells->at[i].charge = charge;
}

static double rest_v(const struct cells *cells, const struct cell *cell)
{
    const struct curve_point *high = &chemistries[cells->chemistry].rest[1];
    for (size_t i = 2; i < CURVE_POINTS && cell->charge > high->charge; i++)
        high++;
    const struct curve_point *low = high - 1;
    double part = fmin(fmax((cell->charge - low->charge) / (high->charge - low->charge), 0), 1);
    return low->volts + part * (high->volts - low->volts) + cell->offset_v;
}

static double resistance_ohm(const struct cells *cells, const struct cell *cell)
{
    return RESISTANCE_OHM_AH / cells->capacity_ah * cell->resistance_share;
}

static double terminal_v(const struct cells *cells, const struct cell *cell)
{
    double volts = rest_v(cells, cell) + cells->current_a * resistance_ohm(cells, cell) + cell->runaway_v;
    return fmin(fmax(volts, 0), CELL_MOST_V);
}

static double charger_v(const struct cells *cells)
{
    return cells->charger_v > 0 ? cells->charger_v
                                : (double)cells->count * chemistries[cells->chemistry].charger_v;
}

static double load_cutoff_v(const struct cells *cells)
{
    return (double)cells->count * chemistries[cells->chemistry].load_cutoff_v;
}

/* The demand, less what a switch or the charger's or load's own voltage limit holds back. */
static double find_current_a(const struct cells *cells)
{
    double volts = 0;
    double ohms = 0;
    for (size_t i = 0; i < cells->count; i++) {
        volts += rest_v(cells, &cells->at[i]);
        ohms += resistance_ohm(cells, &cells->at[i]);
    }
    if (cells->demand_a > 0)
        return cells->charge_open ? 0 : fmin(cells->demand_a, fmax((charger_v(cells) - volts) / ohms, 0));
    return cells->discharge_open ? 0 : fmax(cells->demand_a, fmin((load_cutoff_v(cells) - volts) / ohms, 0));
}

static void choose_cells_to_balance(struct cells *cells)
{
    double lowest_v = CELL_MOST_V;
    for (size_t i = 0; i < cells->count; i++)
        lowest_v = fmin(lowest_v, terminal_v(cells, &cells->at[i]));
    double from_v = fmax(chemistries[cells->chemistry].balance_from_v, lowest_v + BALANCE_SPREAD_V);
    for (size_t i = 0; i < cells->count; i++)
        cells->at[i].balancing = cells->current_a >= 0 && terminal_v(cells, &cells->at[i]) > from_v;
}

static void warm(double *warming_c, double end_c, double time_constant_s, double seconds)
{
    *warming_c += (fmin(end_c, WARMING_MOST_C) - *warming_c) * -expm1(-seconds / time_constant_s);
}

void cells_step(struct cells *cells, double seconds)
{
    double hours = seconds / SECONDS_PER_HOUR;
    for (size_t i = 0; i < cells->count; i++) {
        struct cell *cell = &cells->at[i];
        double amperes = cells->current_a - (cell->balancing ? BALANCE_CURRENT_A : 0);
        cell->charge += amperes * hours / (cells->capacity_ah * cell->capacity_share);
        cell->charge = fmin(fmax(cell->charge, -0.1), 1.1);
    }
    cells->discharged_ah += fmax(-cells->current_a, 0) * hours;

    double rate = cells->current_a / cells->capacity_ah;
    warm(&cells->warming_c, CELL_WARMING_C * rate * rate, CELL_WARMING_S, seconds);
    warm(&cells->switch_warming_c, SWITCH_WARMING_C * rate * rate, SWITCH_WARMING_S, seconds);

    cells->current_a = find_current_a(cells);
    double tapered_a = fmin(FULL_RATE * cells->capacity_ah, fabs(cells->demand_a) / 2);
    if (cells->cycling && fabs(cells->current_a) < tapered_a) {
        cells->demand_a = -cells->demand_a;
        cells->current_a = find_current_a(cells);
    }
    choose_cells_to_balance(cells);
}

static int32_t milli(double value)
{
    return (int32_t)lround(value * 1000);
}

/* `noise` is NULL for perfect sensors. */
static int32_t sense(struct chance *noise, double value, double most_error)
{
    return milli(noise ? value + most_error * chance_either_way(noise) : value);
}

static void measure_voltages(const struct cells *cells, struct chance *noise, struct sample *sample)
{
    struct series *series = sample_fill_series(sample, FIELD_CELLS);
    int64_t balancing = 0;
    series->count = cells->count;
    for (size_t i = 0; i < cells->count; i++) {
        series->at[i] = MAX(sense(noise, terminal_v(cells, &cells->at[i]), 0.002), 0);
        balancing |= (int64_t)cells->at[i].balancing << i;
    }
    sample_set(sample, FIELD_BALANCING, balancing);
    sample_set(sample, FIELD_CHARGE_VOLTAGE_LIMIT, milli(charger_v(cells)));
    sample_set(sample, FIELD_DISCHARGE_VOLTAGE_LIMIT, milli(load_cutoff_v(cells)));
}

static void measure_temperatures(const struct cells *cells, struct chance *noise, struct sample *sample)
{
    struct series *series = sample_fill_series(sample, FIELD_TEMPERATURES);
    series->count = cells->probe_count;
    for (size_t i = 0; i < cells->probe_count; i++) {
        double warming_c = cells->warming_c * cells->at[i].resistance_share;
        series->at[i] = sense(noise, cells->ambient_c + warming_c, 0.2);
    }
    sample_set(sample, FIELD_MOS_TEMPERATURE, sense(noise, cells->ambient_c + cells->switch_warming_c, 0.2));
    sample_set(sample, FIELD_AMBIENT_TEMPERATURE, sense(noise, cells->ambient_c, 0.2));
}

static void measure_charge(const struct cells *cells, struct chance *noise, struct sample *sample)
{
    double charge = 0;
    for (size_t i = 0; i < cells->count; i++)
        charge += cells->at[i].charge;
    charge = fmin(fmax(charge / (double)cells->count, 0), 1);

    sample_set(sample, FIELD_CURRENT, sense(noise, cells->current_a, 0.1));
    sample_set(sample, FIELD_SOC, milli(100 * charge));
    sample_set(sample, FIELD_SOH, milli(100));
    sample_set(sample, FIELD_REMAINING, milli(cells->capacity_ah * charge));
    sample_set(sample, FIELD_FULL, milli(cells->capacity_ah));
    sample_set(sample, FIELD_DESIGN, milli(cells->capacity_ah));
    sample_set(sample, FIELD_CYCLES, CYCLES_BEFORE + (int64_t)(cells->discharged_ah / cells->capacity_ah));
}

void cells_measure(const struct cells *cells, int64_t time_ms, struct sample *sample)
{
    struct chance chance = chance_branch(cells->chance, (uint32_t)time_ms);
    struct chance *noise = cells->noisy ? &chance : NULL;
    measure_voltages(cells, noise, sample);
    measure_temperatures(cells, noise, sample);
    measure_charge(cells, noise, sample);

    sample_set(sample, FIELD_CHARGE_ENABLED, !cells->charge_open);
    sample_set(sample, FIELD_DISCHARGE_ENABLED, !cells->discharge_open);
    sample_set(sample, FIELD_CHARGE_CURRENT_LIMIT, cells->charge_open ? 0 : milli(cells->capacity_ah / 2));
    sample_set(sample, FIELD_DISCHARGE_CURRENT_LIMIT, cells->discharge_open ? 0 : milli(cells->capacity_ah));
}
