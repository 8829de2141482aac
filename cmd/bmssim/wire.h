/* Lets bytes arrive when they would on a real line. Times are on the monotonic clock. */
#pragma once

#include "lib/base/bytes.h"
#include "lib/base/error.h"

#include <systemd/sd-event.h>

struct transmission {
    struct bytes bytes;
    int64_t start_us; /* or later, if the line is busy then */
    int64_t wire_us;  /* from its first bit to its last */
    bool whole;       /* it arrives at its end in one piece, not bit by bit */
};

struct wire;

typedef void wire_deliver_fn(struct bytes bytes, void *context);

MUST_CHECK struct wire *wire_new(sd_event *loop, wire_deliver_fn *deliver, void *context,
                                 struct error *error);
void wire_free(struct wire *wire);

/* The bytes are copied. They are lost if a client has asked for far more than the line can carry. */
void wire_send(struct wire *wire, struct transmission transmission);
/* Forgets what has not yet arrived. */
void wire_clear(struct wire *wire);
