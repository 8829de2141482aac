/* A result, for people. */
#include "cmd/bmsctl/change/change.h"
#include "cmd/bmsctl/print/output.h"

#include <stdio.h>
#include <stdlib.h>

static void print_value(const json_t *value)
{
    if (!value || json_is_null(value)) {
        fputs("unknown", stdout);
    } else if (json_is_boolean(value)) {
        fputs(json_is_true(value) ? "on" : "off", stdout);
    } else {
        char *text = text_of_json(value);
        print_coloured(COLOUR_NONE, "%s", text);
        free(text);
    }
}

static void print_remark(enum colour colour, const char *label, const char *text)
{
    if (!text)
        return;
    print_coloured(colour, "  %s: ", label);
    print_wrapped(text_columns(label) + 4, COLOUR_NONE, text);
}

void change_show(const json_t *result)
{
    const json_t *changes = json_object_get(result, "changes"),
                 *warnings = json_object_get(result, "warnings");
    char label[RESULT_LABEL_SIZE];

    print_coloured(COLOUR_HEADING, "%s: ", result_label(result, label));
    print_coloured(result_is_good(result) ? COLOUR_GOOD : COLOUR_BAD, "%s",
                   json_get_text(result, "outcome", UNKNOWN_TEXT));
    if (json_get_text(result, "serial_number", NULL))
        print_coloured(COLOUR_NONE, ", serial number %s", json_get_text(result, "serial_number", NULL));
    putchar('\n');
    for (size_t i = 0; i < json_array_size(changes); i++) {
        const json_t *change = json_array_get(changes, i);
        print_coloured(COLOUR_NONE, "  %s%s: ", result_is_good(result) ? "" : "asked for ",
                       json_get_text(change, "name", UNKNOWN_TEXT));
        print_value(json_object_get(change, "old"));
        fputs(" -> ", stdout);
        print_value(json_object_get(change, "new"));
        putchar('\n');
    }
    for (size_t i = 0; i < json_array_size(warnings); i++)
        print_remark(COLOUR_WARNING, "warning", json_string_value(json_array_get(warnings, i)));
    print_remark(COLOUR_BAD, "reason", json_get_text(json_object_get(result, "error"), "message", NULL));
}
