#include "cmd/bmsctl/param/show.h"

#include "cmd/bmsctl/change/change.h"
#include "cmd/bmsctl/print/table.h"
#include "lib/base/text.h"
#include "lib/change/result.h"
#include "lib/param/file.h"
#include "lib/param/value.h"
#include "lib/param/vocabulary.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static void add_value(struct table *table, const char *name, const json_t *value)
{
    char text[PARAM_TEXT_SIZE];
    const char *unit = json_is_number(value) ? param_unit(name) : "";

    table_add(table, COLOUR_NONE, "%s%s%s", param_json_text(value, text), *unit ? " " : "", unit);
}

static void add_range(struct table *table, const json_t *details)
{
    const char *access = json_get_text(details, "access", "");
    const char *own = strcmp(access, "own") == 0 ? ", never copied" : "";
    char least[PARAM_TEXT_SIZE], most[PARAM_TEXT_SIZE], step[PARAM_TEXT_SIZE];

    if (strcmp(access, "read_only") == 0)
        table_add(table, COLOUR_FAINT, "read-only");
    else if (!json_object_get(details, "min"))
        table_add(table, COLOUR_NONE, "true or false%s", own);
    else
        table_add(table, COLOUR_NONE, "%s to %s by %s%s",
                  param_json_text(json_object_get(details, "min"), least),
                  param_json_text(json_object_get(details, "max"), most),
                  param_json_text(json_object_get(details, "step"), step), own);
}

void param_show_list(const json_t *result, bool several)
{
    static const struct column columns[] = {{"NAME", false}, {"VALUE", true}, {"TAKES", false}, {0}};
    struct table *table = table_new(columns);
    json_t *parameters = json_object_get(result, "parameters"), *value;
    const char *name;
    char label[RESULT_LABEL_SIZE];

    if (several) {
        print_coloured(COLOUR_HEADING, "%s:", result_label(result, label));
        putchar('\n');
    }
    json_object_foreach (parameters, name, value) {
        const json_t *details = json_object_get(json_object_get(result, "details"), name);
        table_add(table, COLOUR_NONE, "%s", name);
        add_value(table, name, value);
        add_range(table, details);
        table_remark(table, COLOUR_FAINT, json_get_text(details, "meaning", NULL));
        table_remark(table, COLOUR_FAINT, json_get_text(details, "note", NULL));
    }
    table_finish(table);
}

void param_show_values(const json_t *result, bool several)
{
    json_t *parameters = json_object_get(result, "parameters"), *value;
    const char *name;
    char label[RESULT_LABEL_SIZE], text[PARAM_TEXT_SIZE];

    json_object_foreach (parameters, name, value) {
        if (several)
            print_coloured(COLOUR_HEADING, "%s ", result_label(result, label));
        print_coloured(COLOUR_NONE, "%s=%s", name, param_json_text(value, text));
        putchar('\n');
    }
}

void param_show_file(const json_t *result, bool several)
{
    char *text = param_file_format(result);

    printf("%s%s", several ? "---\n" : "", text);
    free(text);
}

/* A list of {"name", "old", `new_key`}. */
static void print_pairs(const struct column columns[], const json_t *list, const char *new_key)
{
    struct table *table = table_new(columns);

    for (size_t i = 0; i < json_array_size(list); i++) {
        const json_t *entry = json_array_get(list, i);
        const char *name = json_get_text(entry, "name", UNKNOWN_TEXT);
        table_add(table, COLOUR_NONE, "  %s", name);
        add_value(table, name, json_object_get(entry, "old"));
        add_value(table, name, json_object_get(entry, new_key));
    }
    table_finish(table);
}

void param_show_differences(const json_t *result, UNUSED bool several)
{
    static const struct column columns[] = {{"  NAME", false}, {"BOARD", true}, {"WANTED", true}, {0}};
    const json_t *changes = json_object_get(result, "changes");
    size_t count = json_array_size(changes);
    char label[RESULT_LABEL_SIZE];

    print_coloured(COLOUR_HEADING, "%s: ", result_label(result, label));
    if (count == 0)
        print_coloured(COLOUR_GOOD, "no differences");
    else
        print_coloured(COLOUR_WARNING, "%zu difference%s", count, plural_s(count));
    putchar('\n');
    if (count > 0)
        print_pairs(columns, changes, "new");
}

void param_show_change(const json_t *result, UNUSED void *context)
{
    static const struct column columns[] = {{"  NAME", false}, {"BEFORE", true}, {"NOW", true}, {0}};
    const char *backup = json_get_text(result, "backup", NULL);

    change_show(result);
    if (!result_is_good(result) && json_array_size(json_object_get(result, "board")) > 0)
        print_pairs(columns, json_object_get(result, "board"), "now");
    if (backup) {
        print_coloured(COLOUR_NONE, "  backup: %s", backup);
        putchar('\n');
    }
}

void param_show_trouble(const json_t *result)
{
    const json_t *warnings = json_object_get(result, "warnings");
    const char *reason = json_get_text(json_object_get(result, "error"), "message", NULL);
    char label[RESULT_LABEL_SIZE];

    fflush(stdout);
    for (size_t i = 0; i < json_array_size(warnings); i++)
        if (json_is_string(json_array_get(warnings, i)))
            print_notice("%s: %s", result_label(result, label),
                         json_string_value(json_array_get(warnings, i)));
    if (reason)
        print_notice("%s: %s", result_label(result, label), reason);
}
