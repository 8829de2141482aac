#include "lib/driver/channel.h"

#include "lib/base/clock.h"
#include "lib/driver/driver.h"

#include <string.h>

/* After a time-out the line must be quiet for this long, or for the gap if that is longer. */
#define SETTLE_US (50 * US_PER_MS)
/* A line that is never quiet is used all the same, after this long. */
#define DRAIN_LIMIT_US (2 * US_PER_S)
/* An overheard frame that pauses for this long will not be finished. */
#define OVERHEARD_PAUSE_US (500 * US_PER_MS)
/* No answer has more parts; this ends an exchange with a board that never stops. */
#define PARTS_MAX 64

/* What to look for in the buffer, and what else was found there. */
struct search {
    scan_fn *scan;
    struct bytes echo; /* empty if nothing was sent */
    bool final;        /* no more bytes will come, so an unfinished frame was a false start */
    struct traffic found;
};

void channel_attach(struct channel *channel, struct link *link)
{
    *channel = (struct channel){.link = link, .traffic = channel->traffic};
}

static struct bytes pending(const struct channel *channel)
{
    return (struct bytes){channel->buffer + channel->taken, channel->size - channel->taken};
}

/* Returns the number of bytes added, 0 at the deadline, or -1. */
static ssize_t fill(struct channel *channel, int64_t deadline_us, struct error *error)
{
    channel->size -= channel->taken;
    memmove(channel->buffer, channel->buffer + channel->taken, channel->size);
    channel->taken = 0;
    ssize_t size = link_read(channel->link, channel->buffer + channel->size,
                             sizeof channel->buffer - channel->size, deadline_us, error);
    if (size > 0) {
        channel->size += (size_t)size;
        channel->last_byte_us = link_now_us(channel->link);
    }
    return size;
}

static void skip_byte(struct channel *channel, struct search *search, enum scan_result reason)
{
    if (reason != SCAN_NOISE && !channel->in_damage) {
        search->found.bad_frames++;
        channel->in_damage = true;
    }
    if (!channel->in_damage)
        search->found.noise_bytes++;
    channel->taken++;
}

/* A frame is only ever sought at the front, so the way in which the bytes were split cannot matter. */
static bool take_frame(struct channel *channel, struct search *search, struct bytes *frame)
{
    for (struct bytes rest = pending(channel); rest.size > 0; rest = pending(channel)) {
        struct bytes echo = search->echo;
        if (echo.size > 0 && bytes_equal(bytes_slice(rest, 0, echo.size), echo)) {
            channel->taken += echo.size;
            channel->echoes = true;
            search->found.echoes++;
            continue;
        }
        if (!search->final && bytes_equal(bytes_slice(echo, 0, rest.size), rest))
            return false;

        size_t size = 0;
        enum scan_result result = search->scan(rest, &size);
        if (result == SCAN_FRAME) {
            *frame = bytes_slice(rest, 0, size);
            channel->taken += frame->size;
            channel->in_damage = false;
            return true;
        }
        if (result == SCAN_SHORT && !search->final && rest.size < FRAME_MAX)
            return false;
        skip_byte(channel, search, result);
    }
    return false;
}

static void traffic_add(struct traffic *to, const struct traffic *more)
{
    to->requests += more->requests;
    to->timeouts += more->timeouts;
    to->bad_frames += more->bad_frames;
    to->stray_frames += more->stray_frames;
    to->echoes += more->echoes;
    to->noise_bytes += more->noise_bytes;
}

