/* Does the state of charge move as it can, and has the pack been left flat? */
#include "lib/alarm/guard_parts.h"

#include "lib/base/number.h"
#include "lib/base/text.h"

#include <stdlib.h>
#include <string.h>

#define PERCENT(count) ((count)*INT64_C(1000))
/* A board corrects its count to here when its cells show that they are full or empty. */
#define SOC_FULL PERCENT(95)
#define SOC_EMPTY PERCENT(10)
#define SOC_FLAT PERCENT(5)
/* An LFP cell between these is neither full nor empty. An NMC cell is empty at a higher voltage. */
#define PLATEAU_FROM_MV 3100
#define PLATEAU_TO_MV 3380
#define HIGH_VOLTAGE_EMPTY_MV 3500
#define HIGH_VOLTAGE_FROM_MV 3900

static void learn_chemistry(struct guard *guard, const struct inspection *inspection)
{
    const struct rule *limit = rule_set_find(inspection->rules, CELL_OVERVOLTAGE, SEVERITY_CRITICAL, 1);
    int64_t lowest_mv = 0;
    if (limit && limit->field == FIELD_CELL_MAX)
        guard->high_voltage_cells = limit->limit.value > HIGH_VOLTAGE_FROM_MV;
    else if (sample_get(inspection->sample, FIELD_CELL_MIN, &lowest_mv))
        guard->high_voltage_cells |= lowest_mv > HIGH_VOLTAGE_FROM_MV;
}

/* These two are true, too, of a board that does not report its cells. */
static bool may_be_empty(const struct guard *guard, const struct sample *sample)
{
    int64_t lowest_mv = 0;
    return !sample_get(sample, FIELD_CELL_MIN, &lowest_mv) ||
           lowest_mv <= (guard->high_voltage_cells ? HIGH_VOLTAGE_EMPTY_MV : PLATEAU_FROM_MV);
}

static bool may_be_full(const struct guard *guard, const struct sample *sample)
{
    int64_t highest_mv = 0;
    if (!sample_get(sample, FIELD_CELL_MAX, &highest_mv))
        return true;
    /* LTO cells are full below the plateau. */
    return guard->high_voltage_cells ? highest_mv >= HIGH_VOLTAGE_FROM_MV
                                     : highest_mv >= PLATEAU_TO_MV || highest_mv < PLATEAU_FROM_MV;
}

/* At least 1 C, since nobody knows the current between two samples. */
static int64_t soc_rate(const struct sample *sample)
{
    int64_t current_ma = 0;
    int64_t full_mah = 0;
    if (!sample_get(sample, FIELD_CURRENT, &current_ma) || !sample_get(sample, FIELD_FULL, &full_mah) ||
        !full_mah)
        return PERCENT(100);
    return MAX(llabs(current_ma) * PERCENT(100) / full_mah, PERCENT(100));
}

static void inspect_jump(const struct guard *guard, const struct inspection *inspection, int64_t soc)
{
    const struct sample *sample = inspection->sample;
    int64_t step_ms = clamp((inspection->now.mono_us - guard->soc_us) / US_PER_MS, 0, MS_PER_HOUR);
    int64_t explained = MAX(guard->soc_rate, soc_rate(sample)) * step_ms / MS_PER_HOUR;
    int64_t sign = soc > guard->soc ? 1 : -1;
    bool correction = sign > 0 ? soc >= SOC_FULL && may_be_full(guard, sample)
                               : soc <= SOC_EMPTY && may_be_empty(guard, sample);
    struct finding finding = {.alarm.name = SOC_JUMP};
    if (!correction && llabs(soc - guard->soc) > explained) {
        char before[NUMBER_TEXT_SIZE];
        finding.measure = llabs(soc - guard->soc) - explained;
        finding_set_evidence(&finding, FIELD_SOC, soc, guard->soc + sign * explained, sign * 1000);
        text_append(finding.alarm.detail, sizeof finding.alarm.detail, "it was %s %% at the sample before",
                    milli_format(guard->soc, DECIMALS_AS_NEEDED, before));
    }
    inspection_report(inspection, &finding);
}

static const struct rule *tripped_undervoltage(const struct inspection *inspection)
{
    for (size_t i = 0; i < inspection->rules->count; i++) {
        const struct rule *rule = &inspection->rules->rules[i];
        if (inspection->watches[i].tripped && rule->severity == SEVERITY_CRITICAL &&
            (strcmp(rule->name, CELL_UNDERVOLTAGE) == 0 || strcmp(rule->name, PACK_UNDERVOLTAGE) == 0))
            return rule;
    }
    return NULL;
}

/* Fills in the evidence. A count of 0 % alone is not enough: boards that were never calibrated report it. */
static bool is_flat(const struct guard *guard, const struct inspection *inspection, struct finding *finding)
{
    const struct sample *sample = inspection->sample;
    const struct rule *rule = tripped_undervoltage(inspection);
    int64_t soc = 0;
    watch_read_value(&finding->alarm, sample, rule ? rule->field : FIELD_CELL_MIN);
    if (rule) {
        finding->alarm.has_limit = true;
        finding->alarm.limit = rule_limit(rule, inspection->cells);
        return true;
    }
    if (inspection_has_flag(inspection, FIELD_PROTECTIONS, CELL_UNDERVOLTAGE) ||
        inspection_has_flag(inspection, FIELD_PROTECTIONS, PACK_UNDERVOLTAGE))
        return true;
    if (sample_get(sample, FIELD_SOC, &soc) && soc <= SOC_FLAT && may_be_empty(guard, sample)) {
        finding->alarm.cell = 0;
        finding_set_evidence(finding, FIELD_SOC, soc, SOC_FLAT, 0);
        return true;
    }
    /* With its load cut off, a flat cell recovers past the board's release. */
    return guard->flat.measure && sample_has(sample, FIELD_CELL_MIN) && may_be_empty(guard, sample);
}

static void inspect_flat(struct guard *guard, const struct inspection *inspection)
{
    int64_t state = 0;
    if (!sample_get(inspection->sample, FIELD_STATE, &state))
        return;
    struct finding finding = {
        .alarm = {.name = PACK_LEFT_FLAT, .detail = "it is flat and has not been charged"}};
    finding.measure = state != STATE_CHARGING && is_flat(guard, inspection, &finding);
    finding.lingers = state != STATE_CHARGING && may_be_empty(guard, inspection->sample) &&
                      sample_has(inspection->sample, FIELD_CELL_MIN);
    guard->flat = finding;
    inspection_report(inspection, &finding);
}

void guard_inspect_charge(struct guard *guard, const struct inspection *inspection)
{
    int64_t soc = 0;
    learn_chemistry(guard, inspection);
    inspect_flat(guard, inspection);
    if (!sample_get(inspection->sample, FIELD_SOC, &soc))
        return;
    if (guard->has_soc)
        inspect_jump(guard, inspection, soc);
    guard->has_soc = true;
    guard->soc = soc;
    guard->soc_us = inspection->now.mono_us;
    guard->soc_rate = soc_rate(inspection->sample);
}
