#include "cmd/bmsctl/watch/detail.h"

#include "cmd/bmsctl/print/view.h"
#include "cmd/bmsctl/watch/cells.h"
#include "lib/base/text.h"
#include "lib/model/sample_json.h"

#include <string.h>

#define LABEL_COLUMNS 10
#define LINE_SIZE 1024
#define PARTS_MAX 5

/* A part is left out if its field is not known, and a line if all its parts are. */
struct line {
    const char *label;
    struct part {
        const char *before; /* NULL ends the list */
        enum field_id id;
        const char *where; /* for a bank: the key that names the pack with this value */
    } parts[PARTS_MAX + 1];
};

static const struct line pack_lines[] = {
    {"Switches", {{"charge ", FIELD_CHARGE_ENABLED, NULL}, {"discharge ", FIELD_DISCHARGE_ENABLED, NULL}}},
    {"Probes",
     {{"", FIELD_TEMPERATURES, NULL},
      {"MOSFET ", FIELD_MOS_TEMPERATURE, NULL},
      {"ambient ", FIELD_AMBIENT_TEMPERATURE, NULL}}},
    {"Capacity",
     {{"remaining ", FIELD_REMAINING, NULL},
      {"full ", FIELD_FULL, NULL},
      {"health ", FIELD_SOH, NULL},
      {"cycles ", FIELD_CYCLES, NULL}}},
};

static const struct line bank_lines[] = {
    {"Packs",
     {{"in all ", FIELD_PACKS_TOTAL, NULL},
      {"online ", FIELD_PACKS_ONLINE, NULL},
      {"can charge ", FIELD_PACKS_CAN_CHARGE, NULL},
      {"can discharge ", FIELD_PACKS_CAN_DISCHARGE, NULL}}},
    {"Capacity",
     {{"remaining ", FIELD_REMAINING, NULL},
      {"full ", FIELD_FULL, NULL},
      {"empty in ", FIELD_TIME_TO_EMPTY, NULL},
      {"full in ", FIELD_TIME_TO_FULL, NULL}}},
    {"Cells", {{"lowest ", FIELD_CELL_MIN, "cell_min_pack"}, {"highest ", FIELD_CELL_MAX, "cell_max_pack"}}},
    {"Probes",
     {{"lowest ", FIELD_TEMPERATURE_MIN, "temperature_min_pack"},
      {"highest ", FIELD_TEMPERATURE_MAX, "temperature_max_pack"}}},
    {"Limits",
     {{"charge ", FIELD_CHARGE_CURRENT_LIMIT, NULL},
      {"up to ", FIELD_CHARGE_VOLTAGE_LIMIT, NULL},
      {"discharge ", FIELD_DISCHARGE_CURRENT_LIMIT, NULL},
      {"down to ", FIELD_DISCHARGE_VOLTAGE_LIMIT, NULL}}},
    {"Energy", {{"charged ", FIELD_CHARGED, NULL}, {"discharged ", FIELD_DISCHARGED, NULL}}},
};

/* For a board that gives its extremes and no list of cells. */
static const struct line extremes_line = {
    "Cells", {{"lowest ", FIELD_CELL_MIN, NULL}, {"highest ", FIELD_CELL_MAX, NULL}}};

static void format_part(const json_t *sample, const struct part *part, char text[LINE_SIZE])
{
    const struct field *field = field_of(part->id);
    const json_t *value = json_object_get(sample, field->name);
    const char *pack = part->where ? json_get_text(sample, part->where, NULL) : NULL;
    size_t count = json_array_size(value);
    char number[VALUE_TEXT_SIZE];

    text[0] = '\0';
    for (size_t i = 0; i < count; i++)
        text_append(text, LINE_SIZE, "%s %s", view_element(json_array_get(value, i), part->id, false, number),
                    i + 1 == count ? field->unit : "");
    if (json_is_number(value) || json_is_boolean(value))
        text_append(text, LINE_SIZE, "%s%s%s%s", part->before,
                    strcmp(field->unit, "s") == 0 ? view_seconds(value, UNKNOWN_TEXT, number)
                                                  : view_element(value, part->id, true, number),
                    pack ? " in " : "", pack ? pack : "");
}

