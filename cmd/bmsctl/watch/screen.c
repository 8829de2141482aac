#include "cmd/bmsctl/watch/screen.h"

#include "cmd/bmsctl/print/view.h"
#include "cmd/bmsctl/watch/detail.h"
#include "lib/base/number.h"
#include "lib/base/text.h"

#include <string.h>

#define LINES_LEAST 10
#define COLUMNS_LEAST 40
/* The title, the table's head, the rule above the alarms, and the keys. */
#define FIXED_LINES 4
#define ROWS_LEAST 3
#define SEVERITY_COLUMNS 9
#define STATE_COLUMNS 12
#define AGE_COLUMNS 7
#define NAME_COLUMNS_LEAST 12

/* Those that do not fit are left out, from the right. */
static const struct figure {
    const char *head;
    enum field_id id;
    int columns;
} figures[] = {
    {"SOC %", FIELD_SOC, 5},      {"VOLTS", FIELD_VOLTAGE, 8},      {"AMPS", FIELD_CURRENT, 9},
    {"MIN V", FIELD_CELL_MIN, 7}, {"MAX V", FIELD_CELL_MAX, 7},     {"TEMP", FIELD_TEMPERATURE_MAX, 6},
    {"WATTS", FIELD_POWER, 8},    {"SPREAD", FIELD_CELL_SPREAD, 8}, {"AH LEFT", FIELD_REMAINING, 9},
};

struct frame {
    const struct terminal *terminal;
    struct scene *scene;
    int64_t now_us;
    bool live;
    int name_columns;
    size_t figure_count;
};

static const char *whole_duration(int64_t ms, char text[TIME_TEXT_SIZE])
{
    return ms < MS_PER_S ? "now" : duration_format(ms / MS_PER_S * MS_PER_S, text);
}

static void draw_title(const struct frame *frame)
{
    const struct scene *scene = frame->scene;
    const json_t *mqtt = json_object_get(scene->status, "mqtt");
    struct pen pen = pen_at(frame->terminal, 0);
    size_t packs = 0, online = 0;
    char age[TIME_TEXT_SIZE];

    pen_print(&pen, COLOUR_HEADING, "%s   ", json_get_text(scene->status, "gateway", UNKNOWN_TEXT));
    if (!frame->live) {
        pen.reversed = true;
        pen_print(&pen, COLOUR_BAD, " NO ANSWER from bmsd for %s ",
                  whole_duration(MAX((frame->now_us - scene->status_us) / US_PER_MS, MS_PER_S), age));
        pen.reversed = false;
        pen_print(&pen, COLOUR_NONE, " %s",
                  *scene->trouble.message && scene->trouble.kind != ERROR_NO_ANSWER ? scene->trouble.message
                                                                                    : "trying again");
        return;
    }
    for (size_t i = 0; i < scene->row_count; i++) {
        packs += !scene->rows[i].is_bank;
        online += !scene->rows[i].is_bank && row_is_live(scene, &scene->rows[i], frame->now_us);
    }
    pen_print(&pen, online == packs ? COLOUR_NONE : COLOUR_BAD, "%zu of %zu pack%s online   ", online, packs,
              plural_s(packs));
    if (json_is_object(mqtt)) {
        bool connected = json_get_flag(mqtt, "connected");
        pen_print(&pen, connected ? COLOUR_NONE : COLOUR_BAD, "MQTT %sconnected   ", connected ? "" : "not ");
    }
    pen_print(&pen, COLOUR_FAINT, "%s", json_get_text(json_object_get(scene->status, "http"), "url", ""));
}

/* The selection's and the alarm's mark, and a member's indent or "bank ". */
static int before_name(const struct row *row)
{
    return 2 + (row->is_bank ? (int)strlen("bank ") : 0) + (row->in_bank ? 2 : 0);
}

static void choose_columns(struct frame *frame, int width)
{
    int room = width - STATE_COLUMNS - AGE_COLUMNS, wanted = NAME_COLUMNS_LEAST;

    for (size_t i = 0; i < frame->scene->row_count; i++)
        wanted =
            MAX(wanted, before_name(&frame->scene->rows[i]) + (int)strlen(frame->scene->rows[i].name) + 1);
    frame->name_columns = MIN(wanted, MAX(width * 2 / 5, NAME_COLUMNS_LEAST));
    room -= frame->name_columns;
    while (frame->figure_count < COUNT_OF(figures) && (room -= figures[frame->figure_count].columns) >= 0)
        frame->figure_count++;
}

