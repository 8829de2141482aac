/* bmssim's cells on one busbar: the currents follow from their voltages and resistances. */
#include "cmd/bmssim/cells.h"
#include "lib/base/number.h"
#include "tests/support/bank_rig.h"

#include <math.h>
#include <string.h>

#define PACKS 4
#define STEP_S 3
#define HOUR_S 3600
#define CHARGER_V 55.6
#define CUTOFF_V 48.0
#define BLOWN_OHM 1e6

static const struct {
    double capacity_ah, cable_ohm, charge, voltage_gain, current_gain;
    int64_t step_mv, step_ma; /* of its readings */
} builds[PACKS] = {
    {100, 0.0010, 0.50, 1.000, 1.00, 10, 10},
    {100, 0.0030, 0.51, 1.004, 0.97, 100, 100},
    {280, 0.0010, 0.49, 0.997, 1.02, 10, 10},
    {50, 0.0020, 0.50, 1.002, 1.03, 100, 1000},
};

struct site {
    struct bank_rig *rig;
    struct cells cells[PACKS];
    double inner_ohm[PACKS], cable_ohm[PACKS];
    struct chance chance;
    int64_t time_s;
    double demand_a;
    bool charging;
    int turns, cutoffs, shares_judged;
};

static double terminal_v(const struct cells *cells)
{
    struct cells exact = *cells;
    struct sample sample = {0};
    double volts = 0;
    exact.noisy = false;
    cells_measure(&exact, 0, &sample);
    for (size_t i = 0; i < sample.cells_mv.count; i++)
        volts += sample.cells_mv.at[i] / 1000.0;
    return volts;
}

static void site_init(struct site *site)
{
    *site = (struct site){.rig = bank_rig_new(BANK_CONFIG(BANK_PACKS("1-4", ""), "")),
                          .chance = chance_of(1, PACKS)};
    for (uint32_t i = 0; i < PACKS; i++) {
        struct cells *cells = &site->cells[i];
        cells_init(cells, chance_of(1, i));
        cells->capacity_ah = builds[i].capacity_ah;
        cells->noisy = true;
        cells_set_charge(cells, builds[i].charge);
        double rest_v = terminal_v(cells);
        cells->current_a = 100;
        site->inner_ohm[i] = (terminal_v(cells) - rest_v) / 100;
        site->cable_ohm[i] = builds[i].cable_ohm;
        cells->current_a = 0;
    }
}

/* Returns the bank's current, which is less than the demand at the charger's or the load's voltage limit. */
static double share_current(struct site *site)
{
    double rest_v[PACKS], siemens[PACKS], total_siemens = 0, short_a = 0, total_a = 0;
    for (size_t i = 0; i < PACKS; i++) {
        const struct cells *cells = &site->cells[i];
        rest_v[i] = terminal_v(cells) - cells->current_a * site->inner_ohm[i];
        siemens[i] = cells->charge_open ? 0 : 1 / (site->inner_ohm[i] + site->cable_ohm[i]);
        total_siemens += siemens[i];
        short_a += rest_v[i] * siemens[i];
    }
    double bus_v = fmax(fmin((site->demand_a + short_a) / total_siemens, CHARGER_V), CUTOFF_V);
    for (size_t i = 0; i < PACKS; i++) {
        struct cells *cells = &site->cells[i];
        cells->current_a = cells->demand_a = (bus_v - rest_v[i]) * siemens[i];
        total_a += cells->current_a;
    }
    return total_a;
}

static void round_field(struct sample *sample, enum field_id id, double value, int64_t step)
{
    sample_set(sample, id, divide_rounded(llround(value), step) * step);
}

static void poll_pack(struct site *site, size_t i)
{
    struct sample *sample = &site->rig->packs[i];
    *sample = (struct sample){0};
    cells_measure(&site->cells[i], site->time_s * MS_PER_S, sample);
    round_field(sample, FIELD_VOLTAGE, terminal_v(&site->cells[i]) * 1000 * builds[i].voltage_gain,
                builds[i].step_mv);
    round_field(sample, FIELD_CURRENT, (double)sample->value[FIELD_CURRENT] * builds[i].current_gain,
                builds[i].step_ma);
    round_field(sample, FIELD_SOC, (double)sample->value[FIELD_SOC], 1000);
}

/* The load steps every two minutes or so, between next to nothing and half the capacity an hour. */
static void choose_demand(struct site *site, double current_a)
{
    bool at_end = fabs(site->demand_a) > 20 && fabs(current_a) < 5;
    if (at_end) {
        site->charging = !site->charging;
        site->turns++;
        site->cells[1].charge_open = false;
    }
    if (at_end || chance_byte(&site->chance) < 6)
        site->demand_a = (site->charging ? 260 : -260) * pow(chance_either_way(&site->chance), 2);
    /* One board cuts off early in every charge. */
    if (site->charging && !site->cells[1].charge_open && site->cells[1].at[0].charge > 0.97) {
        site->cells[1].charge_open = true;
        site->cutoffs++;
    }
}

/* One pack is read a step, so a cycle's readings lie up to nine seconds apart. */
static void site_run(struct site *site, int64_t seconds)
{
    for (int64_t end_s = site->time_s + seconds; site->time_s < end_s; site->time_s += STEP_S) {
        double current_a = share_current(site);
        size_t turn = (size_t)(site->time_s / STEP_S % PACKS);
        poll_pack(site, turn);
        if (turn == PACKS - 1) {
            bank_rig_cycle(site->rig, PACKS * STEP_S);
            site->shares_judged += sample_has(&site->rig->sum, FIELD_CURRENT_DEVIATION);
        }
        for (size_t i = 0; i < PACKS; i++) {
            double flowing_a = site->cells[i].current_a;
            cells_step(&site->cells[i], STEP_S);
            site->cells[i].current_a = flowing_a;
        }
        choose_demand(site, current_a);
    }
}

TEST(a_healthy_week_raises_nothing)
{
    struct site site;
    site_init(&site);
    site_run(&site, 7 * 24 * HOUR_S);
    assert_string_equal(site.rig->changes, "");
    assert_true(site.turns >= 14 && site.cutoffs >= 7 && site.shares_judged > 10000);
    bank_rig_free(site.rig);
}

/* Whatever else follows from the fault, it is never put down to another pack. */
static void assert_found_in_the_first_pack(double cable_ohm)
{
    struct site site;
    site_init(&site);
    site_run(&site, HOUR_S / 2);
    site.cable_ohm[0] = cable_ohm;
    site_run(&site, 3 * HOUR_S);
    assert_contains(site.rig->changes, "+current_imbalance p1");
    assert_contains(site.rig->changes, "+voltage_mismatch p1");
    assert_contains(site.rig->changes, "+soc_drift p1");
    assert_null(strpbrk(site.rig->changes, "234"));
    bank_rig_free(site.rig);
}

TEST(a_loose_lug_is_found_in_the_same_bank)
{
    assert_found_in_the_first_pack(0.1);
}

TEST(a_blown_fuse_is_found_in_the_same_bank)
{
    assert_found_in_the_first_pack(BLOWN_OHM);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_healthy_week_raises_nothing),
        cmocka_unit_test(a_loose_lug_is_found_in_the_same_bank),
        cmocka_unit_test(a_blown_fuse_is_found_in_the_same_bank),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
