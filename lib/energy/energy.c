#include "lib/energy/energy.h"

#include "lib/base/clock.h"

#include <math.h>

#define MJ_PER_WH INT64_C(3600000)

static int64_t energy_mj(double power_mw, int64_t duration_us)
{
    return llround(power_mw * (double)duration_us / (double)US_PER_S);
}

/* The area above zero under a straight line from one power to the other. */
static int64_t positive_part_mj(int64_t from_mw, int64_t to_mw, int64_t step_us)
{
    double high = (double)MAX(from_mw, to_mw), low = (double)MIN(from_mw, to_mw);
    if (high <= 0)
        return 0;
    return energy_mj(low >= 0 ? (high + low) / 2 : high * high / (high - low) / 2, step_us);
}

void energy_count(struct energy *energy, const struct sample *sample, int64_t now_us, int64_t longest_step_us)
{
    int64_t power_mw = 0, step_us = now_us - energy->seen_us;
    if (!sample_get(sample, FIELD_POWER, &power_mw)) {
        energy_interrupt(energy);
        return;
    }
    if (energy->has_power && step_us > 0 && step_us <= longest_step_us) {
        energy->charged.counted_mj += positive_part_mj(energy->power_mw, power_mw, step_us);
        energy->discharged.counted_mj += positive_part_mj(-energy->power_mw, -power_mw, step_us);
    }
    energy->has_power = true;
    energy->power_mw = power_mw;
    energy->seen_us = now_us;
}

void energy_interrupt(struct energy *energy)
{
    energy->has_power = false;
    energy->power_mw = 0;
}

static int64_t show(struct energy_counter *counter, bool capped)
{
    int64_t counted_wh = counter->counted_mj / MJ_PER_WH;
    counter->shown_wh = MAX(counter->shown_wh, capped ? MIN(counted_wh, counter->ceiling_wh) : counted_wh);
    return counter->shown_wh;
}

void energy_show(struct energy *energy, struct sample *sample, bool capped)
{
    sample_set(sample, FIELD_CHARGED, show(&energy->charged, capped));
    sample_set(sample, FIELD_DISCHARGED, show(&energy->discharged, capped));
}

bool energy_is_held_back(const struct energy *energy)
{
    return energy->charged.counted_mj / MJ_PER_WH > energy->charged.shown_wh ||
           energy->discharged.counted_mj / MJ_PER_WH > energy->discharged.shown_wh;
}

/*
 * A lower ceiling binds at once, since it may reach the disk at any moment. A higher one must be confirmed.
 */
static int64_t next_ceiling_wh(struct energy_counter *counter, int64_t power_mw, int64_t ahead_us)
{
    int64_t expected_wh = (counter->counted_mj + energy_mj((double)MAX(power_mw, 0), ahead_us)) / MJ_PER_WH;
    counter->offered_wh = MAX(expected_wh, counter->shown_wh);
    counter->ceiling_wh = MIN(counter->ceiling_wh, counter->offered_wh);
    return counter->offered_wh;
}

struct energy_saved energy_to_save(struct energy *energy, int64_t ahead_us)
{
    return (struct energy_saved){
        energy->charged.counted_mj, next_ceiling_wh(&energy->charged, energy->power_mw, ahead_us),
        energy->discharged.counted_mj, next_ceiling_wh(&energy->discharged, -energy->power_mw, ahead_us)};
}

void energy_confirm(struct energy *energy)
{
    energy->charged.ceiling_wh = energy->charged.offered_wh;
    energy->discharged.ceiling_wh = energy->discharged.offered_wh;
}

static struct energy_counter restored(int64_t counted_mj, int64_t ceiling_wh)
{
    return (struct energy_counter){counted_mj, ceiling_wh, ceiling_wh, ceiling_wh};
}

void energy_restore(struct energy *energy, const struct energy_saved *saved)
{
    energy->charged = restored(energy->charged.counted_mj + saved->charged_mj, saved->charged_ceiling_wh);
    energy->discharged =
        restored(energy->discharged.counted_mj + saved->discharged_mj, saved->discharged_ceiling_wh);
}
