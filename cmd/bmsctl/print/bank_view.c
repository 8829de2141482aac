#include "cmd/bmsctl/print/bank_view.h"

#include "cmd/bmsctl/print/table.h"
#include "cmd/bmsctl/print/view.h"
#include "lib/base/text.h"

#include <stdio.h>

#define LINE_SIZE 2048

static const struct column columns[] = {
    {"BANK", false}, {"STATE", false},    {"SOC %", true},
    {"VOLTS", true}, {"AMPS", true},      {"AH LEFT", true},
    {"PACKS", true}, {"TIME LEFT", true}, {0},
};
static const enum field_id fields[] = {FIELD_SOC, FIELD_VOLTAGE, FIELD_CURRENT, FIELD_REMAINING};

static void add_row(struct table *table, const json_t *bank)
{
    const json_t *sample = json_object_get(bank, "sample"), *alarms = json_object_get(bank, "alarms");
    const json_t *missing = json_object_get(bank, "missing");
    const json_t *to_empty = json_object_get(sample, field_of(FIELD_TIME_TO_EMPTY)->name);
    size_t total = json_array_size(json_object_get(bank, "packs"));
    char text[LINE_SIZE];

    table_add(table, COLOUR_NONE, "%s", json_get_text(bank, "bank", UNKNOWN_TEXT));
    if (json_get_flag(bank, "online"))
        table_add(table, COLOUR_GOOD, "%s", json_get_text(sample, "state", "online"));
    else
        table_add(table, COLOUR_BAD, "offline");
    for (size_t i = 0; i < COUNT_OF(fields); i++)
        table_add(table, COLOUR_NONE, "%s", view_value(sample, fields[i], false, text));
    table_add(table, json_array_size(missing) ? COLOUR_WARNING : COLOUR_NONE, "%zu/%zu",
              total - json_array_size(missing) - json_array_size(json_object_get(bank, "shut_down")), total);
    table_add(table, COLOUR_NONE, "%s",
              view_seconds(to_empty ? to_empty : json_object_get(sample, field_of(FIELD_TIME_TO_FULL)->name),
                           UNKNOWN_TEXT, text));

    text_copy(text, sizeof text, "missing: ");
    view_append_names(text, sizeof text, missing, ", ");
    table_remark(table, COLOUR_WARNING, json_array_size(missing) ? text : NULL);
    view_alarm_remarks(table, alarms);
}

void bank_view_table(const json_t *banks)
{
    if (json_array_size(banks) == 0)
        return;
    struct table *table = table_new(columns);
    for (size_t i = 0; i < json_array_size(banks); i++)
        add_row(table, json_array_get(banks, i));
    table_finish(table);
    putchar('\n');
}

static void print_names(const char *label, const json_t *names, const char *separator)
{
    char text[LINE_SIZE] = "";

    view_append_names(text, sizeof text, names, separator);
    view_line(label, COLOUR_NONE, text);
}

void bank_view_one(const json_t *bank)
{
    const json_t *strings = json_object_get(bank, "strings");

    view_subject(bank);
    putchar('\n');
    if (!json_is_array(strings))
        print_names("In parallel", json_object_get(bank, "packs"), ", ");
    for (size_t i = 0; i < json_array_size(strings); i++)
        print_names(i ? "" : "Strings", json_array_get(strings, i), " + ");
}
