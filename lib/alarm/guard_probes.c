/* Does each probe work, and is one heating faster than a load explains? */
#include "lib/alarm/guard_parts.h"

#include "lib/base/text.h"

#include <stdlib.h>
#include <string.h>

/* Many boards report an open thermistor as the cold end of their table, which is a possible temperature. */
#define OPEN_READS_MC (-30000)
#define OPEN_APART_MC 30000
/* Some boards fill unused places with 0 °C, so a probe that leaves the list from near there may be sound. */
#define NEAR_FILLER_MC 3000
#define MINUTE_US (60 * US_PER_S)
/* Shorter than the check's delay, so that one wild reading is no longer the yardstick by the time it ends. */
#define SNAPSHOT_STEP_US (10 * US_PER_S)

/* The highest reading that is taken for an open probe. */
static int64_t open_limit_mc(const struct series *probes)
{
    int warmest = series_highest(probes);
    return warmest < 0 ? OPEN_READS_MC : MIN(OPEN_READS_MC, probes->at[warmest] - OPEN_APART_MC);
}

static bool is_open(const struct series *probes, size_t index)
{
    return probes->at[index] == ELEMENT_UNKNOWN || probes->at[index] <= open_limit_mc(probes);
}

/* A board that does not count its probes shows a broken last one as a shorter list. */
static bool has_lost_last_probe(struct guard *guard, const struct series *probes)
{
    const struct series *whole = &guard->whole_probes_mc;
    bool lost = probes->count < whole->count && llabs(whole->at[probes->count]) > NEAR_FILLER_MC;
    if (!lost)
        guard->whole_probes_mc = *probes;
    return lost;
}

static void inspect_open(struct guard *guard, const struct inspection *inspection,
                         const struct series *probes)
{
    struct finding finding = {.alarm.name = PROBE_OPEN};
    const char *what = "no reading that can be true";
    size_t index = 0;
    while (index < probes->count && !is_open(probes, index))
        index++;
    bool has_mos_probe = sample_has(inspection->sample, FIELD_MOS_TEMPERATURE);
    guard->had_mos_probe |= has_mos_probe;

    if (has_lost_last_probe(guard, probes) || index < probes->count) {
        finding.measure = 1;
        finding.alarm.probe = (int)index + 1;
        if (index < probes->count && probes->at[index] != ELEMENT_UNKNOWN)
            finding_set_evidence(&finding, FIELD_TEMPERATURE_MIN, probes->at[index], open_limit_mc(probes),
                                 0);
    } else if (guard->had_mos_probe && !has_mos_probe) {
        finding.measure = 1;
        what = "the MOSFETs' probe no longer reads";
    }
    if (finding.measure)
        text_append(finding.alarm.detail, sizeof finding.alarm.detail, "%s: check the probe and its plug",
                    what);
    inspection_report(inspection, &finding);
}

/*
 * The newest that is a minute old. Until there is one, not the very first: a board that wakes may read wrong.
 */
static const struct probe_snapshot *find_yardstick(const struct guard *guard, int64_t now_us)
{
    for (size_t i = 0; i < guard->snapshot_count; i++)
        if (now_us - guard->snapshots[i].time_us >= MINUTE_US)
            return &guard->snapshots[i];
    return guard->snapshot_count > 1 ? &guard->snapshots[guard->snapshot_count - 2] : NULL;
}

static void take_snapshot(struct guard *guard, const struct series *probes, int64_t now_us)
{
    if (guard->snapshot_count && now_us - guard->snapshots[0].time_us < SNAPSHOT_STEP_US)
        return;
    guard->snapshot_count = MIN(guard->snapshot_count + 1, PROBE_SNAPSHOTS);
    memmove(&guard->snapshots[1], &guard->snapshots[0],
            (guard->snapshot_count - 1) * sizeof guard->snapshots[0]);
    guard->snapshots[0] = (struct probe_snapshot){now_us, *probes};
}

static void inspect_rise(const struct guard *guard, const struct inspection *inspection,
                         const struct series *probes)
{
    const struct probe_snapshot *yardstick = find_yardstick(guard, inspection->now.mono_us);
    if (!yardstick || yardstick->temperatures_mc.count != probes->count)
        return;
    const struct series *before = &yardstick->temperatures_mc;
    int64_t span_us = MAX(inspection->now.mono_us - yardstick->time_us, MINUTE_US);
    struct finding finding = {.alarm = {.name = PROBE_RISING, .detail = "it is heating fast"}};
    for (size_t i = 0; i < probes->count; i++) {
        if (is_open(probes, i) || is_open(before, i))
            continue;
        int64_t rate = (probes->at[i] - before->at[i]) * MINUTE_US / span_us;
        if (rate <= finding.measure)
            continue;
        finding.measure = rate;
        finding.alarm.probe = (int)i + 1;
        finding_set_evidence(&finding, FIELD_TEMPERATURE_MAX, probes->at[i], before->at[i],
                             span_us / (MINUTE_US / 1000));
    }
    inspection_report(inspection, &finding);
}

void guard_inspect_probes(struct guard *guard, const struct inspection *inspection)
{
    const struct series *probes = sample_series(inspection->sample, FIELD_TEMPERATURES);
    if (!probes)
        return;
    inspect_open(guard, inspection, probes);
    inspect_rise(guard, inspection, probes);
    take_snapshot(guard, probes, inspection->now.mono_us);
}
