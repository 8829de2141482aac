#include "cmd/bmsctl/print/view.h"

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
    } parts[5];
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
    {"Energy", {{"charged ", FIELD_CHARGED}, {"discharged ", FIELD_DISCHARGED}}},
    {"Packs",
     {{"in all ", FIELD_PACKS_TOTAL},
      {"online ", FIELD_PACKS_ONLINE},
      {"can charge ", FIELD_PACKS_CAN_CHARGE},
      {"can discharge ", FIELD_PACKS_CAN_DISCHARGE}}},
    {"Deviation",
     {{"current ", FIELD_CURRENT_DEVIATION},
      {"voltage ", FIELD_VOLTAGE_DEVIATION},
      {"charge ", FIELD_SOC_DEVIATION}}},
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

void view_append_names(char *text, size_t size, const json_t *names, const char *separator)
{
    for (size_t i = 0; i < json_array_size(names); i++)
        if (json_is_string(json_array_get(names, i)))
            text_append(text, size, "%s%s", i ? separator : "", json_string_value(json_array_get(names, i)));
}

static void print_if_any(const json_t *names, const char *label)
{
    char text[LINE_SIZE] = "";

    view_append_names(text, sizeof text, names, ", ");
    if (*text)
        view_line(label, COLOUR_WARNING, text);
}

static void print_time(const json_t *sample, enum field_id id)
{
    char text[TIME_TEXT_SIZE];

    if (field_in(sample, id))
        view_line(field_of(id)->label, COLOUR_NONE, view_seconds(field_in(sample, id), UNKNOWN_TEXT, text));
}

/* Where a bank's extremes are, from keys such as "cell_min_pack" and "cell_min_cell". */
static void print_places(const json_t *sample, const char *quantity, const char *element)
{
    static const char *const ends[][2] = {{"min", "lowest"}, {"max", "highest"}};
    char text[LINE_SIZE] = "", key[NAME_SIZE];

    for (size_t i = 0; i < COUNT_OF(ends); i++) {
        snprintf(key, sizeof key, "%s_%s_pack", quantity, ends[i][0]);
        const char *pack = json_get_text(sample, key, NULL);
        if (!pack)
            continue;
        text_append(text, sizeof text, "%s%s in %s", *text ? ", " : "", ends[i][1], pack);
        snprintf(key, sizeof key, "%s_%s_%s", quantity, ends[i][0], element);
        if (json_is_integer(json_object_get(sample, key)))
            text_append(text, sizeof text, " (%s %" JSON_INTEGER_FORMAT ")", element,
                        json_get_integer(sample, key));
    }
    if (*text)
        view_line("", COLOUR_NONE, text);
}

void view_sample(const json_t *sample)
{
    for (size_t i = 0; i < COUNT_OF(main_lines); i++)
        print_summary(sample, &main_lines[i], true);
    print_time(sample, FIELD_TIME_TO_EMPTY);
    print_time(sample, FIELD_TIME_TO_FULL);
    for (size_t i = 0; i < COUNT_OF(further_lines); i++)
        print_summary(sample, &further_lines[i], false);
    print_if_any(json_object_get(sample, "missing"), "Missing");
    if (!json_equal(json_object_get(sample, "missing"), json_object_get(sample, "left_out")))
        print_if_any(json_object_get(sample, "left_out"), "Left out");
    print_summary(sample, &cells_line, true);
    print_places(sample, "cell", "cell");
    print_series(sample, FIELD_CELLS, FIELD_CELL_MIN, FIELD_CELL_MAX);
    print_list(sample, FIELD_BALANCING, "Balancing", COLOUR_NONE);
    print_summary(sample, &probes_line, true);
    print_places(sample, "temperature", "probe");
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

enum colour view_alarm_line(const json_t *alarm, char line[ALARM_LINE_SIZE])
{
    char text[ALARM_TEXT_SIZE];
    enum colour colour = view_alarm(alarm, text);

    text_copy(line, NAME_SIZE - 1, json_get_text(alarm, "severity", UNKNOWN_TEXT));
    text_append(line, ALARM_LINE_SIZE, " %s", text);
    return colour;
}

void view_alarm_remarks(struct table *table, const json_t *alarms)
{
    char line[ALARM_LINE_SIZE];

    for (size_t i = 0; i < json_array_size(alarms); i++) {
        enum colour colour = view_alarm_line(json_array_get(alarms, i), line);
        table_remark(table, colour, line);
    }
}

const char *view_subject_name(const json_t *object)
{
    return json_get_text(object, "pack", json_get_text(object, "bank", UNKNOWN_TEXT));
}

void view_subject(const json_t *status)
{
    const json_t *alarms = json_object_get(status, "alarms");
    bool online = json_get_flag(status, "online");
    char text[ALARM_LINE_SIZE];
    const char *age = view_seconds(json_object_get(status, "age_s"), NULL, text);

    print_coloured(COLOUR_HEADING, "%s  ", view_subject_name(status));
    if (json_get_flag(status, "shut_down"))
        print_coloured(COLOUR_WARNING, "shut down");
    else
        print_coloured(online ? COLOUR_GOOD : COLOUR_BAD, "%s", online ? "online" : "offline");
    if (age)
        printf(", %sread %s ago\n", online ? "" : "last ", age);
    else
        puts(", never read");
    if (online)
        view_sample(json_object_get(status, "sample"));
    for (size_t i = 0; i < json_array_size(alarms); i++) {
        enum colour colour = view_alarm_line(json_array_get(alarms, i), text);
        view_line(i ? "" : "Alarms", colour, text);
    }
    if (json_array_size(alarms) == 0)
        view_line("Alarms", COLOUR_NONE, "none");
}
