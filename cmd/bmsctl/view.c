#include "cmd/bmsctl/view.h"

#include "lib/base/number.h"
#include "lib/base/text.h"

#include <stdio.h>
#include <string.h>

#define LABEL_COLUMNS 16
#define LINE_SIZE 2048
#define ELEMENTS_A_LINE 4

/* A line is left out if none of its fields is known. */
struct summary_line {
    const char *label;
    struct {
        const char *before; /* NULL ends the list */
        enum field_id id;
    } parts[4];
};

static const struct summary_line main_lines[] = {
    {"State", {{"", FIELD_STATE}}}, {"Voltage", {{"", FIELD_VOLTAGE}}}, {"Current", {{"", FIELD_CURRENT}}},
    {"Power", {{"", FIELD_POWER}}}, {"Charge", {{"", FIELD_SOC}}},
};

static const struct summary_line further_lines[] = {
    {"Capacity", {{"remaining ", FIELD_REMAINING}, {"full ", FIELD_FULL}, {"design ", FIELD_DESIGN}}},
    {"Wear", {{"health ", FIELD_SOH}, {"cycles ", FIELD_CYCLES}}},
    {"Switches", {{"charge ", FIELD_CHARGE_ENABLED}, {"discharge ", FIELD_DISCHARGE_ENABLED}}},
    {"Charge limit", {{"", FIELD_CHARGE_VOLTAGE_LIMIT}, {"", FIELD_CHARGE_CURRENT_LIMIT}}},
    {"Discharge limit", {{"", FIELD_DISCHARGE_VOLTAGE_LIMIT}, {"", FIELD_DISCHARGE_CURRENT_LIMIT}}},
};

static const struct summary_line cells_line = {
    "Cells", {{"lowest ", FIELD_CELL_MIN}, {"highest ", FIELD_CELL_MAX}, {"spread ", FIELD_CELL_SPREAD}}};
static const struct summary_line probes_line = {
    "Probes", {{"lowest ", FIELD_TEMPERATURE_MIN}, {"highest ", FIELD_TEMPERATURE_MAX}}};
static const struct summary_line board_probes_line = {
    "Other probes", {{"MOSFET ", FIELD_MOS_TEMPERATURE}, {"ambient ", FIELD_AMBIENT_TEMPERATURE}}};

static json_t *field_in(const json_t *sample, enum field_id id)
{
    json_t *value = json_object_get(sample, field_of(id)->name);

    return json_is_null(value) ? NULL : value;
}

const char *view_element(const json_t *value, enum field_id id, bool with_unit, char text[VALUE_TEXT_SIZE])
{
    const struct field *field = field_of(id);
    int64_t milli;

    if (json_is_boolean(value)) {
        text_copy(text, VALUE_TEXT_SIZE, json_is_true(value) ? "on" : "off");
    } else if (json_is_string(value)) {
        text_copy(text, VALUE_TEXT_SIZE, json_string_value(value));
    } else if (json_is_number(value) && json_to_milli(value, &milli)) {
        milli_format(milli, field->decimals, text);
        if (with_unit && *field->unit)
            text_append(text, VALUE_TEXT_SIZE, " %s", field->unit);
    } else {
        text_copy(text, VALUE_TEXT_SIZE, UNKNOWN_TEXT);
    }
    return text;
}

const char *view_value(const json_t *sample, enum field_id id, bool with_unit, char text[VALUE_TEXT_SIZE])
{
    return view_element(field_in(sample, id), id, with_unit, text);
}

const char *view_seconds(const json_t *seconds, const char *otherwise, char text[TIME_TEXT_SIZE])
{
    int64_t ms;

    return json_is_number(seconds) && json_to_milli(seconds, &ms) ? duration_format(ms, text) : otherwise;
}

void view_line(const char *label, enum colour colour, const char *text)
{
    printf("  %-*s", LABEL_COLUMNS, label);
    print_wrapped(LABEL_COLUMNS + 2, colour, text);
}

