#include "cmd/bmsctl/replay/cells.h"

#include "cmd/bmsctl/print/csv.h"
#include "cmd/bmsctl/print/output.h"
#include "lib/base/number.h"
#include "lib/base/text.h"

#include <ctype.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

#define DIGITS "0123456789"
/* Spreadsheets count days from 30 December 1899. The most is in the year 2118. */
#define DAY_OF_1970 25569
#define DAY_MOST 80000
#define SECONDS_MOST 1e11

/* Whether the text has the form of 1,234,567 up to `end`, for that separator. */
static bool is_grouped(const char *text, const char *end, char separator)
{
    text += *text == '-' || *text == '+';
    size_t first = strspn(text, DIGITS);
    if (first < 1 || first > 3 || *text == '0')
        return false;
    for (text += first; text < end; text += 4)
        if (*text != separator || strspn(text + 1, DIGITS) != 3)
            return false;
    return true;
}

/* Reads the text with this decimal mark, allowing the other, a space or an apostrophe between thousands. */
static bool parse_with_mark(const char *text, char mark, int64_t *milli)
{
    char plain[NUMBER_TEXT_SIZE] = "";
    const char *fraction = strchrnul(text, mark), *separator = strpbrk(text, mark == '.' ? ", '" : ". '");
    if (strlen(text) >= sizeof plain ||
        (separator && (separator > fraction || !is_grouped(text, fraction, *separator))))
        return false;
    for (char *to = plain; *text; text++)
        if (text >= fraction || !separator || *text != *separator)
            *to++ = (char)(text == fraction ? '.' : *text);
    return milli_parse(plain, milli);
}

static bool is_possible(const struct field *field, int64_t milli)
{
    if (field->kind == KIND_COUNT)
        return milli % 1000 == 0;
    return field->least == field->most || (milli >= field->least && milli <= field->most);
}

/* A format may have added the field's own unit. */
static void drop_unit(char *text, const struct field *field)
{
    size_t length = strlen(text), unit = strlen(field->unit);
    if (length <= unit || strcasecmp(text + length - unit, field->unit) != 0)
        return;
    for (length -= unit; length > 0 && text[length - 1] == ' ';)
        length--;
    text[length] = '\0';
}

/* Accounting formats write -12.5 as (12.5) or as 12.5-. */
static void move_minus_forward(char *text)
{
    size_t length = strlen(text);
    if (length > 2 && text[0] == '(' && text[length - 1] == ')') {
        text[length - 1] = '\0';
        text[0] = '-';
    } else if (length > 1 && text[length - 1] == '-') {
        memmove(text + 1, text, length - 1);
        text[0] = '-';
    }
}

/* The readings of a number by either mark. Of two that differ, a physically impossible one does not count. */
struct readings {
    bool by_point, by_comma;
    int64_t point_milli, comma_milli;
};

static struct readings read_both_ways(const char *cell, const struct field *field)
{
    struct readings read = {0};
    char text[NAME_SIZE];
    if (!text_copy(text, sizeof text, cell))
        return read;
    drop_unit(text, field);
    move_minus_forward(text);
    read.by_point = parse_with_mark(text, '.', &read.point_milli);
    read.by_comma = parse_with_mark(text, ',', &read.comma_milli);
    if (read.by_point && read.by_comma &&
        is_possible(field, read.point_milli) != is_possible(field, read.comma_milli)) {
        read.by_point = is_possible(field, read.point_milli);
        read.by_comma = !read.by_point;
    }
    return read;
}

static bool is_number(const struct field *field)
{
    return field->kind == KIND_QUANTITY || field->kind == KIND_COUNT || field->kind == KIND_LIST;
}

void cell_study(struct cell_style *style, const char *text, const struct field *field)
{
    if (style->decimal_mark || !is_number(field))
        return;
    struct readings read = read_both_ways(text, field);
    if (read.by_point != read.by_comma)
        style->decimal_mark = read.by_point ? '.' : ',';
}

static json_t *number_value(const struct cell_style *style, const char *text, const struct field *field,
                            struct error *error)
{
    struct readings read = read_both_ways(text, field);
    if (!read.by_point && !read.by_comma) {
        error_set(error, ERROR_INVALID, "\"%s\" is not a number", text);
        return NULL;
    }
    if (!read.by_point || (read.by_comma && style->decimal_mark == ','))
        return json_milli(read.comma_milli);
    /* Until a file shows otherwise, a point is what history wrote. */
    if (style->decimal_mark || !read.by_comma || !strchr(text, ','))
        return json_milli(read.point_milli);
    error_set(error, ERROR_INVALID,
              "the comma in \"%s\" could mark decimals or thousands: save the file with decimal points",
              text);
    return NULL;
}

