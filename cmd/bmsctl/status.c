#include "cmd/bmsctl/fleet/fleet.h"
#include "cmd/bmsctl/print/bank_view.h"
#include "cmd/bmsctl/print/table.h"
#include "cmd/bmsctl/print/view.h"
#include "cmd/bmsctl/source/source.h"
#include "lib/base/text.h"

#include <stdio.h>
#include <string.h>

#define LINE_SIZE 1024

static const struct column pack_columns[] = {
    {"PACK", false},      {"STATE", false}, {"SOC %", true},
    {"VOLTS", true},      {"AMPS", true},   {"MAX °C", true},
    {"CELL VOLTS", true}, {"AGE", true},    {0},
};
static const enum field_id pack_fields[] = {FIELD_SOC, FIELD_VOLTAGE, FIELD_CURRENT, FIELD_TEMPERATURE_MAX};

static const struct column bus_columns[] = {
    {"BUS", false},
    {"LINK", false},
    {"REQUESTS", true},
    {"TIME-OUTS", true},
    {"BAD FRAMES", true},
    {"STRAY", true},
    {0},
};
static const char *const counters[] = {"requests", "timeouts", "bad_frames", "stray_frames"};

static void add_cell_range(struct table *table, const json_t *sample)
{
    char lowest[VALUE_TEXT_SIZE], highest[VALUE_TEXT_SIZE];

    view_value(sample, FIELD_CELL_MIN, false, lowest);
    view_value(sample, FIELD_CELL_MAX, false, highest);
    if (strcmp(lowest, highest) == 0)
        table_add(table, COLOUR_NONE, "%s", lowest);
    else
        table_add(table, COLOUR_NONE, "%s..%s", lowest, highest);
}

static void add_pack_row(struct table *table, const json_t *pack)
{
    const json_t *sample = json_object_get(pack, "sample");
    char text[LINE_SIZE];

    table_add(table, COLOUR_NONE, "%s", json_get_text(pack, "pack", UNKNOWN_TEXT));
    if (json_get_flag(pack, "shut_down"))
        table_add(table, COLOUR_WARNING, "shut down");
    else if (json_get_flag(pack, "online"))
        table_add(table, COLOUR_GOOD, "%s", json_get_text(sample, "state", "online"));
    else
        table_add(table, COLOUR_BAD, "offline");
    for (size_t i = 0; i < COUNT_OF(pack_fields); i++)
        table_add(table, COLOUR_NONE, "%s", view_value(sample, pack_fields[i], false, text));
    add_cell_range(table, sample);
    table_add(table, COLOUR_NONE, "%s", view_seconds(json_object_get(pack, "age_s"), "never", text));
    view_alarm_remarks(table, json_object_get(pack, "alarms"));
}

static void print_packs(const json_t *packs)
{
    struct table *table = table_new(pack_columns);

    for (size_t i = 0; i < json_array_size(packs); i++)
        add_pack_row(table, json_array_get(packs, i));
    table_finish(table);
}

static void add_counters(struct table *table, const json_t *subject)
{
    for (size_t i = 0; i < COUNT_OF(counters); i++)
        table_add(table, COLOUR_NONE, "%lld",
                  json_get_integer(json_object_get(subject, "traffic"), counters[i]));
}

static void add_bus_row(struct table *table, const json_t *bus)
{
    const char *port = json_get_text(bus, "port", UNKNOWN_TEXT);
    const char *state = json_get_text(bus, "state", "open");
    char text[LINE_SIZE];

    table_add(table, COLOUR_HEADING, "%s", json_get_text(bus, "bus", UNKNOWN_TEXT));
    table_add(table, json_get_flag(bus, "open") ? COLOUR_NONE : COLOUR_BAD, "%s",
              json_get_flag(bus, "open") ? state : "not open");
    add_counters(table, bus);
    snprintf(text, sizeof text, "%s at %lld %s%s", port, json_get_integer(bus, "baud"),
             link_rate_unit(link_kind_of(port)), json_get_flag(bus, "listen_only") ? ", listening only" : "");
    table_remark(table, COLOUR_FAINT, text);
    table_remark(table, COLOUR_WARNING, json_get_text(bus, "advice", NULL));
}

/* "pace" or "pace #2". */
static const char *protocol_of(const json_t *pack, const char *before_address, char text[LINE_SIZE])
{
    text_copy(text, LINE_SIZE, json_get_text(pack, "protocol", UNKNOWN_TEXT));
    if (json_is_integer(json_object_get(pack, "address")))
        text_append(text, LINE_SIZE, "%s%lld", before_address, json_get_integer(pack, "address"));
    return text;
}

static void add_traffic_row(struct table *table, const json_t *pack, const json_t *bus)
{
    const char *advice = json_get_text(pack, "advice", NULL);
    char text[LINE_SIZE];

    table_add(table, COLOUR_NONE, "  %s", json_get_text(pack, "pack", UNKNOWN_TEXT));
    table_add(table, COLOUR_NONE, "%s", protocol_of(pack, " #", text));
    add_counters(table, pack);
    /* A port that cannot be opened is said once, not for each of its packs. */
    if (json_get_flag(bus, "open"))
        table_remark(table, COLOUR_WARNING, advice);
}

static bool is_on_bus(const json_t *pack, const json_t *bus)
{
    return json_equal(json_object_get(pack, "bus"), json_object_get(bus, "bus"));
}

