#include "cmd/bmsctl/history/csv.h"
#include "cmd/bmsctl/history/records.h"
#include "cmd/bmsctl/print/table.h"
#include "cmd/bmsctl/print/view.h"
#include "cmd/bmsctl/source/source.h"
#include "lib/base/text.h"

#include <string.h>

/* Of a summary, the extremes show its extremes and the rest its means. */
static const struct {
    enum field_id id;
    const char *heading, *statistic;
} shown[] = {
    {FIELD_VOLTAGE, "V", NULL},       {FIELD_CURRENT, "A", NULL},        {FIELD_SOC, "%", NULL},
    {FIELD_CELL_MIN, "LOW V", "min"}, {FIELD_CELL_MAX, "HIGH V", "max"}, {FIELD_TEMPERATURE_MAX, "°C", "max"},
};

struct listing {
    const char *key;
    bool any;
};

static void add_notes(struct table *table, const json_t *row)
{
    const json_t *alarms = json_object_get(row, "alarms"), *interval = json_object_get(row, "interval_s");
    char notes[ALARM_TEXT_SIZE] = "", length[TIME_TEXT_SIZE];

    if (interval)
        text_append(notes, sizeof notes, "(%s)", view_seconds(interval, UNKNOWN_TEXT, length));
    for (size_t i = 0; i < json_array_size(alarms); i++) {
        const char *name = json_string_value(json_array_get(alarms, i));
        text_append(notes, sizeof notes, "%s%s", notes[0] ? " " : "", name ? name : UNKNOWN_TEXT);
    }
    table_add(table, json_array_size(alarms) ? COLOUR_WARNING : COLOUR_FAINT, "%s", notes);
}

static void print_page(const json_t *rows, void *context)
{
    struct listing *listing = context;
    struct column columns[COUNT_OF(shown) + 4] = {
        {"TIME", false}, {strcmp(listing->key, "bank") == 0 ? "BANK" : "PACK", false}};
    for (size_t i = 0; i < COUNT_OF(shown); i++)
        columns[i + 2] = (struct column){shown[i].heading, true};
    columns[COUNT_OF(shown) + 2].heading = "ALARMS";

    struct table *table = table_new(columns);
    for (size_t i = 0; i < json_array_size(rows); i++) {
        const json_t *row = json_array_get(rows, i);
        char time[TIME_TEXT_SIZE], value[VALUE_TEXT_SIZE];
        table_add(table, COLOUR_NONE, "%s", local_time_of(row, time));
        table_add(table, COLOUR_NONE, "%s", json_get_text(row, listing->key, UNKNOWN_TEXT));
        for (size_t j = 0; j < COUNT_OF(shown); j++) {
            const json_t *extremes = shown[j].statistic ? json_object_get(row, shown[j].statistic) : NULL;
            table_add(table, COLOUR_NONE, "%s",
                      view_value(extremes ? extremes : row, shown[j].id, false, value));
        }
        add_notes(table, row);
    }
    table_finish(table);
    listing->any = true;
}

/* The heading goes out with the first page, which lacks a larger pack that was added later. */
static void widen_for_present_packs(const struct invocation *invocation, struct history_csv *csv)
{
    struct error ignored; /* the query itself will meet whatever matters of it */
    json_t *status = source_status(invocation, argument_at(invocation, 0), false, &ignored);
    const json_t *packs = json_object_get(status, "packs");
    for (size_t i = 0; i < json_array_size(packs); i++)
        history_csv_widen(csv, json_object_get(json_array_get(packs, i), "sample"));
    json_decref(status);
}

static bool print_csv(const struct invocation *invocation, json_t *request, const char *key,
                      struct error *error)
{
    struct history_csv csv = {.writer = {.file = stdout}, .key = key};
    if (!option_given(invocation, "bank"))
        widen_for_present_packs(invocation, &csv);
    if (!records_fetch(invocation, request, &csv.key, history_csv_page, &csv, error))
        return false;
    if (!csv.headed)
        history_csv_heading(&csv);
    return true;
}

static bool run(const struct invocation *invocation, struct error *error)
{
    struct listing listing = {.key = records_key(invocation, error)};
    if (!listing.key)
        return false;
    const char *resolution = option_text(invocation, "resolution");
    json_t *request =
        json_pack("{ss so*}", "command", "history", "resolution", resolution ? json_text(resolution) : NULL);
    if (option_given(invocation, "csv"))
        return print_csv(invocation, request, listing.key, error);
    if (!records_fetch(invocation, request, &listing.key, invocation->json ? page_print_json : print_page,
                       &listing, error))
        return false;
    if (!invocation->json && !listing.any)
        puts("No samples are kept for that time.");
    return true;
}

static const struct option_spec history_options[] = {
    {"resolution", "KIND", "raw, summary, or auto: summaries only where the samples have expired"},
    {0},
};

const struct command history_command = {
    .name = "history",
    .usage = "[PACK] [--since T] [--until T] [--csv]",
    .summary = "list the samples that bmsd has kept",
    .help =
        "Lists the kept samples of a pack, of a bank, or of all packs, oldest first. The table has the main "
        "values; --csv and --json have them all. Older times have a summary of each interval, whose "
        "length the table gives in brackets.\n\n" RANGE_HELP "\n\n"
        "  bmsctl history shed --since yesterday --until today --csv > shed.csv",
    .options = {range_options, record_options, history_options, daemon_options},
    .most_arguments = 1,
    .run = run,
};
