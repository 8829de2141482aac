/*
 * Requests and replies on a line that misbehaves. The channel keeps the gap between requests, finds frames
 * among noise, drops the adapter's echo, lets the line go quiet after a time-out, and counts what went wrong.
 * A driver only says what a frame looks like and whether it is the one that it asked for.
 */
#pragma once

#include "lib/link/link.h"

/* Above the longest frame of any protocol. */
#define FRAME_MAX 4352

enum scan_result {
    SCAN_SHORT,   /* could be the start of a frame: wait for more */
    SCAN_NOISE,   /* no frame starts at the first byte */
    SCAN_DAMAGED, /* a frame by its shape, but its checksum or end is wrong */
    SCAN_FRAME,   /* a whole, valid frame of `*size` bytes */
};

/* Judges the start of `bytes` (never empty), by header, length and checksum alone. */
typedef enum scan_result scan_fn(struct bytes bytes, size_t *size);

enum verdict {
    REPLY_DONE,     /* this is the answer, or its last part */
    REPLY_MORE,     /* a part of the answer: wait for the next */
    REPLY_IGNORE,   /* no concern of ours, such as other traffic on a CAN bus */
    REPLY_STALE,    /* from this board, but not to this request */
    REPLY_STRANGER, /* from another address, which the judge has put in device->stranger */
};

struct traffic {
    uint64_t requests;
    uint64_t timeouts;
    uint64_t bad_frames;   /* damaged or cut short */
    uint64_t stray_frames; /* whole, but late or from another address */
    uint64_t echoes;
    uint64_t noise_bytes;
};

/* One for each bus. Zero it, and set `link`. */
struct channel {
    struct link *link;
    struct traffic traffic;
    bool echoes;          /* the adapter has been seen to return what we send */
    bool unsettled;       /* the last request timed out, so its reply may still come */
    bool in_damage;       /* no good frame has come since the last bad one, which is counted already */
    int64_t last_byte_us; /* when the line was last in use */
    size_t size, taken;   /* of the bytes in `buffer`, the first `taken` are done with */
    uint8_t buffer[2 * FRAME_MAX];
};

/* Changes the link, or takes it away with NULL. Only the counters carry on. */
void channel_attach(struct channel *channel, struct link *link);

struct device;

struct exchange {
    struct bytes request;
    scan_fn *scan;
    enum verdict (*judge)(struct device *device, struct bytes frame, void *context);
    void *context;
    int64_t timeout_ms; /* 0 for the device's */
};

/*
 * Sends the request, once, and waits for the frame that `judge` calls REPLY_DONE. The time-out runs to the
 * first byte; a reply that keeps coming gets its time on the wire too. `*reply` (optional) is that frame,
 * valid until the channel is next used. A frame equal to the request is always taken for an echo.
 *
 * Fails with ERROR_NO_ANSWER for silence, ERROR_BAD_REPLY if only damaged or stray frames came, or a link's
 * error.
 */
MUST_CHECK bool channel_exchange(struct device *device, const struct exchange *exchange, struct bytes *reply,
                                 struct error *error);

struct can_exchange {
    const struct can_frame *request; /* NULL to send nothing and collect broadcasts */
    enum verdict (*judge)(struct device *device, const struct can_frame *frame, void *context);
    void *context;
    int64_t timeout_ms; /* 0 for the device's; starts again after each REPLY_MORE if there is a request */
};

/* The same on CAN. Frames that arrived before the call are dropped, so that old data never passes as live. */
MUST_CHECK bool channel_can_exchange(struct device *device, const struct can_exchange *exchange,
                                     struct error *error);

/*
 * For a driver that does its own sending: waits for the gap, and empties the line as channel_exchange() does.
 */
MUST_CHECK bool channel_prepare(struct device *device, struct error *error);

/* The next valid frame of somebody else's traffic. Returns 1, 0 at the deadline, or -1. */
MUST_CHECK int channel_listen(struct channel *channel, scan_fn *scan, int64_t deadline_us,
                              struct bytes *frame, struct error *error);

/* Adds one to a member of struct traffic, for the device and for its bus. */
#define COUNT_TRAFFIC(device, counter) ((device)->traffic.counter++, (device)->channel->traffic.counter++)
