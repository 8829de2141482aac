#include "cmd/bmsctl/cli/interrupt.h"
#include "cmd/bmsctl/cli/outfile.h"
#include "cmd/bmsctl/print/output.h"
#include "cmd/bmsctl/scan/proposal.h"
#include "cmd/bmsctl/scan/report.h"
#include "lib/base/number.h"
#include "lib/base/text.h"

#include <libsocketcan.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define ADDRESS_MOST 255

static const struct option_spec options[] = {
    {"protocol", "NAME", "try only this protocol"},
    {"map", "FILE", "try only this register map"},
    {"addresses", "RANGE", "try these addresses, such as 18-33, in place of the usual ones"},
    {"listen", "DURATION", "how long to listen at each rate before sending (default: 2s)"},
    {"timeout", "DURATION", "wait this long at every address"},
    {"output", "FILE", "also write the configuration to this new file"},
    {0},
};

struct scan {
    const struct invocation *invocation;
    int cancel_fd;
    struct link *link;
    uint32_t baud; /* that `link` was asked for */
    struct search search;
};

static bool read_addresses(const char *text, struct scope *scope, struct error *error)
{
    char copy[NAME_SIZE];
    char *rest = copy;
    int64_t first, last;

    scope->first_address = scope->last_address = ADDRESS_NONE;
    if (!text)
        return true;
    if (!text_copy(copy, sizeof copy, text) || !integer_parse(strsep(&rest, "-"), &first) ||
        !integer_parse(rest ? rest : copy, &last) || first > last || last > ADDRESS_MOST)
        return failure(error, ERROR_INVALID,
                       "--addresses: \"%s\" is not an address or a range like 2-9, within 0-%d", text,
                       ADDRESS_MOST);
    scope->first_address = (int)first;
    scope->last_address = (int)last;
    return true;
}

static bool read_scope(const struct invocation *invocation, struct scope *scope, struct protocols *known,
                       struct error *error)
{
    const struct driver *chosen;

    *scope = (struct scope){.listen_ms = PLAN_LISTEN_MS, .timeout_ms = DRIVER_DEFAULT};
    if (!port_settings(invocation, &scope->line, error) ||
        !protocol_chosen(invocation, &scope->line, &chosen, error) ||
        !protocols_for_line(&scope->line, known, error))
        return false;
    scope->protocols = chosen ? (struct protocols){1, {chosen}} : *known;
    return read_addresses(option_text(invocation, "addresses"), scope, error) &&
           option_duration(invocation, "listen", 100, 60 * MS_PER_S, &scope->listen_ms, error) &&
           option_duration(invocation, "timeout", 1, 60 * MS_PER_S, &scope->timeout_ms, error);
}

static struct link *tune(void *context, uint32_t baud, struct error *error)
{
    struct scan *scan = context;
    struct link_settings settings = scan->search.scope->line;

    if (scan->link && scan->baud == baud)
        return scan->link;
    link_close(scan->link);
    settings.baud = scan->baud = baud;
    scan->link = port_open(scan->invocation, &settings, scan->cancel_fd, error);
    return scan->link;
}

static void show_progress(void *context, uint32_t baud, const struct attempt *attempt)
{
    const struct scan *scan = context;

    if (!option_given(scan->invocation, "trace"))
        report_progress(&scan->search, baud, attempt);
}

/* An interface that was up has kept its own rate, whichever one we asked for. */
static void correct_can_rate(const struct link_settings *line, struct findings *findings)
{
    struct can_bittiming timing = {0};

    if (link_kind_of(line->port) != LINK_CAN || findings->count == 0)
        return;
    if (can_get_bittiming(strchr(line->port, ':') + 1, &timing) != 0 || timing.bitrate == 0)
        timing.bitrate = line->baud ? line->baud : findings->packs[0].driver->default_baud;
    for (size_t i = 0; i < findings->count; i++)
        findings->packs[i].baud = timing.bitrate;
}

static bool present(const struct scan *scan, const char *output, struct error *error)
{
    const struct search *search = &scan->search;
    char *proposal =
        proposal_text(&search->scope->line, &search->findings, option_text(scan->invocation, "map"));

    if (scan->invocation->json) {
        report_json(search);
    } else {
        report_table(&search->findings);
        printf("\n# For /etc/bmsd/bmsd.yaml. DIP is switch 1 first, 1 for ON.\n%s", proposal);
    }
    bool done = !output || outfile_write(output, proposal, error);
    free(proposal);
    return done;
}

static bool scan_line(struct scan *scan, const char *output, struct error *error)
{
    struct search *search = &scan->search;
    bool complete = search_run(search, error);

    report_progress_end();
    correct_can_rate(&search->scope->line, &search->findings);
    if (search->findings.occupied)
        report_other_master(search);
    if (search->findings.count && !present(scan, complete ? output : NULL, error))
        return false;
    if (!complete && error->kind == ERROR_CANCELLED)
        return failure(error, ERROR_FAILED, "interrupted before the scan was complete");
    return complete && (search->findings.count || report_nothing_found(search, error));
}

static bool run(const struct invocation *invocation, struct error *error)
{
    const char *output = option_text(invocation, "output");
    struct scope scope;
    struct plan plan;
    struct scan scan = {
        .invocation = invocation,
        .search = {.scope = &scope, .plan = &plan, .tune = tune, .progress = show_progress, .context = &scan},
    };

    if (!read_scope(invocation, &scope, &scan.search.known, error) ||
        (output && !outfile_check(output, error)))
        return false;
    plan_make(&plan, &scope);
    scan.cancel_fd = interrupt_catch();
    bool done = plan.count
                    ? scan_line(&scan, output, error)
                    : failure(error, ERROR_INVALID, "--addresses: the protocol has none of those addresses");
    link_close(scan.link);
    findings_free(&scan.search.findings);
    plan_free(&plan);
    return done;
}

const struct command scan_command = {
    .name = "scan",
    .usage = "--port PORT",
    .summary = "find the packs on a port, and print their configuration",
    .help = "Tries every protocol, rate and usual address with harmless reads, and prints each pack with its "
            "DIP setting, and a configuration for bmsd. With --json it prints a line a pack.\n\n"
            "It listens first. If another master is talking it sends nothing, and reports the packs that it "
            "can overhear. An empty port takes up to two minutes, or 20 seconds with --protocol. Ctrl-C "
            "prints what has been found so far.\n\n"
            "  bmsctl scan --port /dev/ttyUSB0\n"
            "  bmsctl scan --port can:can0 --output bmsd.yaml",
    .options = {port_options, options},
    .run = run,
};
