#include "cmd/bmsctl/replay/csv.h"

#include "cmd/bmsctl/history/csv.h"
#include "cmd/bmsctl/print/output.h"
#include "cmd/bmsctl/replay/cells.h"
#include "lib/base/text.h"

#include <ctype.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

#define COLUMNS_MAX 1024
#define TITLE_LINES_MAX 20
#define DELIMITERS ",;\t|"
#define ROW_SIZE (2 * LINE_BYTES_MAX)

enum role {
    ROLE_NONE,
    ROLE_TIME,
    ROLE_PACK,
    ROLE_STATISTIC,
    ROLE_FIELD,
};

struct csv_column {
    char name[NAME_SIZE];
    enum role role;
    const struct field *field;
    size_t element; /* of a list */
};

struct csv_reader {
    struct cell_style style;
    char delimiter; /* 0 until the heading has been found */
    size_t title_lines;
    size_t column_count, cell_count;
    struct csv_column columns[COLUMNS_MAX];
    char *cells[COLUMNS_MAX]; /* in `cut` */
    char row[ROW_SIZE], cut[ROW_SIZE];
};

struct csv_reader *csv_reader_new(enum date_order order)
{
    struct csv_reader *reader = xcalloc(1, sizeof *reader);
    reader->style.date_order = order;
    return reader;
}

void csv_reader_free(struct csv_reader *reader)
{
    free(reader);
}

/* Adds the line to the row, with plain spaces and minus signs for the typographic ones. */
static bool add_line(struct csv_reader *reader, const char *line)
{
    static const char *const plain[][2] = {
        {"\u00A0", " "}, {"\u202F", " "}, {"\u2212", "-"}, {"\u2019", "'"}};
    char *to = reader->row + strlen(reader->row);
    if (strlen(line) >= (size_t)(reader->row + ROW_SIZE - to))
        return false;
    while (*line) {
        size_t i = *line & 0x80 ? 0 : COUNT_OF(plain);
        while (i < COUNT_OF(plain) && strncmp(line, plain[i][0], strlen(plain[i][0])) != 0)
            i++;
        *to++ = *(i < COUNT_OF(plain) ? plain[i][1] : line);
        line += i < COUNT_OF(plain) ? strlen(plain[i][0]) : 1;
    }
    *to = '\0';
    return true;
}

/* Past COLUMNS_MAX, cells are only counted. Empty ones at the end of a row do not count there. */
static enum csv_cut cut_row(struct csv_reader *reader, char delimiter)
{
    text_copy(reader->cut, sizeof reader->cut, reader->row);
    reader->cell_count = 0;
    for (char *rest = reader->cut, *cell = NULL; rest;) {
        enum csv_cut result = csv_cut_cell(&rest, delimiter, &cell);
        if (result != CSV_CUT)
            return result;
        if (reader->cell_count < COLUMNS_MAX)
            reader->cells[reader->cell_count++] = cell;
        else if (*cell)
            reader->cell_count++;
    }
    return CSV_CUT;
}

/* "Cell 1 (V)" is cell_1_v. */
static void plain_name(const char *heading, char name[NAME_SIZE])
{
    size_t length = 0;
    for (bool gap = false; *heading && length + 2 < NAME_SIZE; heading++) {
        bool letter = isalnum((unsigned char)*heading);
        if (letter && gap && length)
            name[length++] = '_';
        if (letter)
            name[length++] = (char)tolower((unsigned char)*heading);
        gap = !letter;
    }
    name[length] = '\0';
}

static bool is_heading(const struct csv_reader *reader)
{
    for (size_t i = 0; reader->cell_count > 1 && i < MIN(reader->cell_count, COLUMNS_MAX); i++) {
        char name[NAME_SIZE];
        plain_name(reader->cells[i], name);
        if (strcmp(name, "time") == 0)
            return true;
    }
    return false;
}

static bool find_element(struct csv_column *column)
{
    char name[NAME_SIZE];
    for (enum field_id id = 0; id < FIELD_COUNT; id++) {
        for (size_t i = 0; field_of(id)->kind == KIND_LIST && i < CELLS_MAX; i++) {
            if (strcmp(history_element_column(id, i, name), column->name) == 0) {
                column->field = field_of(id);
                column->element = i;
                return true;
            }
        }
    }
    return false;
}

/* False for a name that history does not write. */
static bool give_role(struct csv_column *column)
{
    static const struct {
        const char *name;
        enum role role;
    } known[] = {
        {"time", ROLE_TIME},       {"pack", ROLE_PACK},    {"statistic", ROLE_STATISTIC},
        {"alarms", ROLE_NONE},     {"seq", ROLE_NONE},     {"time_uncertain", ROLE_NONE},
        {"interval_s", ROLE_NONE}, {"samples", ROLE_NONE}, {"", ROLE_NONE},
    };
    for (size_t i = 0; i < COUNT_OF(known); i++) {
        if (strcmp(known[i].name, column->name) == 0) {
            column->role = known[i].role;
            return true;
        }
    }
    column->field = field_find(column->name);
    if (column->field ? column->field->kind != KIND_LIST : find_element(column))
        column->role = ROLE_FIELD;
    return column->role == ROLE_FIELD;
}

