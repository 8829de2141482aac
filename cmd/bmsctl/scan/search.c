#include "cmd/bmsctl/scan/search.h"

#include "cmd/bmsctl/scan/listen.h"

#include <stdlib.h>

#define GOOD_POLLS_NEEDED 2
#define POLLS_ALLOWED 4

/* The attempts at one rate. */
struct sweep {
    struct search *search;
    struct channel channel;
    size_t count;
    const struct attempt *attempts;
    int64_t *open_until_us; /* for each: until when its answer might still come; 0 once that is settled */
};

static bool is_needless(const struct findings *findings, const struct attempt *attempt)
{
    if (findings->occupied && !attempt->driver->passive)
        return true;
    for (size_t i = 0; i < findings->count; i++) {
        const struct finding *found = &findings->packs[i];

        if (found->driver == attempt->driver &&
            (found->baud != attempt->baud || found->address == ADDRESS_NONE))
            return true;
        if (found->baud == attempt->baud && protocols_share_addresses(found->driver, attempt->driver) &&
            (found->address == attempt->address || found->every_address))
            return true;
    }
    return false;
}

/* The probe has confirmed the dialect, so the driver's other reads are harmless from here on. */
static bool confirm(struct device *device, struct finding *finding, struct error *error)
{
    int good = 0;

    for (int i = 0; i < POLLS_ALLOWED && good < GOOD_POLLS_NEEDED; i++) {
        finding->sample = (struct sample){0};
        if (!device_poll(device, &finding->sample, error)) {
            if (error_ends_exchange(error))
                return false;
        } else if (findings_is_plausible(&finding->sample)) {
            good++;
        } else {
            error_set(error, ERROR_BAD_REPLY, "its values make no sense as a battery's");
        }
    }
    finding->wall_ms = clock_now().wall_ms;
    return good == GOOD_POLLS_NEEDED &&
           (device_identify(device, &finding->identity, error) || !error_ends_exchange(error));
}

static void note_oddity(struct findings *findings, const struct attempt *attempt, const struct error *error)
{
    if (error->kind == ERROR_NO_ANSWER || *findings->oddity.message)
        return;
    findings->oddity = *error;
    error_prefix(&findings->oddity, "asked as %s at %u: ", attempt->driver->name, attempt->baud);
}

/* Returns 1 if a pack was found, 0 if not, or -1. */
static int ask(struct sweep *sweep, const struct attempt *attempt, struct error *error)
{
    struct findings *findings = &sweep->search->findings;
    struct finding finding = {.driver = attempt->driver, .baud = attempt->baud, .address = attempt->address};
    struct device device;

    device_init(&device, attempt->driver, &sweep->channel, attempt->address);
    device.timeout_ms = attempt->timeout_ms;
    device.failing = !attempt->patient;
    if (!attempt->patient && sweep->channel.unsettled)
        device.gap_ms = 0; /* the last time-out has been the gap */
    bool found = attempt->driver->probe(&device, error);
    if (found) {
        device.timeout_ms = MAX(attempt->timeout_ms, attempt->driver->default_timeout_ms);
        device.gap_ms = attempt->driver->default_gap_ms;
        device.failing = false;
        found = confirm(&device, &finding, error);
    }
    device_free(&device);

    if (!found && error_ends_exchange(error))
        return -1;
    if (found)
        findings_add(findings, &finding);
    else
        note_oddity(findings, attempt, error);
    return found;
}

static uint64_t unexplained(const struct traffic *traffic)
{
    return traffic->stray_frames + traffic->bad_frames + traffic->noise_bytes;
}

/* Something came that nobody was waiting for. It may be the answer to an attempt that gave up too soon. */
static bool ask_again(struct sweep *sweep, int64_t since_us, struct error *error)
{
    for (size_t i = 0; i < sweep->count; i++) {
        struct attempt attempt = sweep->attempts[i];

        if (sweep->open_until_us[i] <= since_us || is_needless(&sweep->search->findings, &attempt))
            continue;
        sweep->open_until_us[i] = 0;
        attempt.patient = true;
        attempt.timeout_ms = attempt.driver->default_timeout_ms;
        if (ask(sweep, &attempt, error) < 0)
            return false;
    }
    return true;
}

