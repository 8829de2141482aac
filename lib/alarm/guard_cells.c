/* Can the cells' voltages be true? */
#include "lib/alarm/guard_parts.h"

#include "lib/base/number.h"
#include "lib/base/text.h"

#include <stdlib.h>

/* Readings this far out meet the ends of the front end's range, so they no longer mirror each other. */
#define OUT_OF_RANGE_MV 800

static void inspect_sum(const struct inspection *inspection, const struct series *cells)
{
    int64_t sum_mv = 0;
    int64_t pack_mv = 0;
    for (size_t i = 0; i < cells->count; i++) {
        if (cells->at[i] == ELEMENT_UNKNOWN)
            return;
        sum_mv += cells->at[i];
    }
    if (!sample_get(inspection->sample, FIELD_VOLTAGE, &pack_mv))
        return;
    struct finding finding = {.alarm.name = CELL_SUM_MISMATCH,
                              .measure = llabs(pack_mv - sum_mv) * 100000 / MAX(sum_mv, 1)};
    char sum[NUMBER_TEXT_SIZE];
    finding_set_evidence(&finding, FIELD_VOLTAGE, pack_mv, sum_mv,
                         (pack_mv > sum_mv ? sum_mv : -sum_mv) / 100);
    text_append(finding.alarm.detail, sizeof finding.alarm.detail, "the %zu cells add up to %s V",
                cells->count, milli_format(sum_mv, DECIMALS_AS_NEEDED, sum));
    inspection_report(inspection, &finding);
}

static int compare_elements(const void *one, const void *other)
{
    int32_t first = *(const int32_t *)one;
    int32_t second = *(const int32_t *)other;
    return (first > second) - (first < second);
}

/* The cells that are known, less the two at `pair` and after it, in rising order. */
static struct series sort_others(const struct series *cells, size_t pair)
{
    struct series others = {0};
    for (size_t i = 0; i < cells->count; i++)
        if (cells->at[i] != ELEMENT_UNKNOWN && i != pair && i != pair + 1)
            series_add(&others, cells->at[i]);
    qsort(others.at, others.count, sizeof others.at[0], compare_elements);
    return others;
}

/*
 * A loose wire floats between its two cells, so one gains what the other loses and the rest agree. A pack
 * that is out of balance at the end of a charge has cells all over, and they do not mirror each other.
 */
static int64_t mirrored_mv(int64_t up_mv, int64_t down_mv, const struct series *others)
{
    int64_t less_mv = MIN(up_mv, down_mv);
    int64_t scatter_mv = others->at[others->count * 3 / 4] - others->at[others->count / 4];
    bool mirror = less_mv >= OUT_OF_RANGE_MV || 2 * less_mv >= MAX(up_mv, down_mv);
    return mirror && 2 * scatter_mv <= less_mv ? less_mv : 0;
}

/* Replaces the finding if the wire between the cell at `pair` and the next looks worse. */
static void inspect_wire(const struct series *cells, size_t pair, struct finding *worst)
{
    /* The high cell may read so high that it counts as unknown. */
    bool first_is_high = cells->at[pair] == ELEMENT_UNKNOWN ||
                         (cells->at[pair + 1] != ELEMENT_UNKNOWN && cells->at[pair] > cells->at[pair + 1]);
    size_t high = first_is_high ? pair : pair + 1;
    size_t low = first_is_high ? pair + 1 : pair;
    bool high_known = cells->at[high] != ELEMENT_UNKNOWN;
    if (cells->at[low] == ELEMENT_UNKNOWN ||
        (high_known && cells->at[high] - cells->at[low] <= 2 * worst->measure))
        return;
    struct series others = sort_others(cells, pair);
    if (others.count == 0)
        return;
    int64_t usual_mv = others.at[others.count / 2];
    int64_t down_mv = usual_mv - cells->at[low];
    int64_t up_mv = high_known ? cells->at[high] - usual_mv : OUT_OF_RANGE_MV;
    int64_t measure = high_known || down_mv >= OUT_OF_RANGE_MV ? mirrored_mv(up_mv, down_mv, &others) : 0;
    if (measure <= worst->measure)
        return;

    worst->measure = measure;
    worst->alarm.cell = (int)low + 1;
    finding_set_evidence(worst, FIELD_CELL_MIN, cells->at[low], usual_mv, -1000);
    worst->alarm.detail[0] = '\0';
    text_append(worst->alarm.detail, sizeof worst->alarm.detail,
                "and cell %zu reads high: check the sense wire between them", high + 1);
}

void guard_inspect_cells(const struct inspection *inspection)
{
    const struct series *cells = sample_series(inspection->sample, FIELD_CELLS);
    if (!cells || cells->count == 0)
        return;
    inspect_sum(inspection, cells);

    struct finding worst = {.alarm.name = SENSE_WIRE_LOOSE};
    for (size_t i = 0; i < cells->count; i++) {
        worst.lingers |= cells->at[i] == ELEMENT_UNKNOWN;
        if (i + 1 < cells->count)
            inspect_wire(cells, i, &worst);
    }
    inspection_report(inspection, &worst);
}