/* A spreadsheet writes these in its user's language. */
static json_t *boolean_value(const char *text, struct error *error)
{
    static const char *const words[][2] = {
        {"false", "true"},  {"0", "1"},
        {"no", "yes"},      {"off", "on"},
        {"falsch", "wahr"}, {"faux", "vrai"},
        {"onwaar", "waar"}, {"falso", "verdadero"},
        {"falso", "vero"},  {"falso", "verdadeiro"},
        {"falskt", "sant"},
    };
    for (size_t i = 0; i < COUNT_OF(words); i++)
        for (size_t value = 0; value < 2; value++)
            if (strcasecmp(text, words[i][value]) == 0)
                return json_boolean(value);
    error_set(error, ERROR_INVALID, "\"%s\" is neither true nor false", text);
    return NULL;
}

/* What is wrong with the words is left to sample_from_json(). */
static json_t *words_value(const char *text, const struct field *field)
{
    char *copy = xstrdup(text), *rest = NULL;
    for (char *at = copy; *at; at++)
        *at = (char)tolower((unsigned char)*at);
    json_t *value = field->kind == KIND_STATE ? json_text(copy) : json_array();
    if (json_is_array(value) && strcmp(copy, CSV_EMPTY_LIST) != 0) {
        for (char *word = strtok_r(copy, " ", &rest); word; word = strtok_r(NULL, " ", &rest)) {
            int64_t milli = 0;
            bool number = field->kind == KIND_CELL_SET &&
                          (parse_with_mark(word, '.', &milli) || parse_with_mark(word, ',', &milli));
            json_array_append_new(value, number ? json_milli(milli) : json_text(word));
        }
    }
    free(copy);
    return value;
}

json_t *cell_value(const struct cell_style *style, const char *text, const struct field *field,
                   struct error *error)
{
    static const char *const unknowns[] = {"", "-", "n/a", "#n/a", "na", "nan", "null"};
    for (size_t i = 0; i < COUNT_OF(unknowns); i++)
        if (strcasecmp(text, unknowns[i]) == 0)
            return json_null();
    if (is_number(field))
        return number_value(style, text, field, error);
    return field->kind == KIND_BOOLEAN ? boolean_value(text, error) : words_value(text, field);
}

/* Not in thousandths: a second is 0.00001 days. */
static bool parse_plain_number(const char *text, double *number)
{
    char plain[NUMBER_TEXT_SIZE], *end = NULL;
    if (!*text || text[strspn(text, DIGITS ".,")] || !text_copy(plain, sizeof plain, text))
        return false;
    char *comma = strchr(plain, ',');
    if (comma)
        *comma = '.';
    *number = strtod(plain, &end);
    return !*end && *number < SECONDS_MOST;
}

static int64_t time_of_number(struct cell_style *style, double number)
{
    if (style->time_number == TIME_NUMBER_UNKNOWN)
        style->time_number =
            number >= DAY_OF_1970 && number < DAY_MOST ? TIME_NUMBER_DAYS : TIME_NUMBER_SECONDS;
    if (style->time_number == TIME_NUMBER_DAYS && number < DAY_MOST)
        return llround((number - DAY_OF_1970) * (double)MS_PER_DAY);
    return llround(number * MS_PER_S);
}

bool cell_time(struct cell_style *style, const char *text, int64_t *wall_ms, struct error *error)
{
    double number = 0;
    if (parse_plain_number(text, &number)) {
        *wall_ms = time_of_number(style, number);
        return true;
    }
    struct written_time time;
    bool ambiguous = false;
    if (!calendar_parse(text, &style->date_order, &time, &ambiguous, error)) {
        text_append(error->message, sizeof error->message,
                    ambiguous ? ": say which with --dates dmy or --dates mdy"
                              : ": write it like 2026-03-01 12:00:02, with the same order in every row");
        return false;
    }
    if (!time.has_seconds)
        return failure(
            error, ERROR_INVALID,
            "\"%s\" has lost its seconds, which the rules' delays need: give the column the format "
            "YYYY-MM-DD hh:mm:ss and save it again",
            text);
    if (!time.has_zone && !style->zone_missed)
        print_notice("times without a zone are taken as UTC, in which history writes them");
    style->zone_missed |= !time.has_zone;
    *wall_ms = time.ms;
    return true;
}