static void draw_head(const struct frame *frame, int line)
{
    struct pen pen = pen_at(frame->terminal, line);

    pen_print(&pen, COLOUR_FAINT, "%-*s%-*s", frame->name_columns, "  NAME", STATE_COLUMNS, "STATE");
    for (size_t i = 0; i < frame->figure_count; i++)
        pen_print(&pen, COLOUR_FAINT, "%*s", figures[i].columns, figures[i].head);
    pen_print(&pen, COLOUR_FAINT, "%*s", AGE_COLUMNS, "AGE");
}

static enum colour worst_colour(const json_t *alarms)
{
    enum colour worst = COLOUR_NONE;
    char text[ALARM_TEXT_SIZE];

    for (size_t i = 0; i < json_array_size(alarms); i++) {
        enum colour colour = view_alarm(json_array_get(alarms, i), text);
        worst = MAX(worst, colour);
    }
    return worst;
}

/* Names that are too long mostly differ at their ends, so the head goes. */
static void draw_name(struct pen *pen, const struct row *row, enum colour colour, int end)
{
    int room = end - before_name(row) - 1, excess = (int)strlen(row->name) - room;

    pen_print(pen, colour, "%s%s", row->is_bank ? "bank " : "", row->in_bank ? "  " : "");
    if (excess > 0)
        pen_print(pen, colour, "%s%s", pen_symbol(pen, "…", "~"), row->name + excess + 1);
    else
        pen_print(pen, colour, "%s", row->name);
    pen_fill(pen, colour, " ", end);
}

static const char *state_of(const struct frame *frame, const struct row *row, enum colour *colour)
{
    *colour = COLOUR_WARNING;
    if (!frame->live)
        return "stale";
    if (json_get_flag(row->status, "shut_down"))
        return "shut down";
    bool live = row_is_live(frame->scene, row, frame->now_us);
    *colour = live ? COLOUR_GOOD : COLOUR_BAD;
    return live ? json_get_text(row->sample, "state", "online") : "offline";
}

static void draw_row(const struct frame *frame, size_t index, int line)
{
    const struct row *row = &frame->scene->rows[index];
    const json_t *alarms = json_object_get(row->status, "alarms");
    enum colour worst = worst_colour(alarms), state_colour;
    const char *state = state_of(frame, row, &state_colour);
    struct pen pen = pen_at(frame->terminal, line);
    char text[VALUE_TEXT_SIZE];
    int64_t age_ms;

    pen.reversed = index == frame->scene->selected;
    pen.stale = !frame->live;
    pen_print(&pen, worst, "%c%c", pen.reversed ? '>' : ' ', json_array_size(alarms) ? '!' : ' ');
    draw_name(&pen, row, worst == COLOUR_NONE && row->is_bank ? COLOUR_HEADING : worst, frame->name_columns);
    pen_print(&pen, pen.reversed && state_colour == COLOUR_GOOD ? COLOUR_NONE : state_colour, "%-*s",
              STATE_COLUMNS, state);
    pen.stale = !row_is_live(frame->scene, row, frame->now_us);
    for (size_t i = 0; i < frame->figure_count; i++)
        pen_print(&pen, COLOUR_NONE, "%*s", figures[i].columns,
                  view_value(row->sample, figures[i].id, false, text));
    pen_print(&pen, COLOUR_NONE, "%*s", AGE_COLUMNS,
              row_age(frame->scene, row, frame->now_us, &age_ms) ? whole_duration(age_ms, text)
                                                                 : UNKNOWN_TEXT);
}

static void draw_rows(const struct frame *frame, int top, int lines)
{
    struct scene *scene = frame->scene;
    int64_t selected = (int64_t)scene->selected;
    int64_t first = MIN((int64_t)scene->first_row, MAX((int64_t)scene->row_count - lines, 0));

    scene->first_row = (size_t)clamp(first, MAX(selected - lines + 1, 0), selected);
    scene->page_lines = lines;
    for (int i = 0; i < lines && scene->first_row + (size_t)i < scene->row_count; i++)
        draw_row(frame, scene->first_row + (size_t)i, top + i);
}

/* In the lines from `line` to above `bottom`. Returns the first that it has left free. */
static int draw_alarm(const struct frame *frame, const json_t *alarm, int line, int bottom)
{
    const char *bank = json_get_text(alarm, "bank", NULL);
    struct pen pen = pen_at(frame->terminal, line);
    char text[ALARM_TEXT_SIZE];
    enum colour colour = view_alarm(alarm, text);

    pen.stale = !frame->live;
    pen_print(&pen, colour, "%-*s", SEVERITY_COLUMNS, json_get_text(alarm, "severity", UNKNOWN_TEXT));
    pen_print(&pen, COLOUR_HEADING, "%s%s  ", bank ? "bank " : "",
              bank ? bank : json_get_text(alarm, "pack", "gateway"));
    if (pen.column > pen.end / 2 && line + 1 < bottom) {
        pen.row++;
        pen.column = SEVERITY_COLUMNS;
    }
    pen_wrap(&pen, COLOUR_NONE, text, bottom);
    return pen.row + 1;
}

