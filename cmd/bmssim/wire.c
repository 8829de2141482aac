#include "cmd/bmssim/wire.h"

#include "lib/base/clock.h"
#include "lib/base/timer.h"

#include <stdlib.h>
#include <string.h>

/* Like a USB adapter we hand over bytes in batches, but the first and the last of a frame are on time. */
#define BATCH_US (16 * US_PER_MS)
#define WAITING_MAX 8192

struct waiting {
    struct waiting *next;
    struct transmission transmission;
    size_t delivered;
    uint8_t data[];
};

struct wire {
    wire_deliver_fn *deliver;
    void *context;
    sd_event_source *timer;
    struct waiting *first; /* in the order of their start */
    size_t count;
    int64_t free_us; /* when the last one ended */
};

static void remove_first(struct wire *wire)
{
    struct waiting *first = wire->first;
    wire->first = first->next;
    wire->count--;
    free(first);
}

/* Delivers what has arrived of the first in line. Returns when more of it will have, or 0 if it is done. */
static int64_t deliver_first(struct wire *wire, int64_t now_us)
{
    struct waiting *first = wire->first;
    const struct transmission *sent = &first->transmission;
    int64_t size = (int64_t)sent->bytes.size;
    int64_t start_us = MAX(sent->start_us, wire->free_us);
    int64_t end_us = start_us + sent->wire_us;
    int64_t first_byte_us = sent->whole ? end_us : start_us + sent->wire_us / size;
    if (now_us < first_byte_us)
        return first_byte_us;

    size_t arrived = (size_t)(now_us >= end_us ? size : MAX((now_us - start_us) * size / sent->wire_us, 1));
    if (arrived > first->delivered)
        wire->deliver(bytes_slice(sent->bytes, first->delivered, arrived - first->delivered), wire->context);
    first->delivered = arrived;
    if (now_us < end_us)
        return MIN(end_us, now_us + BATCH_US);
    wire->free_us = end_us;
    return 0;
}

static int on_timer(UNUSED sd_event_source *source, UNUSED uint64_t time_us, void *context)
{
    struct wire *wire = context;
    while (wire->first) {
        int64_t next_us = deliver_first(wire, clock_mono_us());
        if (next_us > 0) {
            timer_set(wire->timer, next_us);
            break;
        }
        remove_first(wire);
    }
    return 0;
}

struct wire *wire_new(sd_event *loop, wire_deliver_fn *deliver, void *context, struct error *error)
{
    struct wire *wire = xcalloc(1, sizeof *wire);
    *wire = (struct wire){.deliver = deliver, .context = context};
    wire->timer = timer_new(loop, TIMER_EXACT, on_timer, wire, error);
    if (wire->timer)
        return wire;
    free(wire);
    return NULL;
}

void wire_free(struct wire *wire)
{
    if (!wire)
        return;
    wire_clear(wire);
    sd_event_source_disable_unref(wire->timer);
    free(wire);
}

void wire_send(struct wire *wire, struct transmission transmission)
{
    if (transmission.bytes.size == 0 || wire->count >= WAITING_MAX)
        return;
    struct waiting *added = xcalloc(1, sizeof *added + transmission.bytes.size);
    memcpy(added->data, transmission.bytes.data, transmission.bytes.size);
    added->transmission = transmission;
    added->transmission.bytes.data = added->data;

    struct waiting **place = &wire->first;
    while (*place && ((*place)->delivered > 0 || (*place)->transmission.start_us <= transmission.start_us))
        place = &(*place)->next;
    added->next = *place;
    *place = added;
    wire->count++;
    if (wire->first == added)
        timer_set(wire->timer, transmission.start_us);
}

void wire_clear(struct wire *wire)
{
    while (wire->first)
        remove_first(wire);
}
