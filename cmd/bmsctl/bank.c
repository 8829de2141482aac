#include "cmd/bmsctl/print/table.h"
#include "cmd/bmsctl/print/view.h"
#include "cmd/bmsctl/source/source.h"

#include <stdio.h>
#include <string.h>

static const struct column columns[] = {
    {"PACK", false}, {"VOLTS", true}, {"SOC %", true}, {"CELLS", true}, {0}};

static bool has_verdict(const json_t *result, const char *verdict)
{
    return strcmp(json_get_text(result, "verdict", ""), verdict) == 0;
}

static void print_sentences(const json_t *list, const char *label, enum colour colour)
{
    for (size_t i = 0; i < json_array_size(list); i++)
        if (json_is_string(json_array_get(list, i)))
            print_wrapped((size_t)printf("%s: ", label), colour, json_string_value(json_array_get(list, i)));
}

static void print_packs(const json_t *packs)
{
    struct table *table = table_new(columns);
    char text[VALUE_TEXT_SIZE];

    for (size_t i = 0; i < json_array_size(packs); i++) {
        const json_t *pack = json_array_get(packs, i);

        table_add(table, COLOUR_NONE, "%s", json_get_text(pack, "pack", UNKNOWN_TEXT));
        table_add(table, COLOUR_NONE, "%s", view_value(pack, FIELD_VOLTAGE, false, text));
        table_add(table, COLOUR_NONE, "%s", view_value(pack, FIELD_SOC, false, text));
        table_add(table, COLOUR_NONE, "%s",
                  view_element(json_object_get(pack, "cells"), FIELD_CELL_COUNT_DEVIATION, false, text));
    }
    table_finish(table);
}

static void print_result(const json_t *result)
{
    const char *bank = json_get_text(result, "bank", NULL);
    const json_t *spread = json_object_get(result, "voltage_spread_v");
    char text[VALUE_TEXT_SIZE];

    print_coloured(COLOUR_HEADING, "%s%s: ", bank ? "Bank " : "These packs", bank ? bank : "");
    if (has_verdict(result, "safe"))
        print_coloured(COLOUR_GOOD, "safe to join");
    else if (has_verdict(result, "unsafe"))
        print_coloured(COLOUR_BAD, "NOT safe to join");
    else
        print_coloured(COLOUR_WARNING, "cannot tell");
    if (json_is_number(spread))
        printf(", %s apart", view_element(spread, FIELD_VOLTAGE, true, text));
    putchar('\n');
    print_packs(json_object_get(result, "packs"));
    print_sentences(json_object_get(result, "problems"), "Problem", COLOUR_BAD);
    print_sentences(json_object_get(result, "notes"), "Note", COLOUR_WARNING);
}

static bool run(const struct invocation *invocation, struct error *error)
{
    if (strcmp(argument_at(invocation, 0), "check") != 0)
        return failure(error, ERROR_INVALID,
                       "usage: bmsctl bank check [BANK|PACK...]; bmsctl status BANK shows a bank");
    json_t *names = json_array();
    for (size_t i = 1; i < invocation->argument_count; i++)
        json_array_append_new(names, json_text(argument_at(invocation, i)));
    json_t *results =
        source_call(invocation, json_pack("{s:s, s:o}", "command", "bank_check", "names", names), error);
    if (!results)
        return false;

    bool unsafe = false, all_safe = true;
    for (size_t i = 0; i < json_array_size(results); i++) {
        const json_t *result = json_array_get(results, i);

        unsafe = unsafe || has_verdict(result, "unsafe");
        all_safe = all_safe && has_verdict(result, "safe");
        if (invocation->json) {
            print_json(result);
        } else {
            fputs(i ? "\n" : "", stdout);
            print_result(result);
        }
    }
    json_decref(results);
    fflush(stdout);
    if (unsafe)
        return failure(error, ERROR_REFUSED, "the packs are not safe to join");
    return all_safe ||
           failure(error, ERROR_NO_ANSWER, "not every pack's voltage is known; see bmsctl status");
}

const struct command bank_command = {
    .name = "bank",
    .usage = "check [BANK|PACK...]",
    .summary = "say whether packs are safe to put in parallel",
    .help = "Checks every bank, one bank, or the named banks and packs taken together; PACK may be a glob. "
            "They are safe to join if they are within 3 V of each other, have the same cell count and "
            "chemistry, and no board's sheet forbids it. The exit status is 0 if they are, 4 if they are "
            "not, and 3 if a pack does not answer. With --json each verdict is one line.\n\n"
            "  bmsctl bank check main spare && bmsctl switch spare discharge on",
    .options = {daemon_options},
    .least_arguments = 1,
    .most_arguments = SIZE_MAX,
    .run = run,
};