static void print_buses(const json_t *buses, const json_t *packs)
{
    struct table *table = table_new(bus_columns);

    for (size_t i = 0; i < json_array_size(buses); i++) {
        const json_t *bus = json_array_get(buses, i);
        size_t shown = 0;

        for (size_t j = 0; j < json_array_size(packs); j++) {
            if (!is_on_bus(json_array_get(packs, j), bus))
                continue;
            if (shown++ == 0)
                add_bus_row(table, bus);
            add_traffic_row(table, json_array_get(packs, j), bus);
        }
    }
    table_finish(table);
}

static void print_mqtt(const json_t *mqtt)
{
    const char *trouble = json_get_text(mqtt, "error", NULL);
    char text[LINE_SIZE];

    if (!json_is_object(mqtt)) {
        puts("MQTT: off");
        return;
    }
    snprintf(text, sizeof text, "%s to %s port %lld%s%s",
             json_get_flag(mqtt, "connected") ? "connected" : "not connected",
             json_get_text(mqtt, "host", UNKNOWN_TEXT), json_get_integer(mqtt, "port"), trouble ? ": " : "",
             trouble ? trouble : "");
    print_wrapped((size_t)printf("MQTT: "),
                  json_get_flag(mqtt, "connected") && !trouble ? COLOUR_NONE : COLOUR_BAD, text);
}

/* A pack's or a bank's stand under its row. */
static void print_gateway_alarms(const json_t *alarms)
{
    for (size_t i = 0; i < json_array_size(alarms); i++) {
        const json_t *alarm = json_array_get(alarms, i);
        char text[ALARM_LINE_SIZE];

        if (json_object_get(alarm, "pack") || json_object_get(alarm, "bank"))
            continue;
        enum colour colour = view_alarm_line(alarm, text);
        print_wrapped((size_t)printf("Gateway: "), colour, text);
    }
}

static void print_overview(const json_t *status)
{
    char uptime[TIME_TEXT_SIZE];

    print_coloured(COLOUR_HEADING, "%s", json_get_text(status, "gateway", UNKNOWN_TEXT));
    print_coloured(COLOUR_FAINT, "  bmsd %s, up %s", json_get_text(status, "version", UNKNOWN_TEXT),
                   view_seconds(json_object_get(status, "uptime_s"), UNKNOWN_TEXT, uptime));
    putchar('\n');
    print_mqtt(json_object_get(status, "mqtt"));
    print_gateway_alarms(json_object_get(status, "alarms"));
    putchar('\n');
    bank_view_table(json_object_get(status, "banks"));
    print_packs(json_object_get(status, "packs"));
    putchar('\n');
    print_buses(json_object_get(status, "buses"), json_object_get(status, "packs"));
}

static void print_identity(const json_t *pack)
{
    static const struct {
        const char *label, *key;
    } lines[] = {
        {"Manufacturer", "manufacturer"},
        {"Model", "model"},
        {"Serial number", "serial_number"},
        {"Firmware", "firmware"},
        {"Profile", "profile"},
        {"Bank", "bank"},
        {"Bus", "bus"},
    };
    char text[LINE_SIZE];

    for (size_t i = 0; i < COUNT_OF(lines); i++)
        if (json_get_text(pack, lines[i].key, NULL))
            view_line(lines[i].label, COLOUR_NONE, json_get_text(pack, lines[i].key, NULL));
    view_line("Protocol", COLOUR_NONE, protocol_of(pack, ", address ", text));
}

static void print_one_pack(const json_t *pack)
{
    const json_t *traffic = json_object_get(pack, "traffic");
    char text[LINE_SIZE];

    view_subject(pack);
    putchar('\n');
    print_identity(pack);
    snprintf(text, sizeof text, "requests %lld, time-outs %lld, bad frames %lld, stray %lld",
             json_get_integer(traffic, "requests"), json_get_integer(traffic, "timeouts"),
             json_get_integer(traffic, "bad_frames"), json_get_integer(traffic, "stray_frames"));
    view_line("Traffic", COLOUR_NONE, text);
    if (json_get_text(pack, "advice", NULL))
        view_line("Advice", COLOUR_WARNING, json_get_text(pack, "advice", NULL));
}

static void print_banks(const json_t *banks)
{
    if (json_array_size(banks) == 1)
        bank_view_one(json_array_get(banks, 0));
    else
        bank_view_table(banks);
}

static bool run(const struct invocation *invocation, struct error *error)
{
    if (fleet_wanted(invocation))
        return fleet_status(invocation, print_packs, error);

    const char *glob = argument_at(invocation, 0);
    json_t *status = source_status(invocation, glob, true, error);
    const json_t *packs = json_object_get(status, "packs");

    if (!status)
        return false;
    if (invocation->json)
        print_json(status);
    else if ((glob || option_given(invocation, "port")) && json_array_size(packs) == 1)
        print_one_pack(json_array_get(packs, 0));
    else if (glob && json_array_size(packs) == 0)
        print_banks(json_object_get(status, "banks"));
    else
        print_overview(status);
    json_decref(status);
    return true;
}

const struct command status_command = {
    .name = "status",
    .usage = "[PACK|BANK]",
    .summary = "show banks, packs and buses at a glance, or one in full",
    .help = "Shows tables of banks and packs with their alarms and the age of their data, and a table of "
            "buses with time-outs, bad frames and what these suggest. If PACK, which may be a glob, matches "
            "just one pack, shows its cells, probes, switches, alarms and identity. A name that matches no "
            "pack is taken as a bank's. With --json it prints one object.\n\n"
            "  bmsctl status\n"
            "  bmsctl status --port /dev/ttyUSB0 --protocol jbd",
    .options = {SOURCE_OPTIONS, fleet_options},
    .most_arguments = 1,
    .run = run,
};
