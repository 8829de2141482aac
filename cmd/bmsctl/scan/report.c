#include "cmd/bmsctl/scan/report.h"

#include "cmd/bmsctl/print/table.h"
#include "cmd/bmsctl/print/view.h"
#include "cmd/bmsctl/source/direct.h"
#include "lib/base/text.h"
#include "lib/model/sample_json.h"

#include <stdio.h>
#include <unistd.h>

static const struct column columns[] = {
    {"PROTOCOL", false}, {"RATE", true},   {"ADDRESS", true},
    {"DIP", false},      {"CELLS", true},  {"VOLTS", true},
    {"SOC %", true},     {"BOARD", false}, {0},
};

static const char serial_checks[] =
    "\n  - Swap A and B (or TX and RX), and connect the ground."
    "\n  - Use the socket meant for a PC or monitor. Its pins differ by brand."
    "\n  - Wake the pack: press its button, or charge or load it."
    "\n  - Give each pack its own address, and restart it after moving its switches."
    "\n  - For an unusual board, try --baud, --parity, --addresses or --timeout 2s.";
static const char server_checks[] = "\n  - Set the serial server to the board's rate."
                                    "\n  - If it speaks Modbus TCP, add --modbus-tcp.";
static const char can_checks[] =
    "\n  - Swap CAN-H and CAN-L, and terminate both ends of the bus with 120 ohms."
    "\n  - An interface that is up keeps its bit rate: take it down, and give --baud."
    "\n  - Wake the pack: press its button, or charge or load it.";
static const char traffic_checks[] =
    "\n  - If the master polls slowly, listen for longer: --listen 10s."
    "\n  - Use another socket of the pack, or unplug the other master and scan again."
    "\n  - To write a map or a report, record the traffic with bmsctl capture.";

static enum link_kind kind_of(const struct search *search)
{
    return link_kind_of(search->scope->line.port);
}

void report_progress(const struct search *search, uint32_t baud, const struct attempt *attempt)
{
    const struct plan *plan = search->plan;
    size_t index = attempt ? (size_t)(attempt - plan->attempts) : 0;
    bool starts_protocol =
        !attempt || index == 0 || attempt[-1].driver != attempt->driver || attempt[-1].baud != baud;
    bool terminal = isatty(STDERR_FILENO);
    char text[OUTPUT_COLUMNS];

    if (!terminal && !starts_protocol)
        return;
    snprintf(text, sizeof text, "%3zu%%  %s%s", 100 * index / MAX(plan->count, 1),
             attempt ? "trying " : "listening", attempt ? attempt->driver->name : "");
    if (kind_of(search) == LINK_SERIAL)
        text_append(text, sizeof text, " at %u baud", baud);
    if (terminal && attempt && attempt->address != ADDRESS_NONE)
        text_append(text, sizeof text, ", address %d", attempt->address);
    if (search->findings.count)
        text_append(text, sizeof text, " (%zu found)", search->findings.count);
    fprintf(stderr, terminal ? CLEAR_LINE "%s" : "%s\n", text);
}

void report_progress_end(void)
{
    if (isatty(STDERR_FILENO))
        fputs(CLEAR_LINE, stderr);
}

void report_other_master(const struct search *search)
{
    const struct findings *findings = &search->findings;
    const char *port = search->scope->line.port;
    char names[256] = "";

    for (size_t i = 0; findings->master && i < search->known.count; i++)
        if (protocols_share_addresses(search->known.at[i], findings->master))
            text_append(names, sizeof names, "%s%s", *names ? ", " : "", search->known.at[i]->name);
    if (kind_of(search) == LINK_CAN)
        print_notice("a battery or another master is already talking on %s, so nothing was sent", port);
    else if (findings->master)
        print_notice(
            "another master, such as an inverter or a master pack, is polling %s, so nothing was sent.\n"
            "It talks at %u baud, in the frames of %s.",
            port, findings->master_baud, names);
    else
        print_notice("another master is talking on %s, or the line is very noisy, so nothing was sent.\n"
                     "None of it is a frame that we know.",
                     port);
}

