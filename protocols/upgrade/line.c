#include "protocols/upgrade/line.h"

#include "lib/base/clock.h"

/* What arrived in time is still read for this long after a deadline, in case we were kept from running. */
#define GRACE_US US_PER_S
/* One byte that equals the first of ours may be noise. Two are the echo. */
#define ECHO_PROOF_SIZE 2

int64_t line_deadline(const struct line *line, int64_t ms)
{
    return link_now_us(line->device->channel->link) + ms * US_PER_MS;
}

/* Returns how many bytes came, or -1. */
static int64_t drop_for(struct device *device, int64_t ms, struct error *error)
{
    struct channel *channel = device->channel;
    int64_t deadline_us = link_now_us(channel->link) + ms * US_PER_MS;
    int64_t count = 0;
    for (;;) {
        uint8_t data[256];
        ssize_t size = link_read(channel->link, data, sizeof data, deadline_us, error);
        if (size < 0)
            return -1;
        count += size;
        if (size == 0 || link_now_us(channel->link) > deadline_us + GRACE_US)
            return count;
    }
}

bool line_write(struct line *line, struct bytes bytes, struct error *error)
{
    line->sent = bytes;
    line->echoed = 0;
    return drop_for(line->device, 0, error) >= 0 && link_write(line->device->channel->link, bytes, error);
}

/* An echo must be told from an answer by its start, since a block's data holds ACK and NAK like any byte. */
static bool is_echo(struct line *line, uint8_t byte)
{
    if (line->echoed == line->sent.size)
        return false;
    if (line->echoed >= ECHO_PROOF_SIZE || byte == line->sent.data[line->echoed])
        line->echoed++;
    else
        line->echoed = byte == line->sent.data[0];
    return line->echoed > 0;
}

int line_read(struct line *line, int64_t deadline_us, struct error *error)
{
    struct channel *channel = line->device->channel;
    while (link_now_us(channel->link) <= deadline_us + GRACE_US) {
        uint8_t byte = 0;
        ssize_t size = link_read(channel->link, &byte, 1, deadline_us, error);
        if (size <= 0)
            return size < 0 ? LINE_BROKEN : LINE_SILENT;
        channel->last_byte_us = link_now_us(channel->link);
        if (!is_echo(line, byte))
            return byte;
    }
    return LINE_SILENT;
}

bool line_rest(struct device *device, int64_t ms, struct error *error)
{
    return drop_for(device, ms, error) >= 0;
}

bool line_expect_silence(struct device *device, int64_t ms, const char *advice, struct error *error)
{
    int64_t count = channel_prepare(device, error) ? drop_for(device, ms, error) : -1;
    if (count > 0)
        return failure(error, ERROR_REFUSED, "something else is sending on this bus: %s", advice);
    return count == 0;
}