static bool take_heading(struct csv_reader *reader, struct error *error)
{
    if (reader->cell_count > COLUMNS_MAX)
        return failure(error, ERROR_INVALID, "more than %d columns", COLUMNS_MAX);
    reader->column_count = 0;
    for (size_t i = 0; i < reader->cell_count; i++) {
        struct csv_column *column = &reader->columns[i];
        *column = (struct csv_column){0};
        plain_name(reader->cells[i], column->name);
        if (strcmp(column->name, "bank") == 0)
            return failure(error, ERROR_INVALID, "this is a bank's history; replay judges packs");
        if (!give_role(column))
            print_notice("the column \"%s\" is no field of a sample, and is ignored", reader->cells[i]);
        for (size_t j = 0; column->role != ROLE_NONE && j < i; j++)
            if (strcmp(reader->columns[j].name, column->name) == 0)
                return failure(error, ERROR_INVALID, "columns %zu and %zu are both \"%s\"", j + 1, i + 1,
                               column->name);
        if (column->name[0])
            reader->column_count = i + 1;
    }
    return true;
}

bool csv_reader_check_headed(const struct csv_reader *reader, struct error *error)
{
    return reader->delimiter ||
           failure(error, ERROR_INVALID,
                   "the file must be JSON Lines, or CSV with a heading that has the column \"time\"");
}

static bool seek_heading(struct csv_reader *reader, struct error *error)
{
    for (const char *delimiter = DELIMITERS; *delimiter; delimiter++) {
        if (cut_row(reader, *delimiter) == CSV_CUT && is_heading(reader)) {
            reader->delimiter = *delimiter;
            return take_heading(reader, error);
        }
    }
    return ++reader->title_lines <= TITLE_LINES_MAX || csv_reader_check_headed(reader, error);
}

static void set_element(json_t *object, const struct csv_column *column, json_t *value)
{
    json_t *list = json_object_get(object, column->field->name);
    if (!list) {
        list = json_array();
        json_object_set_new(object, column->field->name, list);
    }
    while (json_array_size(list) <= column->element)
        json_array_append_new(list, json_null());
    json_array_set_new(list, column->element, value);
}

static bool take_field(const struct csv_reader *reader, const struct csv_column *column, const char *cell,
                       json_t *object, struct error *error)
{
    json_t *value = cell_value(&reader->style, cell, column->field, error);
    if (!value || json_is_null(value))
        return value != NULL;
    if (column->field->kind == KIND_LIST)
        set_element(object, column, value);
    else
        json_object_set_new(object, column->field->name, value);
    return true;
}

static bool take_cell(struct csv_reader *reader, const struct csv_column *column, const char *cell,
                      json_t *object, struct error *error)
{
    int64_t wall_ms = 0;
    /* An apostrophe is how a spreadsheet is told that a cell is text. */
    cell += *cell == '\'';
    if (!*cell && (column->role == ROLE_TIME || column->role == ROLE_PACK))
        return failure(error, ERROR_INVALID, "it is empty");
    switch (column->role) {
    case ROLE_NONE:
        break;
    case ROLE_TIME:
        if (!cell_time(&reader->style, cell, &wall_ms, error))
            return false;
        json_object_set_new(object, "time", json_time(wall_ms));
        break;
    case ROLE_PACK:
        json_object_set_new(object, "pack", json_text(cell));
        break;
    case ROLE_STATISTIC:
        if (!strcasecmp(cell, "min") || !strcasecmp(cell, "mean") || !strcasecmp(cell, "max"))
            json_object_set_new(object, "statistic", json_text(cell));
        break;
    case ROLE_FIELD:
        return take_field(reader, column, cell, object, error);
    }
    return true;
}

static json_t *take_sample(struct csv_reader *reader, struct error *error)
{
    for (size_t i = 0; i < reader->column_count; i++)
        if (reader->columns[i].role == ROLE_FIELD)
            cell_study(&reader->style, reader->cells[i], reader->columns[i].field);

    json_t *object = json_object();
    for (size_t i = 0; i < reader->column_count; i++) {
        if (!take_cell(reader, &reader->columns[i], reader->cells[i], object, error)) {
            error_prefix(error, "column \"%s\": ", reader->columns[i].name);
            json_decref(object);
            return NULL;
        }
    }
    return object;
}

static bool cut_whole_row(struct csv_reader *reader, struct lines *lines, struct error *error)
{
    enum csv_cut result = CSV_CUT;
    while ((result = cut_row(reader, reader->delimiter)) == CSV_QUOTE_OPEN) {
        const char *line = NULL;
        if (!lines_next(lines, &line, error))
            return false;
        if (!line || !add_line(reader, " ") || !add_line(reader, line))
            return failure(error, ERROR_INVALID, "a quote is never closed in the row \"%.40s...\"",
                           reader->row);
    }
    return result == CSV_CUT ||
           failure(error, ERROR_INVALID, "cell %zu goes on after its closing quote", reader->cell_count + 1);
}

/* Up to the last that is not empty. */
static size_t cells_in_use(const struct csv_reader *reader)
{
    size_t count = reader->cell_count;
    while (count > 0 && count <= COLUMNS_MAX && !*reader->cells[count - 1])
        count--;
    return count;
}

bool csv_reader_take(struct csv_reader *reader, struct lines *lines, const char *line, json_t **object,
                     struct error *error)
{
    *object = NULL;
    reader->row[0] = '\0';
    if (!add_line(reader, line))
        return failure(error, ERROR_INVALID, "the row is too long");
    if (!reader->delimiter)
        return seek_heading(reader, error);
    if (!cut_whole_row(reader, lines, error))
        return false;
    size_t used = cells_in_use(reader);
    if (used == 0)
        return true;
    if (is_heading(reader))
        return take_heading(reader, error);
    if (reader->cell_count < reader->column_count || used > reader->column_count)
        return failure(error, ERROR_INVALID, "the heading has %zu columns, and this row %zu: %s",
                       reader->column_count, reader->cell_count,
                       used > reader->column_count ? "is a decimal comma or a text not in quotes?"
                                                   : "it is cut short, or is no sample");
    *object = take_sample(reader, error);
    return *object != NULL;
}
