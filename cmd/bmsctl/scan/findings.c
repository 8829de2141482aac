#include "cmd/bmsctl/scan/findings.h"

#include <stdlib.h>
#include <string.h>

/* No lithium cell that still powers its board is outside these. */
#define LIVE_CELL_LEAST_MV 1000
#define LIVE_CELL_MOST_MV 5000
/* The look-alike dialects get the voltage wrong tenfold; a broken sense wire does by a cell or two. */
#define CELL_SUM_FACTOR 2
/* With fewer addresses than this, alike answers from all of them may well be alike packs. */
#define ONE_BOARD_LEAST_ADDRESSES 8
#define SAME_CELL_MV 20

void findings_add(struct findings *findings, const struct finding *finding)
{
    findings->packs = xreallocarray(findings->packs, findings->count + 1, sizeof *finding);
    findings->packs[findings->count++] = *finding;
}

void findings_free(struct findings *findings)
{
    free(findings->packs);
}

bool findings_is_plausible(const struct sample *sample)
{
    const struct series *cells = sample_series(sample, FIELD_CELLS);
    int64_t voltage_mv = 0, sum_mv = 0;
    size_t live = 0;
    bool has_voltage = sample_get(sample, FIELD_VOLTAGE, &voltage_mv) && voltage_mv > 0;

    if (!cells || cells->count == 0)
        return has_voltage ||
               (sample_has(sample, FIELD_SOC) && sample_has(sample, FIELD_CHARGE_VOLTAGE_LIMIT));
    for (size_t i = 0; i < cells->count; i++) {
        if (cells->at[i] >= LIVE_CELL_LEAST_MV && cells->at[i] <= LIVE_CELL_MOST_MV) {
            sum_mv += cells->at[i];
            live++;
        }
    }
    if (2 * live <= cells->count)
        return false;
    return !has_voltage || (voltage_mv < CELL_SUM_FACTOR * sum_mv && sum_mv < CELL_SUM_FACTOR * voltage_mv);
}

static bool same_value(const struct sample *a, const struct sample *b, enum field_id id)
{
    return sample_has(a, id) == sample_has(b, id) && (!sample_has(a, id) || a->value[id] == b->value[id]);
}

/* Serial numbers can be missing or equal, so the readings must agree too. */
static bool look_alike(const struct finding *a, const struct finding *b)
{
    const struct series *cells = &a->sample.cells_mv, *others = &b->sample.cells_mv;

    if (strcmp(a->identity.serial, b->identity.serial) != 0 || cells->count != others->count ||
        !same_value(&a->sample, &b->sample, FIELD_CYCLES) || !same_value(&a->sample, &b->sample, FIELD_FULL))
        return false;
    for (size_t i = 0; i < cells->count; i++)
        if (llabs((int64_t)cells->at[i] - others->at[i]) > SAME_CELL_MV)
            return false;
    return true;
}

void findings_merge_one_board(struct findings *findings, size_t first, size_t asked)
{
    if (asked < ONE_BOARD_LEAST_ADDRESSES || findings->count - first != asked)
        return;

    size_t kept = first;
    for (size_t i = first + 1; i < findings->count; i++) {
        if (!look_alike(&findings->packs[i - 1], &findings->packs[i]))
            return;
        if (findings->packs[i].address == findings->packs[i].driver->addressing.fallback)
            kept = i;
    }
    findings->packs[first] = findings->packs[kept];
    findings->packs[first].every_address = true;
    findings->count = first + 1;
}
