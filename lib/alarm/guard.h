/*
 * The second line: checks that a board protects its pack and that its readings can be true. They only
 * measure. Limits, delays and release are the engine's.
 */
#pragma once

#include "lib/alarm/check.h"
#include "lib/alarm/watch.h"

#define PROBE_SNAPSHOTS 8

/* What the checks remember of one pack. Zeroed, they have seen nothing. */
struct guard {
    struct overrun {
        bool running;
        int64_t since_us;
    } * overruns; /* one a rule */

    bool had_mos_probe;
    struct series whole_probes_mc; /* as last read with none lost */
    size_t snapshot_count;
    struct probe_snapshot {
        int64_t time_us;
        struct series temperatures_mc;
    } snapshots[PROBE_SNAPSHOTS]; /* newest first */

    bool high_voltage_cells; /* such as NMC */
    bool has_soc;
    int64_t soc, soc_us, soc_rate; /* the last one, its time, and how far it could move in an hour */
    struct finding flat;           /* the last one */
};

/* One sample before the checks. */
struct inspection {
    const struct sample *sample;
    struct moment now;
    size_t cells; /* as last known, or 0 */
    const struct rule_set *rules;
    const struct watch *watches; /* one a rule; they have seen the sample */
    void (*report)(const struct finding *finding, struct moment now, void *context);
    void *context;
};

void guard_add_checks(struct rule_set *set);

void guard_inspect(struct guard *guard, const struct inspection *inspection);
/* Call it when samples have been missed, and when the rules have changed. */
void guard_interrupt(struct guard *guard);
/* What still holds of a pack that has fallen silent, or NULL. */
const struct finding *guard_offline(const struct guard *guard);
void guard_free(struct guard *guard);
