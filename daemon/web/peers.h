/*
 * The connections, and the limits on their number, time and memory. libmicrohttpd's own timeout starts anew
 * with every byte, and at its own limit it turns the newcomer away: either would let a few slow clients keep
 * everybody else out. Here a deadline is fixed, and it is the oldest that makes room.
 */
#pragma once

#include "daemon/web/reply.h"
#include "lib/base/clock.h"

#define PEERS_KEPT 48
#define PEERS_MAX 64 /* with those that have been dropped and are not yet closed */
#define PEERS_BYTES_MAX ((size_t)16 * 1024 * 1024)
#define PEER_READING_US (10 * US_PER_S)
#define PEER_WAITING_US (20 * US_PER_S)
#define PEER_SENDING_US (60 * US_PER_S)

enum peer_state {
    PEER_FREE,
    PEER_READING, /* a request, or nothing yet */
    PEER_WAITING, /* for an errand; its connection is suspended */
    PEER_SENDING,
    PEER_DROPPED,
};

enum wish {
    WISH_STATUS,
    WISH_METRICS,
    WISH_QUERY,
};

struct peer {
    enum peer_state state;
    int64_t opened_us;
    int64_t since_us; /* in that state */
    int fd;
    struct MHD_Connection *connection;
    enum wish wish;   /* while it waits */
    json_t *query;    /* for WISH_QUERY */
    const void *body; /* tells apart what is being sent: several peers may share one */
    size_t body_size;
};

struct peers {
    struct peer at[PEERS_MAX];
};

/* NULL if there is no room at all. */
struct peer *peers_add(struct peers *peers, int fd, int64_t now_us);
/* Forgets its query and its body. A dropped peer can only become free. */
void peer_enter(struct peer *peer, enum peer_state state, int64_t now_us);
void peer_send(struct peer *peer, const struct reply *reply, int64_t now_us);
size_t peers_count(const struct peers *peers, enum peer_state state);
bool peer_is_overdue(const struct peer *peer, int64_t now_us);

/*
 * Shuts down the sockets of those that are overdue, and then of the oldest until the rest are within the
 * limits. One that waits is never dropped. Returns the next deadline, or INT64_MAX.
 */
int64_t peers_enforce(struct peers *peers, int64_t now_us);