bool channel_prepare(struct device *device, struct error *error)
{
    struct channel *channel = device->channel;
    int64_t quiet_us = MAX(device->gap_ms * US_PER_MS, channel->unsettled ? SETTLE_US : 0);
    int64_t limit_us = link_now_us(channel->link) + quiet_us + DRAIN_LIMIT_US;
    uint64_t dropped = pending(channel).size;
    ssize_t size = 0;
    do {
        channel->taken = channel->size;
        size = fill(channel, MIN(channel->last_byte_us + quiet_us, limit_us), error);
        if (size < 0)
            return false;
        dropped += (uint64_t)size;
    } while (size > 0 && link_now_us(channel->link) < limit_us);
    channel->taken = channel->size;

    /* Whose they were is not known, so they count for the bus alone. */
    if (dropped > 0 && channel->unsettled)
        channel->traffic.stray_frames++;
    else
        channel->traffic.noise_bytes += dropped;
    channel->unsettled = false;
    channel->in_damage = false;
    return true;
}

/* Returns 1 for the answer, 0 if it did not come, or -1. */
static int await_reply(struct device *device, const struct exchange *exchange, int64_t timeout_us,
                       struct search *search, struct bytes *reply, struct error *error)
{
    struct channel *channel = device->channel;
    int64_t due_us = channel->last_byte_us + timeout_us;
    int64_t limit_us = due_us + timeout_us + link_wire_us(channel->link, FRAME_MAX);
    for (int parts = 0;;) {
        while (take_frame(channel, search, reply)) {
            enum verdict verdict = exchange->judge(device, *reply, exchange->context);
            if (verdict == REPLY_DONE)
                return 1;
            if (verdict == REPLY_MORE && parts++ < PARTS_MAX) {
                due_us = link_now_us(channel->link) + timeout_us;
                limit_us = MAX(limit_us, due_us + timeout_us);
            }
            search->found.stray_frames += verdict == REPLY_STALE || verdict == REPLY_STRANGER;
        }
        if (search->final)
            return 0;

        /* A frame that has begun gets its time on the wire, and the time-out again for a pause inside it. */
        size_t begun = pending(channel).size;
        int64_t more_us = begun > 0 ? timeout_us + 2 * link_wire_us(channel->link, begun) : 0;
        int64_t deadline_us = MAX(due_us, MIN(due_us + more_us, channel->last_byte_us + timeout_us));
        ssize_t size = fill(channel, MIN(deadline_us, limit_us), error);
        if (size < 0)
            return -1;
        search->final = size == 0 || link_now_us(channel->link) > limit_us;
    }
}

static bool explain_miss(const struct device *device, const struct traffic *found, int64_t timeout_ms,
                         struct error *error)
{
    char timeout[TIME_TEXT_SIZE];
    if (device->stranger != ADDRESS_NONE)
        return failure(error, ERROR_BAD_REPLY, "asked %d, answered by %d: check the address switches",
                       device->address, device->stranger);
    if (found->bad_frames > 0)
        return failure(error, ERROR_BAD_REPLY,
                       "the reply was damaged: check the wiring, termination and baud rate");
    if (found->stray_frames > 0)
        return failure(error, ERROR_BAD_REPLY,
                       "the only reply was to another request: the board is slower than the time-out, or "
                       "another master is polling");
    duration_format(timeout_ms, timeout);
    if (found->noise_bytes > 0)
        return failure(
            error, ERROR_NO_ANSWER,
            "no answer within %s, only noise: check the baud rate, the protocol, and that A and B are "
            "not swapped",
            timeout);
    return failure(error, ERROR_NO_ANSWER, "no answer within %s", timeout);
}

static int64_t timeout_of(const struct device *device, int64_t own_timeout_ms)
{
    return own_timeout_ms > 0 ? own_timeout_ms : device->timeout_ms;
}

/* Books an exchange whose wait returned `result`. */
static bool conclude(struct device *device, int result, struct traffic *found, int64_t timeout_ms,
                     struct error *error)
{
    struct channel *channel = device->channel;
    if (result <= 0) {
        channel->unsettled = true;
        channel->last_byte_us = link_now_us(channel->link);
    }
    found->timeouts = result == 0 && found->bad_frames == 0;
    traffic_add(&device->traffic, found);
    traffic_add(&channel->traffic, found);
    if (result == 0)
        return explain_miss(device, found, timeout_ms, error);
    device->stranger = ADDRESS_NONE;
    return result > 0;
}

