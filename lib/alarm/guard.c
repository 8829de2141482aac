#include "lib/alarm/guard_parts.h"

#include <stdlib.h>

#define SECONDS(count) ((count)*MS_PER_S)
#define HOURS(count) SECONDS((count)*INT64_C(3600))

/* Values that are compared come in different replies, so every delay outlasts a step of the load. */
static const struct check checks[] = {
    // clang-format off
    /* name             severity           gaps   unit             limit    most     delay        release after */
    {PROTECTION_MISSED, SEVERITY_CRITICAL, false, NULL,            0,       0,       SECONDS(3),  0},
    {SWITCH_FAULT,      SEVERITY_CRITICAL, false, "A",             LEAK_MA, 1000000, SECONDS(10), 0},
    {CELL_SUM_MISMATCH, SEVERITY_WARNING,  false, "percent",       2000,    100000,  SECONDS(30), SECONDS(30)},
    {SENSE_WIRE_LOOSE,  SEVERITY_WARNING,  false, "V",             150,     5000,    SECONDS(10), SECONDS(60)},
    {PROBE_OPEN,        SEVERITY_WARNING,  false, NULL,            0,       0,       SECONDS(30), SECONDS(30)},
    {PROBE_RISING,      SEVERITY_WARNING,  false, "°C a minute",   5000,    200000,  SECONDS(15), SECONDS(60)},
    {SOC_JUMP,          SEVERITY_WARNING,  false, "percent",       10000,   100000,  0,           SECONDS(600)},
    {PACK_LEFT_FLAT,    SEVERITY_CRITICAL, true,  NULL,            0,       0,       HOURS(12),   0},
    // clang-format on
};

void guard_add_checks(struct rule_set *set)
{
    rule_set_add_checks(set, checks, COUNT_OF(checks));
}

void inspection_report(const struct inspection *inspection, const struct finding *finding)
{
    inspection->report(finding, inspection->now, inspection->context);
}

bool inspection_has_flag(const struct inspection *inspection, enum field_id list, const char *name)
{
    const struct conditions *flags = sample_conditions(inspection->sample, list);
    return flags && conditions_has(flags, name);
}

void finding_set_evidence(struct finding *finding, enum field_id field, int64_t value, int64_t base,
                          int64_t scale)
{
    finding->alarm.field = field;
    finding->alarm.has_value = finding->alarm.has_limit = true;
    finding->alarm.value = value;
    finding->alarm.limit = base;
    finding->limit_scale = scale;
}

void guard_inspect(struct guard *guard, const struct inspection *inspection)
{
    guard_inspect_protection(guard, inspection);
    guard_inspect_cells(inspection);
    guard_inspect_probes(guard, inspection);
    guard_inspect_charge(guard, inspection);
}

void guard_interrupt(struct guard *guard)
{
    free(guard->overruns);
    guard->overruns = NULL;
    guard->had_mos_probe = false;
    guard->whole_probes_mc.count = 0;
}

const struct finding *guard_offline(const struct guard *guard)
{
    return guard->flat.measure ? &guard->flat : NULL;
}

void guard_free(struct guard *guard)
{
    free(guard->overruns);
}