/*
 * Carries on in the next line where one is full, and leaves the pen below.
 * A line from `bottom` on is only counted.
 */
static void draw_line(struct pen *pen, const json_t *sample, const struct line *line, int bottom)
{
    struct pen at = *pen;
    char text[LINE_SIZE];

    for (const struct part *part = line->parts; part->before; part++) {
        bool is_off = json_is_false(json_object_get(sample, field_of(part->id)->name));

        format_part(sample, part, text);
        if (!*text)
            continue;
        int columns = (int)text_columns(text);
        if (at.column == 0 && at.row < bottom)
            pen_print(&at, COLOUR_FAINT, "%s", line->label);
        if (at.column > LABEL_COLUMNS && at.column + columns > at.end) {
            at.row++;
            at.column = 0;
        }
        int column = at.column = MAX(at.column, LABEL_COLUMNS);
        if (at.row < bottom)
            pen_print(&at, is_off ? COLOUR_WARNING : COLOUR_NONE, "%s", text);
        at.column = column + columns + 3;
        pen->row = at.row + 1;
    }
}

static void draw_lines(struct pen *pen, const struct row *row, int bottom)
{
    const struct line *lines = row->is_bank ? bank_lines : pack_lines;
    size_t count = row->is_bank ? COUNT_OF(bank_lines) : COUNT_OF(pack_lines);

    if (!row->is_bank && json_array_size(json_object_get(row->sample, field_of(FIELD_CELLS)->name)) == 0)
        draw_line(pen, row->sample, &extremes_line, bottom);
    for (size_t i = 0; i < count; i++)
        draw_line(pen, row->sample, &lines[i], bottom);
}

static void draw_heading(struct pen pen, const struct row *row, bool live)
{
    static const char *const keys[] = {"protocol", "manufacturer", "model", "serial_number"};
    const char *rule = pen_symbol(&pen, "─", "-");

    pen_fill(&pen, COLOUR_FAINT, rule, 2);
    pen_print(&pen, COLOUR_HEADING, " %s%s ", row->is_bank ? "bank " : "", row->name);
    if (!live)
        pen_print(&pen, COLOUR_BAD, " %s ", row->sample ? "STALE: last known values" : "no reading");
    for (size_t i = 0; i < COUNT_OF(keys); i++)
        if (json_get_text(row->status, keys[i], NULL))
            pen_print(&pen, COLOUR_FAINT, " %s ", json_get_text(row->status, keys[i], NULL));
    pen_fill(&pen, COLOUR_FAINT, rule, pen.end);
}

static int advice_lines(const struct row *row, int width)
{
    int length = (int)strlen(json_get_text(row->status, "advice", ""));

    return (length > 0) + (length > width);
}

int detail_least_lines(const struct row *row, int width)
{
    size_t cells = json_array_size(json_object_get(row->sample, field_of(FIELD_CELLS)->name));
    struct pen measure = {.end = width};

    draw_lines(&measure, row, 0);
    return 1 + advice_lines(row, width) + measure.row + (cells ? cells_least_lines(cells, width) : 0);
}

void detail_draw(struct pen pen, const struct scene *scene, int lines, int64_t now_us)
{
    const struct row *row = &scene->rows[scene->selected];
    const char *advice = json_get_text(row->status, "advice", NULL);
    int bottom = pen.row + lines;
    struct sample sample = {0};
    struct error error;

    if (lines < 1)
        return;
    bool live = row_is_live(scene, row, now_us);
    draw_heading(pen, row, live);
    pen.row++;
    if (advice && pen.row < bottom) {
        pen_wrap(&pen, COLOUR_WARNING, advice, MIN(bottom, pen.row + advice_lines(row, pen.end)));
        pen.row++;
        pen.column = 0;
    }
    pen.stale = !live;

    struct pen measure = {.end = pen.end};
    draw_lines(&measure, row, 0);
    if (row->sample && sample_from_json(row->sample, &sample, &error)) {
        int least = cells_least_lines(sample.cells_mv.count, pen.end), room = bottom - pen.row;
        pen.row += cells_draw(pen, &sample, MIN(room, MAX(least, room - measure.row)));
    }
    draw_lines(&pen, row, bottom);
}