static bool make_attempt(struct sweep *sweep, size_t index, struct error *error)
{
    const struct attempt *attempt = &sweep->attempts[index];
    struct search *search = sweep->search;
    int64_t start_us = link_now_us(sweep->channel.link);
    uint64_t before = unexplained(&sweep->channel.traffic);

    if (is_needless(&search->findings, attempt))
        return true;
    if (search->progress)
        search->progress(search->context, attempt->baud, attempt);
    int found = ask(sweep, attempt, error);
    if (found < 0)
        return false;
    if (!found && attempt->timeout_ms < attempt->driver->default_timeout_ms)
        sweep->open_until_us[index] = link_now_us(sweep->channel.link) +
                                      (attempt->driver->default_timeout_ms - attempt->timeout_ms) * US_PER_MS;
    return unexplained(&sweep->channel.traffic) == before || ask_again(sweep, start_us, error);
}

/* The last attempts have no later one during which their answer could show. */
static bool await_stragglers(struct sweep *sweep, struct error *error)
{
    int64_t now_us = link_now_us(sweep->channel.link), deadline_us = 0;

    for (size_t i = 0; i < sweep->count; i++)
        deadline_us = MAX(deadline_us, sweep->open_until_us[i]);
    if (deadline_us <= now_us || sweep->channel.link->kind == LINK_CAN ||
        sweep->search->scope->line.modbus_tcp)
        return true;

    uint8_t byte;
    ssize_t size = link_read(sweep->channel.link, &byte, 1, deadline_us, error);
    sweep->channel.unsettled = true;
    return size == 0 || (size > 0 && ask_again(sweep, now_us, error));
}

static bool make_attempts(struct sweep *sweep, struct error *error)
{
    struct findings *findings = &sweep->search->findings;
    size_t first_attempt = 0, first_finding = findings->count;

    for (size_t i = 0; i < sweep->count; i++) {
        if (!make_attempt(sweep, i, error))
            return false;
        if (i + 1 < sweep->count && sweep->attempts[i + 1].driver == sweep->attempts[i].driver)
            continue;
        first_attempt += sweep->attempts[first_attempt].address == ADDRESS_NONE;
        findings_merge_one_board(findings, first_finding, i + 1 - first_attempt);
        first_attempt = i + 1;
        first_finding = findings->count;
    }
    return await_stragglers(sweep, error);
}

static bool sweep_rate(struct search *search, const struct attempt *attempts, size_t count,
                       struct error *error)
{
    struct link *link = search->tune(search->context, attempts->baud, error);
    if (!link)
        return false;

    struct sweep *sweep = xcalloc(1, sizeof *sweep);
    sweep->search = search;
    sweep->channel.link = link;
    sweep->count = count;
    sweep->attempts = attempts;
    sweep->open_until_us = xcalloc(count, sizeof *sweep->open_until_us);
    bool done = make_attempts(sweep, error);
    search->findings.echoes = search->findings.echoes || sweep->channel.echoes;
    free(sweep->open_until_us);
    free(sweep);
    return done;
}

bool search_run(struct search *search, struct error *error)
{
    const struct plan *plan = search->plan;

    if (!listen_to_line(search, error))
        return false;
    if (search->findings.occupied && link_kind_of(search->scope->line.port) != LINK_CAN)
        return true;
    for (size_t first = 0, end = 0; first < plan->count; first = end) {
        while (end < plan->count && plan->attempts[end].baud == plan->attempts[first].baud)
            end++;
        if (!sweep_rate(search, &plan->attempts[first], end - first, error))
            return false;
    }
    return true;
}
