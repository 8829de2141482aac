#include "cmd/bmsctl/fleet/fleet.h"
#include "cmd/bmsctl/print/view.h"
#include "cmd/bmsctl/source/source.h"
#include "lib/base/text.h"

#include <stdio.h>

static void print_sample(const json_t *sample)
{
    const json_t *alarms = json_object_get(sample, "alarms");
    char names[2048] = "";

    print_coloured(COLOUR_HEADING, "%s", view_subject_name(sample));
    print_coloured(COLOUR_FAINT, "  %s", json_get_text(sample, "time", UNKNOWN_TEXT));
    putchar('\n');
    view_sample(sample);
    view_append_names(names, sizeof names, alarms, ", ");
    view_line("Alarms", *names ? COLOUR_BAD : COLOUR_NONE, *names ? names : "none");
}

static void report_offline(const json_t *pack)
{
    const char *name = view_subject_name(pack);
    const char *advice = json_get_text(pack, "advice", NULL);
    char buffer[TIME_TEXT_SIZE];
    const char *age = view_seconds(json_object_get(pack, "age_s"), NULL, buffer);

    if (json_get_flag(pack, "shut_down"))
        print_notice("%s is shut down", name);
    else if (age)
        print_notice("%s is offline, last read %s ago%s%s", name, age, advice ? ": " : "",
                     advice ? advice : "");
    else
        print_notice("%s has not answered yet%s%s", name, advice ? ": " : "", advice ? advice : "");
}

static bool print_readings(const struct invocation *invocation, const json_t *packs, struct error *error)
{
    size_t count = json_array_size(packs), shown = 0;
    for (size_t i = 0; i < count; i++) {
        const json_t *sample = json_object_get(json_array_get(packs, i), "sample");

        if (!json_is_object(sample)) {
            report_offline(json_array_get(packs, i));
            continue;
        }
        if (invocation->json) {
            print_json(sample);
        } else {
            fputs(shown ? "\n" : "", stdout);
            print_sample(sample);
        }
        shown++;
    }
    if (shown < count)
        return failure(error, ERROR_NO_ANSWER, "no reading of %zu of %zu %s%s; see bmsctl status",
                       count - shown, count,
                       json_object_get(json_array_get(packs, 0), "packs") ? "bank" : "pack", plural_s(count));
    return true;
}

static bool run(const struct invocation *invocation, struct error *error)
{
    if (fleet_wanted(invocation))
        return fleet_read(invocation, print_readings, error);

    json_t *status = source_status(invocation, argument_at(invocation, 0), false, error);
    bool of_banks = argument_at(invocation, 0) && json_array_size(json_object_get(status, "packs")) == 0;
    bool complete =
        status && print_readings(invocation, json_object_get(status, of_banks ? "banks" : "packs"), error);
    json_decref(status);
    return complete;
}

const struct command read_command = {
    .name = "read",
    .usage = "[PACK|BANK]",
    .summary = "print the latest reading of each pack",
    .help = "Prints the latest reading of every pack, or of those that match PACK, which may be a glob. With "
            "--json, each is one line: the same object as on MQTT. A pack that is offline has no reading, "
            "and makes the exit status 3. A name that matches no pack is taken as a bank's.\n\n"
            "  bmsctl read 'rack-*' --json\n"
            "  bmsctl read --port /dev/ttyUSB0 --protocol pace --dip 0100",
    .options = {SOURCE_OPTIONS, fleet_options},
    .most_arguments = 1,
    .run = run,
};
