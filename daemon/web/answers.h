/*
 * Answers requests, on the server's thread. However many clients ask, the event loop is asked for one
 * snapshot at a time, which they share for a while, and for one query at a time, with a rest after it.
 */
#pragma once

#include "daemon/web/errand.h"
#include "daemon/web/peers.h"

/* Zero it, and set `errands` and `peers`. */
struct answers {
    struct errands errands;
    struct peers *peers;

    int64_t snapshot_asked_us; /* 0 unless one is under way */
    json_t *snapshot;          /* NULL once it is no longer fresh */
    int64_t fresh_until_us;
    struct reply status, metrics; /* the snapshot, rendered when first wanted */

    int64_t query_asked_us; /* 0 unless one is under way */
    int64_t rest_until_us;
};

bool answers_take_method(const char *method);
/* Queues the peer's response, or suspends it until answers_advance() has one. */
void answers_begin(struct answers *answers, struct peer *peer, const char *method, const char *path,
                   int64_t now_us);
/* Takes in finished errands and sends new ones. Returns when it is due again, or INT64_MAX. */
int64_t answers_advance(struct answers *answers, int64_t now_us);
/* Turns away all who wait, as libmicrohttpd needs before it stops, and frees what it holds. */
void answers_end(struct answers *answers, int64_t now_us);
