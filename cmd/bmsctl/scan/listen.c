#include "cmd/bmsctl/scan/listen.h"

#include "cmd/bmsctl/source/tape.h"

#include <stdlib.h>

/* Fewer bytes than the shortest request are a glitch, as when an adapter is plugged in. */
#define TRAFFIC_LEAST_BYTES 7
/* Once frames are heard, listening goes on for this many times as long, to hear every pack twice. */
#define OVERHEARING_FACTOR 4
#define GOOD_SAMPLES_NEEDED 2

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
    while (protocol_next_frame(attempt->driver, &heard, &frame)) {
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

static bool listen_at(struct search *search, struct link *link, uint32_t baud, struct tape *tape,
                      struct error *error)
{
    struct findings *findings = &search->findings;
    int64_t listen_us = search->scope->listen_ms * US_PER_MS;

    if (!tape_record(tape, link, link_now_us(link) + listen_us, error))
        return false;
    if (tape->bytes.size < TRAFFIC_LEAST_BYTES)
        return true;
    findings->occupied = true;
    findings->master =
        link->kind == LINK_CAN ? NULL : protocols_likeliest(&search->known, writer_bytes(&tape->bytes));
    if (!findings->master)
        return true;
    findings->master_baud = baud;
    bool done = tape_record(tape, link, link_now_us(link) + OVERHEARING_FACTOR * listen_us, error);
    overhear_packs(search, link, writer_bytes(&tape->bytes));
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

        struct tape tape;
        tape_init(&tape, link->kind);
        bool done = listen_at(search, link, baud, &tape, error);
        tape_free(&tape);
        if (!done)
            return false;
    }
    return true;
}
