#include "cmd/bmsctl/scan/listen.h"

#include <stdlib.h>

#define HEARD_MAX ((size_t)256 * 1024)
/* Fewer bytes than the shortest request are a glitch, as when an adapter is plugged in. */
#define TRAFFIC_LEAST_BYTES 7
/* Once frames are heard, listening goes on for this many times as long, to hear every pack twice. */
#define OVERHEARING_FACTOR 4
#define GOOD_SAMPLES_NEEDED 2

static bool record(struct link *link, int64_t duration_ms, struct writer *heard, struct error *error)
{
    int64_t deadline_us = link_now_us(link) + duration_ms * US_PER_MS;
    uint8_t chunk[512];
    ssize_t size;

    while ((size = link_read(link, chunk, sizeof chunk, deadline_us, error)) > 0) {
        write_bytes(heard, (struct bytes){chunk, (size_t)size});
        if (heard->overrun || link_now_us(link) >= deadline_us)
            break;
    }
    return size >= 0;
}

/* Takes the next valid frame from `*rest`. */
static bool next_frame(scan_fn *scan, struct bytes *rest, struct bytes *frame)
{
    while (scan && rest->size > 0) {
        size_t size = 0;
        bool whole = scan(*rest, &size) == SCAN_FRAME;

        *frame = bytes_slice(*rest, 0, size);
        *rest = bytes_slice(*rest, whole ? size : 1, rest->size);
        if (whole)
            return true;
    }
    return false;
}

/* The protocol whose frames explain the most bytes: a short checksum matches by chance now and then. */
static const struct driver *likeliest_framing(const struct protocols *protocols, struct bytes heard)
{
    const struct driver *best = NULL;
    size_t best_size = heard.size / 4;

    for (size_t i = 0; i < protocols->count; i++) {
        struct bytes rest = heard, frame;
        size_t size = 0;

        while (next_frame(protocols->at[i]->scan_traffic, &rest, &frame))
            size += frame.size;
        if (size > best_size) {
            best = protocols->at[i];
            best_size = size;
        }
    }
    return best;
}

static bool is_taken(const struct findings *findings, const struct attempt *attempt)
{
    for (size_t i = 0; i < findings->count; i++)
        if (findings->packs[i].address == attempt->address &&
            protocols_share_addresses(findings->packs[i].driver, attempt->driver))
            return true;
    return false;
}

static void overhear(struct findings *findings, const struct attempt *attempt, struct channel *channel,
                     struct bytes heard)
{
    struct finding finding = {
        .driver = attempt->driver, .baud = findings->master_baud, .address = attempt->address};
    struct device device;
    struct bytes frame;
    int good = 0;

    device_init(&device, attempt->driver, channel, attempt->address);
    while (next_frame(attempt->driver->scan_traffic, &heard, &frame)) {
        struct sample sample = {0};

        if (device_overhear(&device, frame, &sample) && findings_is_plausible(&sample)) {
            finding.sample = sample;
            good++;
        }
    }
    device_free(&device);
    finding.wall_ms = clock_now().wall_ms;
    if (good >= GOOD_SAMPLES_NEEDED)
        findings_add(findings, &finding);
}

static void overhear_packs(struct search *search, struct link *link, struct bytes heard)
{
    struct channel *channel = xcalloc(1, sizeof *channel);

    channel->link = link;
    for (size_t i = 0; i < search->plan->count; i++) {
        const struct attempt *attempt = &search->plan->attempts[i];

        if (attempt->driver->overhear && !is_taken(&search->findings, attempt))
            overhear(&search->findings, attempt, channel, heard);
    }
    free(channel);
}

static bool listen_for_bytes(struct search *search, struct link *link, uint32_t baud, struct writer *heard,
                             struct error *error)
{
    struct findings *findings = &search->findings;

    if (!record(link, search->scope->listen_ms, heard, error))
        return false;
    if (heard->size < TRAFFIC_LEAST_BYTES)
        return true;
    findings->occupied = true;
    findings->master = likeliest_framing(&search->known, writer_bytes(heard));
    if (!findings->master)
        return true;
    findings->master_baud = baud;
    if (!record(link, OVERHEARING_FACTOR * search->scope->listen_ms, heard, error))
        return false;
    overhear_packs(search, link, writer_bytes(heard));
    return true;
}

static bool listen_at(struct search *search, struct link *link, uint32_t baud, struct error *error)
{
    if (link->kind == LINK_CAN) {
        struct can_frame frame;
        int count =
            link_read_frame(link, &frame, link_now_us(link) + search->scope->listen_ms * US_PER_MS, error);

        search->findings.occupied = count > 0;
        return count >= 0;
    }

    struct writer heard = writer_of(xcalloc(1, HEARD_MAX), HEARD_MAX);
    bool done = listen_for_bytes(search, link, baud, &heard, error);
    free(heard.data);
    return done;
}

bool listen_to_line(struct search *search, struct error *error)
{
    /* A Modbus TCP server shows us no other client's traffic, and takes turns for us. */
    if (search->scope->line.modbus_tcp)
        return true;
    for (size_t i = 0; i < search->plan->baud_count && !search->findings.master; i++) {
        uint32_t baud = search->plan->bauds[i];
        struct link *link = search->tune(search->context, baud, error);

        if (!link)
            return false;
        if (search->progress)
            search->progress(search->context, baud, NULL);
        if (!listen_at(search, link, baud, error))
            return false;
    }
    return true;
}
