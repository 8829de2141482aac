#include "cmd/bmsctl/fleet/fleet.h"
#include "cmd/bmsctl/print/table.h"
#include "cmd/bmsctl/print/view.h"
#include "cmd/bmsctl/source/source.h"

#include <stdio.h>

static const struct column columns[] = {
    {"WHERE", false}, {"SEVERITY", false}, {"SOURCE", false}, {"FOR", true}, {"ALARM", false}, {0},
};

static const char *subject_of(const json_t *alarm)
{
    return json_get_text(alarm, "pack",
                         json_get_text(alarm, "bank", json_get_text(alarm, "gateway", UNKNOWN_TEXT)));
}

static const char *active_for(const json_t *alarm, char text[TIME_TEXT_SIZE])
{
    int64_t now_ms = clock_now().wall_ms, since_ms;

    if (!time_parse(json_get_text(alarm, "since", ""), &since_ms) || since_ms > now_ms)
        return UNKNOWN_TEXT;
    return duration_format(now_ms - since_ms, text);
}

static void print_table(const json_t *alarms, bool timed)
{
    struct table *table = table_new(columns);

    for (size_t i = 0; i < json_array_size(alarms); i++) {
        const json_t *alarm = json_array_get(alarms, i);
        char text[ALARM_TEXT_SIZE], duration[TIME_TEXT_SIZE];
        enum colour colour = view_alarm(alarm, text);

        table_add(table, COLOUR_NONE, "%s", subject_of(alarm));
        table_add(table, colour, "%s", json_get_text(alarm, "severity", UNKNOWN_TEXT));
        table_add(table, COLOUR_NONE, "%s", json_get_text(alarm, "source", UNKNOWN_TEXT));
        table_add(table, COLOUR_NONE, "%s", timed ? active_for(alarm, duration) : UNKNOWN_TEXT);
        table_add(table, COLOUR_NONE, "%s", text);
    }
    table_finish(table);
}

static bool run(const struct invocation *invocation, struct error *error)
{
    if (fleet_wanted(invocation))
        return fleet_alarms(invocation, print_table, error);

    json_t *alarms = source_alarms(invocation, error);

    if (!alarms)
        return false;
    if (invocation->json)
        print_json(alarms);
    else if (json_array_size(alarms) == 0)
        puts("No active alarms.");
    else
        print_table(alarms, !option_given(invocation, "port"));
    json_decref(alarms);
    return true;
}

const struct command alarms_command = {
    .name = "alarms",
    .usage = "",
    .summary = "list the alarms that are active now",
    .help = "Lists the active alarms: where, how severe, whether the board or a rule raised it, and for how "
            "long. With --json it prints one list.\n\n"
            "With --port there is only one reading, so a rule counts as soon as its value is past the limit, "
            "whatever its delay.\n\n"
            "  bmsctl alarms --port /dev/ttyUSB0 --protocol jbd --profile lfp",
    .options = {SOURCE_OPTIONS, fleet_options},
    .run = run,
};
