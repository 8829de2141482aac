#include "cmd/bmssim/pack_faults.h"

#include "lib/base/clock.h"
#include "lib/base/number.h"

#define OPEN_PROBE_MC (-273100)
#define HOT_PROBE_MOST_MC 120000

bool pack_has_fault(const struct pack *pack, enum fault_kind kind)
{
    return fault_is_on(&pack->faults.of[kind], pack->time_us);
}

/* NULL while it is not on. */
static const struct fault *fault_of(const struct pack *pack, enum fault_kind kind)
{
    return pack_has_fault(pack, kind) ? &pack->faults.of[kind] : NULL;
}

static double seconds_of(const struct fault *fault, const struct pack *pack)
{
    return (double)(pack->time_us - fault->from_us) / US_PER_S;
}

void pack_faults_run_away(struct pack *pack)
{
    const struct fault *fault = fault_of(pack, FAULT_RUNAWAY);
    for (size_t i = 0; i < CELLS_MAX; i++)
        pack->cells.at[i].runaway_v = 0;
    if (fault)
        pack->cells.at[fault->cell - 1].runaway_v = (double)fault->amount / 1000 * seconds_of(fault, pack);
}

static void spoil_voltages(const struct pack *pack, struct sample *now)
{
    const struct fault *wire = fault_of(pack, FAULT_LOOSE_WIRE);
    const struct fault *offset = fault_of(pack, FAULT_VOLTAGE_OFFSET);
    if (wire) {
        int32_t *pair = &now->cells_mv.at[wire->cell - 1];
        int32_t moved_mv = (int32_t)clamp(wire->amount, -pair[0], pair[1]);
        pair[0] += moved_mv;
        pair[1] -= moved_mv;
    }
    if (offset)
        sample_set(now, FIELD_VOLTAGE, MAX(now->value[FIELD_VOLTAGE] + offset->amount, 0));
}

static void spoil_probes(const struct pack *pack, struct series *probes)
{
    const struct fault *hot = fault_of(pack, FAULT_HOT_PROBE);
    const struct fault *open = fault_of(pack, FAULT_OPEN_PROBE);
    if (hot) {
        double reading_mc = probes->at[hot->probe - 1] + (double)hot->amount * seconds_of(hot, pack);
        probes->at[hot->probe - 1] = (int32_t)MIN(reading_mc, HOT_PROBE_MOST_MC);
    }
    if (open)
        probes->at[open->probe - 1] = OPEN_PROBE_MC;
}

void pack_faults_spoil_readings(struct pack *pack)
{
    struct sample *now = &pack->board.now;
    const struct fault *jump = fault_of(pack, FAULT_SOC_JUMP);
    spoil_voltages(pack, now);
    spoil_probes(pack, &now->temperatures_mc);
    if (jump) {
        sample_set(now, FIELD_SOC, clamp(now->value[FIELD_SOC] + jump->amount, 0, 100000));
        sample_set(now, FIELD_REMAINING, now->value[FIELD_FULL] * now->value[FIELD_SOC] / 100000);
    }
}
