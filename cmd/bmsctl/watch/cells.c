#include "cmd/bmsctl/watch/cells.h"

#include "lib/base/number.h"

#include <stdlib.h>

#define CELL_COLUMNS_LEAST 20
#define STACKS_MAX 4
/* The bars span the cells, but no less than this, so that noise does not look like trouble. */
#define SPAN_LEAST_MV 60
/* From this far off the median a cell stands out, and from the second it is drawn as bad. */
#define ODD_MV 30
#define VERY_ODD_MV 100

struct chart {
    const struct series *cells;
    int64_t balancing;
    int lowest, highest;
    int odd; /* the cell that stands out, or -1 */
    int32_t median_mv, empty_mv, full_mv;
};

static int compare_voltages(const void *a, const void *b)
{
    return (*(const int32_t *)a > *(const int32_t *)b) - (*(const int32_t *)a < *(const int32_t *)b);
}

static int32_t median_of(const struct series *cells)
{
    struct series known = {0};

    for (size_t i = 0; i < cells->count; i++)
        if (cells->at[i] != ELEMENT_UNKNOWN)
            series_add(&known, cells->at[i]);
    qsort(known.at, known.count, sizeof *known.at, compare_voltages);
    return known.at[known.count / 2];
}

/* Some cell must be known. */
static struct chart chart_of(const struct sample *sample)
{
    const struct series *cells = &sample->cells_mv;
    struct chart chart = {
        .cells = cells,
        .balancing = sample_has(sample, FIELD_BALANCING) ? sample->value[FIELD_BALANCING] : 0,
        .lowest = series_lowest(cells),
        .highest = series_highest(cells),
        .median_mv = median_of(cells),
    };
    int32_t low_mv = cells->at[chart.lowest], high_mv = cells->at[chart.highest];
    int32_t span_mv = MAX((high_mv - low_mv) * 5 / 4, SPAN_LEAST_MV);
    int furthest = chart.median_mv - low_mv >= high_mv - chart.median_mv ? chart.lowest : chart.highest;

    chart.odd = abs(cells->at[furthest] - chart.median_mv) >= ODD_MV ? furthest : -1;
    chart.empty_mv = (low_mv + high_mv - span_mv) / 2;
    chart.full_mv = chart.empty_mv + span_mv;
    return chart;
}

static enum colour colour_of(const struct chart *chart, int cell)
{
    int32_t off_mv = abs(chart->cells->at[cell] - chart->median_mv);

    if (off_mv < ODD_MV)
        return COLOUR_GOOD;
    return off_mv < VERY_ODD_MV ? COLOUR_WARNING : COLOUR_BAD;
}

static const char *mark_of(const struct pen *pen, const struct chart *chart, int cell)
{
    if (chart->lowest == chart->highest || (cell != chart->lowest && cell != chart->highest))
        return " ";
    return cell == chart->lowest ? pen_symbol(pen, "▼", "v") : pen_symbol(pen, "▲", "^");
}

static void draw_bar(struct pen *pen, const struct chart *chart, int cell)
{
    int64_t filled = (int64_t)(pen->end - pen->column) * (chart->cells->at[cell] - chart->empty_mv);
    int columns = (int)divide_rounded(filled, chart->full_mv - chart->empty_mv);

    /* Not the full block, so that the bars of neighbouring lines stay apart. */
    pen_fill(pen, colour_of(chart, cell), pen_symbol(pen, "▇", "#"), pen->column + MAX(columns, 1));
}

static void draw_cell(struct pen pen, const struct chart *chart, int cell)
{
    char volts[NUMBER_TEXT_SIZE];

    if (chart->cells->at[cell] == ELEMENT_UNKNOWN) {
        pen_print(&pen, COLOUR_NONE, "%2d %5s", cell + 1, UNKNOWN_TEXT);
        return;
    }
    pen.reversed = cell == chart->odd;
    pen_print(&pen, pen.reversed ? colour_of(chart, cell) : COLOUR_NONE, "%2d%c%5s%s", cell + 1,
              chart->balancing >> cell & 1 ? '*' : ' ', milli_format(chart->cells->at[cell], 3, volts),
              mark_of(&pen, chart, cell));
    pen.reversed = false;
    draw_bar(&pen, chart, cell);
}

static void draw_summary(struct pen pen, const struct chart *chart)
{
    const int32_t *mv = chart->cells->at;
    char empty[NUMBER_TEXT_SIZE], full[NUMBER_TEXT_SIZE];

    if (chart->odd >= 0) {
        int32_t off_mv = mv[chart->odd] - chart->median_mv;
        pen_print(&pen, colour_of(chart, chart->odd), "Cell %d is %d mV %s   ", chart->odd + 1, abs(off_mv),
                  off_mv < 0 ? "low" : "high");
    }
    pen_print(&pen, COLOUR_NONE, "Spread %d mV   ", mv[chart->highest] - mv[chart->lowest]);
    pen_print(&pen, COLOUR_FAINT, "bars %s to %s V%s", milli_format(chart->empty_mv, 2, empty),
              milli_format(chart->full_mv, 2, full), chart->balancing ? "   * balancing" : "");
}

static int divide_up(int dividend, int divisor)
{
    return (dividend + divisor - 1) / divisor;
}

int cells_least_lines(size_t count, int width)
{
    return 1 + divide_up((int)count, (int)clamp(width / CELL_COLUMNS_LEAST, 1, STACKS_MAX));
}

int cells_draw(struct pen pen, const struct sample *sample, int lines)
{
    if (lines < 1 || !sample_has(sample, FIELD_CELLS) || series_lowest(&sample->cells_mv) < 0)
        return 0;

    struct chart chart = chart_of(sample);
    int count = (int)chart.cells->count;
    draw_summary(pen, &chart);
    if (lines < cells_least_lines(chart.cells->count, pen.end))
        return 1; /* a part of the cells could pass for all of them */

    int stacks = divide_up(count, lines - 1), height = divide_up(count, stacks), width = pen.end / stacks;
    for (int cell = 0; cell < count; cell++) {
        struct pen place = pen;
        place.row += 1 + cell % height;
        place.column = cell / height * width;
        place.end = place.column + width - 1;
        draw_cell(place, &chart, cell);
    }
    return 1 + height;
}