/* NULL if the switches do not give the address. */
static const char *dip_of(const struct finding *pack, char dip[DIP_TEXT_SIZE])
{
    bool switched = pack->address != ADDRESS_NONE && !pack->every_address;

    return switched && driver_dip_from_address(pack->driver, pack->address, dip) ? dip : NULL;
}

static json_t *sample_of(const struct finding *pack, char name[NAME_SIZE])
{
    direct_name(pack->driver, pack->address, name);
    return sample_to_json(&pack->sample, "pack", name, pack->wall_ms, 1);
}

static void add_row(struct table *table, const struct finding *pack)
{
    const struct series *cells = sample_series(&pack->sample, FIELD_CELLS);
    const struct identity *identity = &pack->identity;
    char name[NAME_SIZE], text[VALUE_TEXT_SIZE], dip[DIP_TEXT_SIZE];
    json_t *sample = sample_of(pack, name);

    table_add(table, COLOUR_GOOD, "%s", pack->driver->name);
    table_add(table, COLOUR_NONE, "%u", pack->baud);
    if (pack->every_address || pack->address == ADDRESS_NONE)
        table_add(table, COLOUR_NONE, "%s", pack->every_address ? "any" : "none");
    else
        table_add(table, COLOUR_NONE, "%d", pack->address);
    table_add(table, COLOUR_NONE, "%s", dip_of(pack, dip) ? dip : UNKNOWN_TEXT);
    if (cells)
        table_add(table, COLOUR_NONE, "%zu", cells->count);
    else
        table_add(table, COLOUR_NONE, UNKNOWN_TEXT);
    table_add(table, COLOUR_NONE, "%s", view_value(sample, FIELD_VOLTAGE, false, text));
    table_add(table, COLOUR_NONE, "%s", view_value(sample, FIELD_SOC, false, text));
    table_add(table, COLOUR_NONE, "%s",
              *identity->model ? identity->model : (*identity->serial ? identity->serial : UNKNOWN_TEXT));
    json_decref(sample);
}

void report_table(const struct findings *findings)
{
    struct table *table = table_new(columns);

    for (size_t i = 0; i < findings->count; i++)
        add_row(table, &findings->packs[i]);
    table_finish(table);
}

void report_json(const struct search *search)
{
    for (size_t i = 0; i < search->findings.count; i++) {
        const struct finding *pack = &search->findings.packs[i];
        char name[NAME_SIZE], dip[DIP_TEXT_SIZE];
        json_t *sample = sample_of(pack, name);
        json_t *line = json_pack(
            "{s:s,s:o,s:o,s:I,s:o?,s:s?,s:b,s:b}", "pack", name, "port", json_text(search->scope->line.port),
            "protocol", json_text(pack->driver->name), "baud", (json_int_t)pack->baud, "address",
            pack->address == ADDRESS_NONE ? NULL : json_integer(pack->address), "dip", dip_of(pack, dip),
            "every_address", pack->every_address, "listen_only", search->findings.occupied);

        identity_add_to_json(&pack->identity, line);
        json_object_set_new(line, "sample", sample);
        print_json_new(line);
    }
}

bool report_nothing_found(const struct search *search, struct error *error)
{
    const struct findings *findings = &search->findings;
    const char *port = search->scope->line.port;

    if (findings->occupied) {
        print_notice("what to try:%s", traffic_checks);
        return failure(error, ERROR_REFUSED, "no pack could be read from the traffic on %s", port);
    }
    if (*findings->oddity.message)
        print_notice("something answered, but not as a pack that we know (%s)", findings->oddity.message);
    if (findings->echoes)
        print_notice("the adapter returns what is sent, so it is working");
    print_notice("what to check:%s%s", kind_of(search) == LINK_TCP ? server_checks : "",
                 kind_of(search) == LINK_CAN ? can_checks : serial_checks);
    return failure(error, ERROR_NO_ANSWER, "no pack found on %s", port);
}
