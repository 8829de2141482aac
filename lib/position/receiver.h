/*
 * Fixes from gpsd, read on a thread of its own because libgps blocks while it connects. It retries for ever.
 */
#pragma once

#include "lib/base/clock.h"
#include "lib/base/endpoint.h"
#include "lib/position/place.h"

enum receiver_news {
    RECEIVER_CONNECTED,
    RECEIVER_FAILED, /* an attempt or the connection; told again at each attempt */
    RECEIVER_FIX,
};

struct receiver_report {
    enum receiver_news news;
    struct moment when;
    struct fix fix;
    const char *cause; /* of a failure; a literal */
};

struct receiver;

MUST_CHECK struct receiver *receiver_start(const struct endpoint *gpsd, struct error *error);
/* Frees it. A thread that is still connecting is left to end by itself. Accepts NULL. */
void receiver_stop(struct receiver *receiver);

/* Readable while a report waits. */
int receiver_fd(const struct receiver *receiver);
/* False if none waits. */
MUST_CHECK bool receiver_next(struct receiver *receiver, struct receiver_report *report);
