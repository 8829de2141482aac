#include "cmd/bmsctl/history/range.h"
#include "cmd/bmsctl/print/table.h"
#include "cmd/bmsctl/source/source.h"
#include "cmd/bmsctl/track/gpx.h"
#include "lib/base/number.h"
#include "lib/position/mileage.h"

#include <stdio.h>
#include <string.h>

static const char *const leg_names[] = {[LEG_STOP] = "stop", [LEG_TRIP] = "trip", [LEG_GAP] = "gap"};

struct track {
    struct journey journey;
    bool json;
};

static void take_page(const json_t *rows, void *context)
{
    struct track *track = context;
    for (size_t i = 0; i < json_array_size(rows); i++) {
        json_t *record = json_array_get(rows, i);
        journey_add(&track->journey, record);
        if (track->json) {
            json_t *typed = json_pack("{ss}", "type", "position");
            json_object_update_missing(typed, record);
            print_json_new(typed);
        }
    }
}

static int64_t mean_speed_m_h(const struct leg *leg)
{
    int64_t ms = leg->end_ms - leg->start_ms;
    return leg->kind == LEG_TRIP && ms >= MS_PER_S ? leg->distance_m * MS_PER_HOUR / ms : FIX_UNKNOWN;
}

static json_t *speed_to_json(int64_t m_h)
{
    return m_h == FIX_UNKNOWN ? NULL : json_milli(divide_rounded(m_h, 100) * 100);
}

static json_t *leg_to_json(const struct leg *leg)
{
    json_t *object =
        json_pack("{ss so so so}", "type", leg_names[leg->kind], "start", json_time(leg->start_ms), "end",
                  json_time(leg->end_ms), "duration_s", json_milli(leg->end_ms - leg->start_ms));
    if (leg->kind == LEG_STOP)
        return place_add_to_json(leg->from, object);
    json_object_update_new(
        object, json_pack("{so so so so* so*}", "from", place_add_to_json(leg->from, json_object()), "to",
                          place_add_to_json(leg->to, json_object()), "distance_km",
                          json_milli(leg->distance_m), "mean_speed_kmh", speed_to_json(mean_speed_m_h(leg)),
                          "top_speed_kmh", speed_to_json(leg->top_speed_m_h)));
    return object;
}

static void add_number(struct table *table, int64_t milli, int decimals)
{
    char text[NUMBER_TEXT_SIZE];
    table_add(table, COLOUR_NONE, "%s", milli == FIX_UNKNOWN ? "" : milli_format(milli, decimals, text));
}

static void print_legs(const struct journey *journey)
{
    static const struct column columns[] = {
        {"START", false}, {"WHAT", false}, {"FOR", true},        {"KM", true},
        {"KM/H", true},   {"TOP", true},   {"AT, OR TO", false}, {0}};
    struct table *table = table_new(columns);
    for (size_t i = 0; i < journey->leg_count; i++) {
        const struct leg *leg = &journey->legs[i];
        char text[TIME_TEXT_SIZE], place[PLACE_TEXT_SIZE];
        table_add(table, COLOUR_NONE, "%s", local_time_format(leg->start_ms, text));
        table_add(table, leg->kind == LEG_GAP ? COLOUR_WARNING : COLOUR_NONE, "%s", leg_names[leg->kind]);
        table_add(table, COLOUR_NONE, "%s", duration_format(leg->end_ms - leg->start_ms, text));
        add_number(table, leg->kind == LEG_STOP ? FIX_UNKNOWN : leg->distance_m, 1);
        add_number(table, mean_speed_m_h(leg), 0);
        add_number(table, leg->top_speed_m_h, 0);
        table_add(table, COLOUR_NONE, "%s", place_format(leg->kind == LEG_STOP ? leg->from : leg->to, place));
    }
    table_finish(table);
}

/* In the table, or as JSON if there is none. `label` is NULL for the total. */
static void show_distance(struct table *table, const char *type, const char *label, int64_t metres)
{
    if (!table) {
        print_json_new(
            json_pack("{ss ss* so}", "type", type, "period", label, "distance_km", json_milli(metres)));
        return;
    }
    table_add(table, COLOUR_NONE, "%s", type);
    table_add(table, COLOUR_NONE, "%s", label ? label : "");
    add_number(table, metres, 1);
}

static void show_periods(const struct journey *journey, enum period period, struct table *table)
{
    char label[PERIOD_LABEL_SIZE], next[PERIOD_LABEL_SIZE];
    for (size_t i = 0; i < journey->waypoint_count;) {
        int64_t metres = 0;
        period_label(period, journey->waypoints[i].wall_ms, label);
        do
            metres += journey->waypoints[i++].travelled_m;
        while (i < journey->waypoint_count &&
               strcmp(period_label(period, journey->waypoints[i].wall_ms, next), label) == 0);
        show_distance(table, period_name(period), label, metres);
    }
}

static void show_mileage(const struct journey *journey, struct table *table)
{
    int64_t metres = 0;
    for (enum period period = 0; period < PERIOD_COUNT; period++)
        show_periods(journey, period, table);
    for (size_t i = 0; i < journey->leg_count; i++)
        metres += journey->legs[i].distance_m;
    show_distance(table, "total", NULL, metres);
}

static void print_for_people(const struct journey *journey)
{
    static const struct column columns[] = {{"MILEAGE", false}, {"", false}, {"KM", true}, {0}};
    if (!journey->waypoint_count) {
        puts("No fixes are kept for that time. They need gpsd, and \"position:\" in bmsd.yaml.");
        return;
    }
    print_legs(journey);
    putchar('\n');
    struct table *table = table_new(columns);
    show_mileage(journey, table);
    table_finish(table);
}

static void print_for_scripts(const struct journey *journey)
{
    for (size_t i = 0; i < journey->leg_count; i++)
        print_json_new(leg_to_json(&journey->legs[i]));
    if (journey->waypoint_count)
        show_mileage(journey, NULL);
}

static bool run(const struct invocation *invocation, struct error *error)
{
    struct track track = {.json = invocation->json};
    bool gpx = option_given(invocation, "gpx");
    if (gpx && track.json)
        return failure(error, ERROR_INVALID, "give --json or --gpx, not both");

    bool done = range_fetch(invocation, json_pack("{ss}", "command", "positions"), take_page, &track, error);
    if (done && gpx)
        track_print_gpx(&track.journey);
    else if (done && track.json)
        print_for_scripts(&track.journey);
    else if (done)
        print_for_people(&track.journey);
    journey_free(&track.journey);
    return done;
}

static const struct option_spec track_options[] = {
    {"gpx", NULL, "print GPX, for a map"},
    {0},
};

const struct command track_command = {
    .name = "track",
    .usage = "[--since T] [--until T] [--gpx]",
    .summary = "show where the gateway has been",
    .help =
        "Lists the gateway's stops and trips with their speeds, and then the mileage of that time by day, "
        "week and month. In a gap it had no fix.\n\n" RANGE_HELP "\n\n"
        "  bmsctl track --since yesterday --gpx > track.gpx",
    .options = {range_options, track_options, daemon_options},
    .run = run,
};