/* A rule at `top`, and `lines` of alarms below it. Only on their own page do they get more than a line. */
static void draw_alarms(const struct frame *frame, size_t first, int top, int lines)
{
    const json_t *alarms = frame->scene->alarms;
    size_t count = json_array_size(alarms), end = first;
    struct pen pen = pen_at(frame->terminal, top);
    const char *rule = pen_symbol(&pen, "─", "-");

    for (int line = top + 1, bottom = line + lines; line < bottom && end < count; end++)
        line = draw_alarm(frame, json_array_get(alarms, end), line,
                          frame->scene->shows_alarms ? bottom : line + 1);
    if (frame->scene->shows_alarms)
        frame->scene->page_lines = MAX((int)(end - first) - 1, 1); /* the last one may have been cut */

    pen_fill(&pen, COLOUR_FAINT, rule, 2);
    if (!frame->live)
        pen_print(&pen, COLOUR_WARNING, " Alarms are not known; last seen: %zu ", count);
    else if (count == 0)
        pen_print(&pen, COLOUR_GOOD, " No alarms ");
    else
        pen_print(&pen, worst_colour(alarms), " %zu alarm%s ", count, plural_s(count));
    if (end - first < count)
        pen_print(&pen, COLOUR_NONE, " %zu to %zu shown ", first + 1, end);
    pen_fill(&pen, COLOUR_FAINT, rule, pen.end);
}

static void draw_key(struct pen *pen, const char *key, const char *meaning)
{
    pen_print(pen, COLOUR_HEADING, "%s", key);
    pen_print(pen, COLOUR_NONE, " %s   ", meaning);
}

static void draw_keys(const struct frame *frame, int line)
{
    const struct scene *scene = frame->scene;
    struct pen pen = pen_at(frame->terminal, line);

    draw_key(&pen, "q", "quit");
    draw_key(&pen, "a", scene->shows_alarms ? "packs" : "alarms");
    draw_key(&pen, pen_symbol(&pen, "↑ ↓", "Up Down"), scene->shows_alarms ? "scroll" : "select");
    draw_key(&pen, "PgUp PgDn", "page");
    if (!scene->shows_alarms && scene->row_count > (size_t)scene->page_lines)
        pen_print(&pen, COLOUR_FAINT, "rows %zu-%zu of %zu", scene->first_row + 1,
                  scene->first_row + (size_t)scene->page_lines, scene->row_count);
}

/* Of the row that needs most, so that the table keeps its height as the selection moves. */
static int tallest_detail(const struct scene *scene, int width)
{
    int lines = 0;

    for (size_t i = 0; i < scene->row_count; i++) {
        int needed = detail_least_lines(&scene->rows[i], width);
        lines = MAX(lines, needed);
    }
    return lines;
}

/* First a few rows and alarms, then the detail, then the other rows; what is left makes the bars longer. */
static void draw_packs(struct frame *frame, int lines, int width)
{
    const struct scene *scene = frame->scene;
    int room = lines - FIXED_LINES, row_count = (int)scene->row_count;
    int alarms = MIN((int)json_array_size(scene->alarms), MAX(room / 6, 1));
    int rows = MIN(row_count, MAX(room - alarms - tallest_detail(scene, width), ROWS_LEAST));
    int detail = room - alarms - rows;

    choose_columns(frame, width);
    draw_head(frame, 1);
    if (row_count > 0) {
        draw_rows(frame, 2, rows);
        detail_draw(pen_at(frame->terminal, 2 + rows), scene, detail, frame->now_us);
    }
    draw_alarms(frame, 0, 2 + rows + detail, alarms);
}

void screen_draw(const struct terminal *terminal, struct scene *scene, int lines, int64_t now_us)
{
    struct frame frame = {
        .terminal = terminal, .scene = scene, .now_us = now_us, .live = scene_is_live(scene, now_us)};
    struct pen pen = pen_at(terminal, 0);

    if (lines < LINES_LEAST || pen.end < COLUMNS_LEAST) {
        pen_print(&pen, COLOUR_NONE, "Needs %dx%d; q quits", COLUMNS_LEAST, LINES_LEAST);
        return;
    }
    draw_title(&frame);
    if (scene->shows_alarms) {
        scene_move(scene, 0); /* alarms may have gone */
        draw_alarms(&frame, scene->first_alarm, 1, lines - 3);
    } else {
        draw_packs(&frame, lines, pen.end);
    }
    draw_keys(&frame, lines - 1);
}
