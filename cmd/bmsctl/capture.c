#include "cmd/bmsctl/capture/pairing.h"
#include "cmd/bmsctl/cli/interrupt.h"
#include "cmd/bmsctl/cli/outfile.h"
#include "cmd/bmsctl/print/output.h"
#include "cmd/bmsctl/source/protocols.h"
#include "lib/base/clock.h"
#include "lib/base/number.h"
#include "lib/base/text.h"

#include <stdio.h>
#include <stdlib.h>

#define FORMAT_VERSION 1
#define DEFAULT_BAUD 9600
#define DEFAULT_BITRATE 500000
#define SECONDS_MOST 86400
/* A USB adapter holds bytes back for up to 16 ms, so a shorter pause says nothing about the line. */
#define PAUSE_LEAST_US (20 * US_PER_MS)
#define PAUSE_BYTES 4

static const struct option_spec options[] = {
    {"seconds", "N", "stop after this long (default: at Ctrl-C)"},
    {"protocol", "NAME", "what the line speaks, if you know: sets the rate and the framing"},
    {"output", "FILE", "write to this new file, not to standard output"},
    {0},
};

struct capture {
    struct link_settings line;
    struct protocols known;
    const struct driver *chosen; /* or NULL */
    int64_t duration_ms;         /* 0 for no end */
    const char *output;          /* or NULL */
    int64_t started_wall_ms;
    int64_t pause_us;
    struct tape tape;
};

static bool read_options(const struct invocation *invocation, struct capture *capture, struct error *error)
{
    const char *seconds = option_text(invocation, "seconds");
    struct link_settings *line = &capture->line;

    if (!port_settings(invocation, line, error) ||
        !protocol_chosen(invocation, line, &capture->chosen, error) ||
        !protocols_for_line(line, &capture->known, error))
        return false;
    if (line->modbus_tcp)
        return failure(error, ERROR_INVALID,
                       "a Modbus TCP server sends nothing unasked, so there is nothing to record");
    if (seconds && (!milli_parse(seconds, &capture->duration_ms) || capture->duration_ms <= 0 ||
                    capture->duration_ms > SECONDS_MOST * MS_PER_S))
        return failure(error, ERROR_INVALID, "--seconds: \"%s\" is not a number above 0 and up to %d",
                       seconds, SECONDS_MOST);
    if (!line->baud && capture->chosen)
        line->baud = capture->chosen->default_baud;
    if (!line->baud)
        line->baud = link_kind_of(line->port) == LINK_CAN ? DEFAULT_BITRATE : DEFAULT_BAUD;
    line->listen_only = true;
    capture->output = option_text(invocation, "output");
    return !capture->output || outfile_check(capture->output, error);
}

/* The file's one case. A framing that several protocols share does not say which of them this is. */
static json_t *case_of(const struct capture *capture)
{
    bool can = link_kind_of(capture->line.port) == LINK_CAN;
    const struct driver *framing = capture->chosen;

    if (!framing && !can)
        framing = protocols_likeliest(&capture->known, writer_bytes(&capture->tape.bytes));
    const char *protocol = framing && (capture->chosen || !framing->family) ? framing->name : NULL;
    return json_pack(
        "{s:i,s:s,s:s?,s:s,s:o,s:o,s:I,s:n,s:o}", "version", FORMAT_VERSION, "id", "capture", "protocol",
        protocol, "origin", "capture", "time", json_time(capture->started_wall_ms), "port",
        json_text(capture->line.port), "baud", (json_int_t)capture->line.baud, "address", "exchanges",
        can ? pair_frames(&capture->tape) : pair_bytes(&capture->tape, framing, capture->pause_us));
}

static bool save(const struct capture *capture, struct error *error)
{
    json_t *only_case = case_of(capture);
    size_t count = json_array_size(json_object_get(only_case, "exchanges"));
    json_t *cases = json_pack("[o]", only_case);
    char *dump = json_dumps(cases, JSON_INDENT(1));
    char *text = xasprintf("%s\n", dump);
    bool done = true;

    if (capture->output)
        done = outfile_write(capture->output, text, error);
    else
        fputs(text, stdout);
    if (done)
        print_notice("recorded %zu exchange%s%s", count, plural_s(count),
                     tape_is_full(&capture->tape) ? ", and stopped because a capture can hold no more" : "");
    free(text);
    free(dump);
    json_decref(cases);
    return done;
}

static bool record(struct capture *capture, struct link *link, struct error *error)
{
    int64_t deadline_us =
        capture->duration_ms ? link_now_us(link) + capture->duration_ms * US_PER_MS : INT64_MAX;

    print_notice("listening on %s at %u %s; Ctrl-C ends the capture", capture->line.port, capture->line.baud,
                 link_rate_unit(link->kind));
    capture->started_wall_ms = clock_now().wall_ms;
    capture->pause_us = MAX(PAUSE_LEAST_US, link_wire_us(link, PAUSE_BYTES));
    bool complete = tape_record(&capture->tape, link, deadline_us, error) || error->kind == ERROR_CANCELLED;

    /* What came before the adapter was unplugged is kept. */
    if (capture->tape.count > 0)
        return save(capture, error) && complete;
    return complete &&
           failure(error, ERROR_NO_ANSWER,
                   "nothing was heard on %s. Most boards speak only when asked: let the vendor's program "
                   "or an inverter poll the line, and check the wiring.",
                   capture->line.port);
}

static bool run(const struct invocation *invocation, struct error *error)
{
    struct capture capture = {0};

    if (!read_options(invocation, &capture, error))
        return false;
    struct link *link = port_open(invocation, &capture.line, interrupt_catch(), error);
    if (!link)
        return false;
    tape_init(&capture.tape, link->kind);
    bool done = record(&capture, link, error);
    tape_free(&capture.tape);
    link_close(link);
    return done;
}

const struct command capture_command = {
    .name = "capture",
    .usage = "--port PORT",
    .summary = "record a line's traffic without sending anything",
    .help = "Records what others say on a line, and never transmits. It pairs requests with replies where it "
            "can, and prints JSON that bmssim --replay serves again. The rate is 9600 baud, or 500000 on "
            "CAN, unless --baud or --protocol says otherwise.\n\n"
            "  bmsctl capture --port /dev/ttyUSB0 --seconds 30 --output line.json",
    .options = {port_options, options},
    .run = run,
};