static void print_summary(const json_t *sample, const struct summary_line *line, bool always)
{
    char text[LINE_SIZE] = "", value[VALUE_TEXT_SIZE];
    enum colour colour = COLOUR_NONE;
    bool known = false;

    for (size_t i = 0; line->parts[i].before; i++) {
        enum field_id id = line->parts[i].id;

        known = known || field_in(sample, id);
        if (json_is_false(field_in(sample, id)))
            colour = COLOUR_WARNING;
        text_append(text, sizeof text, "%s%s%s", i ? ", " : "", line->parts[i].before,
                    view_value(sample, id, true, value));
    }
    if (known || always)
        view_line(line->label, colour, known ? text : UNKNOWN_TEXT);
}

/* "min" or "max" beside the extremes, where they differ. */
static const char *extreme_mark(const json_t *value, const json_t *lowest, const json_t *highest)
{
    if (!json_is_number(value) || json_number_value(lowest) == json_number_value(highest))
        return "";
    if (json_number_value(value) == json_number_value(lowest))
        return "min";
    return json_number_value(value) == json_number_value(highest) ? "max" : "";
}

static void print_series(const json_t *sample, enum field_id id, enum field_id lowest, enum field_id highest)
{
    const json_t *list = field_in(sample, id);
    size_t count = json_array_size(list);

    for (size_t i = 0; i < count; i++) {
        const json_t *element = json_array_get(list, i);
        const char *mark = extreme_mark(element, field_in(sample, lowest), field_in(sample, highest));
        bool ends_line = (i + 1) % ELEMENTS_A_LINE == 0 || i + 1 == count;
        char value[VALUE_TEXT_SIZE];

        printf("%*s", i % ELEMENTS_A_LINE ? 2 : LABEL_COLUMNS + 2, "");
        print_coloured(COLOUR_FAINT, "%2zu:", i + 1);
        print_coloured(*mark ? COLOUR_HEADING : COLOUR_NONE, " %5s", view_element(element, id, false, value));
        if (*mark || !ends_line)
            printf(" %3s", mark);
        if (ends_line)
            putchar('\n');
    }
}

/* A list of names or cell numbers, if the board reports it. */
static void print_list(const json_t *sample, enum field_id id, const char *label, enum colour colour)
{
    const json_t *list = field_in(sample, id);
    char text[LINE_SIZE] = "";

    for (size_t i = 0; i < json_array_size(list); i++) {
        const json_t *item = json_array_get(list, i);

        if (json_is_string(item))
            text_append(text, sizeof text, "%s%s", i ? ", " : "", json_string_value(item));
        else
            text_append(text, sizeof text, "%s%" JSON_INTEGER_FORMAT, i ? ", " : "cell ",
                        json_integer_value(item));
    }
    if (list)
        view_line(label, *text ? colour : COLOUR_NONE, *text ? text : "none");
}

void view_sample(const json_t *sample)
{
    for (size_t i = 0; i < COUNT_OF(main_lines); i++)
        print_summary(sample, &main_lines[i], true);
    for (size_t i = 0; i < COUNT_OF(further_lines); i++)
        print_summary(sample, &further_lines[i], false);
    print_summary(sample, &cells_line, true);
    print_series(sample, FIELD_CELLS, FIELD_CELL_MIN, FIELD_CELL_MAX);
    print_list(sample, FIELD_BALANCING, "Balancing", COLOUR_NONE);
    print_summary(sample, &probes_line, true);
    print_series(sample, FIELD_TEMPERATURES, FIELD_TEMPERATURE_MIN, FIELD_TEMPERATURE_MAX);
    print_summary(sample, &board_probes_line, false);
    print_list(sample, FIELD_PROTECTIONS, "Protections", COLOUR_BAD);
    print_list(sample, FIELD_WARNINGS, "Warnings", COLOUR_WARNING);
}

enum colour view_alarm(const json_t *alarm, char text[ALARM_TEXT_SIZE])
{
    static const enum colour colours[] = {
        [SEVERITY_INFO] = COLOUR_NONE, [SEVERITY_WARNING] = COLOUR_WARNING, [SEVERITY_CRITICAL] = COLOUR_BAD};
    struct alarm parsed;
    struct error error;

    /* A newer daemon may know fields or severities that we do not. Its alarm is still shown. */
    if (!alarm_from_json(alarm, &parsed, &error)) {
        text_copy(text, ALARM_TEXT_SIZE, json_get_text(alarm, "name", UNKNOWN_TEXT));
        return COLOUR_BAD;
    }
    alarm_describe(&parsed, text);
    return colours[parsed.severity];
}
