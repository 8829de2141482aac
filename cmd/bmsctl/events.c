#include "cmd/bmsctl/history/records.h"
#include "cmd/bmsctl/print/csv.h"
#include "cmd/bmsctl/print/table.h"
#include "cmd/bmsctl/print/view.h"
#include "cmd/bmsctl/source/source.h"
#include "lib/base/text.h"

#include <stdlib.h>
#include <string.h>

#define DESCRIPTION_SIZE 1024

/* Each has a column in CSV. The table has a place of its own for the first FRAME_KEYS of them. */
static const char *const keys[] = {"time",    "time_uncertain", "seq",   "type",     "pack",   "bank",
                                   "gateway", "name",           "state", "severity", "source", "cell",
                                   "probe",   "member",         "field", "value",    "limit",  "detail"};
#define FRAME_KEYS 7

static const struct column columns[] = {{"TIME", false}, {"WHERE", false}, {"EVENT", false}, {0}};

struct listing {
    struct csv_writer writer;
    bool any;
};

/* A new object with the members other than the first `count` of `keys`. */
static json_t *other_members(const json_t *event, size_t count)
{
    json_t *others = json_deep_copy(event);
    for (size_t i = 0; i < count; i++)
        json_object_del(others, keys[i]);
    return others;
}

static void put_heading(struct csv_writer *writer)
{
    for (size_t i = 0; i < COUNT_OF(keys); i++)
        csv_put_text(writer, keys[i]);
    csv_put_text(writer, "other");
    csv_end_row(writer);
}

static void print_csv(const json_t *rows, void *context)
{
    struct listing *listing = context;
    if (!listing->any)
        put_heading(&listing->writer);
    listing->any = true;
    for (size_t i = 0; i < json_array_size(rows); i++) {
        const json_t *event = json_array_get(rows, i);
        json_t *others = other_members(event, COUNT_OF(keys));
        for (size_t j = 0; j < COUNT_OF(keys); j++)
            csv_put_value(&listing->writer, json_object_get(event, keys[j]));
        csv_put_value(&listing->writer, json_object_size(others) ? others : NULL);
        csv_end_row(&listing->writer);
        json_decref(others);
    }
}

/* Any type of event, also one of a newer daemon: "serial_number_changed: old A1, new B2". */
static void describe_members(const json_t *event, char text[DESCRIPTION_SIZE])
{
    json_t *others = other_members(event, FRAME_KEYS), *value = NULL;
    const char *key = NULL, *separator = ": ";

    text_copy(text, DESCRIPTION_SIZE, json_get_text(event, "type", UNKNOWN_TEXT));
    json_object_foreach (others, key, value) {
        if (json_is_null(value))
            continue;
        char *shown = text_of_json(value);
        text_append(text, DESCRIPTION_SIZE, "%s%s %s", separator, key, shown);
        free(shown);
        separator = ", ";
    }
    json_decref(others);
}

static void add_description(struct table *table, const json_t *event)
{
    char text[DESCRIPTION_SIZE];
    if (strcmp(json_get_text(event, "type", ""), "change") == 0) {
        const char *reason = json_get_text(json_object_get(event, "error"), "message", "");
        table_add(table, COLOUR_NONE, "%s by %s: %s%s%s", json_get_text(event, "what", UNKNOWN_TEXT),
                  json_get_text(event, "who", UNKNOWN_TEXT), json_get_text(event, "outcome", UNKNOWN_TEXT),
                  *reason ? ": " : "", reason);
        return;
    }
    if (strcmp(json_get_text(event, "type", ""), "alarm") != 0) {
        describe_members(event, text);
        table_add(table, COLOUR_NONE, "%s", text);
        return;
    }
    const char *state = json_get_text(event, "state", UNKNOWN_TEXT);
    enum colour colour = view_alarm(event, text);
    table_add(table, strcmp(state, "cleared") == 0 ? COLOUR_GOOD : colour, "%s %s %s", state,
              json_get_text(event, "severity", UNKNOWN_TEXT), text);
}

static void print_table(const json_t *rows, void *context)
{
    struct listing *listing = context;
    struct table *table = table_new(columns);
    for (size_t i = 0; i < json_array_size(rows); i++) {
        const json_t *event = json_array_get(rows, i);
        char time[TIME_TEXT_SIZE];
        table_add(table, COLOUR_NONE, "%s", local_time_of(event, time));
        table_add(table, COLOUR_NONE, "%s",
                  json_get_text(event, "pack", json_get_text(event, "bank", "gateway")));
        add_description(table, event);
    }
    table_finish(table);
    listing->any = true;
}

static bool run(const struct invocation *invocation, struct error *error)
{
    struct listing listing = {.writer = {.file = stdout}};
    const char *key = records_key(invocation, error);
    bool csv = option_given(invocation, "csv");
    page_fn *print = csv ? print_csv : print_table;

    if (!key || !records_fetch(invocation, json_pack("{ss}", "command", "events"), &key,
                               invocation->json ? page_print_json : print, &listing, error))
        return false;
    if (!listing.any && csv)
        put_heading(&listing.writer);
    else if (!listing.any && !invocation->json)
        puts("No events are kept for that time.");
    return true;
}

const struct command events_command = {
    .name = "events",
    .usage = "[PACK] [--since T] [--until T] [--csv]",
    .summary = "list past alarms and changes",
    .help =
        "Lists the kept events, oldest first: alarms that were raised and cleared, and changes to boards. "
        "Without PACK or --bank it lists all, with the gateway's own.\n\n" RANGE_HELP "\n\n"
        "  bmsctl events 'rack-*' --since 7d",
    .options = {range_options, record_options, daemon_options},
    .most_arguments = 1,
    .run = run,
};