bool channel_exchange(struct device *device, const struct exchange *exchange, struct bytes *reply,
                      struct error *error)
{
    struct channel *channel = device->channel;
    if (!channel_prepare(device, error) || !link_write(channel->link, exchange->request, error))
        return false;
    channel->last_byte_us = link_now_us(channel->link) + link_wire_us(channel->link, exchange->request.size);
    device->stranger = ADDRESS_NONE;

    struct search search = {.scan = exchange->scan, .echo = exchange->request, .found.requests = 1};
    struct bytes unwanted;
    int64_t timeout_ms = timeout_of(device, exchange->timeout_ms);
    int result =
        await_reply(device, exchange, timeout_ms * US_PER_MS, &search, reply ? reply : &unwanted, error);
    return conclude(device, result, &search.found, timeout_ms, error);
}

/* Other nodes may keep a CAN bus busy, so the gap counts from our own last exchange. */
static bool drop_frames_until(struct link *link, int64_t deadline_us, struct error *error)
{
    int64_t limit_us = MAX(deadline_us, link_now_us(link)) + DRAIN_LIMIT_US;
    struct can_frame frame;
    int result = 0;
    do
        result = link_read_frame(link, &frame, deadline_us, error);
    while (result > 0 && link_now_us(link) < limit_us);
    return result >= 0;
}

static int await_frames(struct device *device, const struct can_exchange *exchange, int64_t timeout_us,
                        struct traffic *found, struct error *error)
{
    struct link *link = device->channel->link;
    int64_t due_us = link_now_us(link) + timeout_us;
    for (int parts = 0; link_now_us(link) <= due_us + DRAIN_LIMIT_US;) {
        struct can_frame frame;
        int result = link_read_frame(link, &frame, due_us, error);
        if (result <= 0)
            return result;
        enum verdict verdict = exchange->judge(device, &frame, exchange->context);
        if (verdict == REPLY_DONE)
            return 1;
        if (verdict == REPLY_MORE && exchange->request && parts++ < PARTS_MAX)
            due_us = link_now_us(link) + timeout_us;
        found->stray_frames += verdict == REPLY_STALE || verdict == REPLY_STRANGER;
    }
    return 0;
}

bool channel_can_exchange(struct device *device, const struct can_exchange *exchange, struct error *error)
{
    struct channel *channel = device->channel;
    int64_t gap_us = exchange->request ? device->gap_ms * US_PER_MS : 0;
    if (!drop_frames_until(channel->link, channel->last_byte_us + gap_us, error))
        return false;
    if (exchange->request && !link_write_frame(channel->link, exchange->request, error))
        return false;
    device->stranger = ADDRESS_NONE;

    struct traffic found = {.requests = exchange->request != NULL};
    int64_t timeout_ms = timeout_of(device, exchange->timeout_ms);
    int result = await_frames(device, exchange, timeout_ms * US_PER_MS, &found, error);
    channel->last_byte_us = link_now_us(channel->link);
    return conclude(device, result, &found, timeout_ms, error);
}

int channel_listen(struct channel *channel, scan_fn *scan, int64_t deadline_us, struct bytes *frame,
                   struct error *error)
{
    struct search search = {.scan = scan};
    int result = 1;
    for (bool late = false; result > 0 && !take_frame(channel, &search, frame);) {
        int64_t pause_us = pending(channel).size > 0 ? channel->last_byte_us + OVERHEARD_PAUSE_US : INT64_MAX;
        ssize_t size = late ? 0 : fill(channel, MIN(deadline_us, pause_us), error);
        search.final = size == 0 && !late && pause_us <= deadline_us;
        if (size <= 0 && !search.final)
            result = (int)size;
        late = link_now_us(channel->link) > deadline_us;
    }
    traffic_add(&channel->traffic, &search.found);
    return result;
}
