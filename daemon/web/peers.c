#include "daemon/web/peers.h"

#include <sys/socket.h>

struct peer *peers_add(struct peers *peers, int fd, int64_t now_us)
{
    for (struct peer *peer = peers->at; peer < peers->at + PEERS_MAX; peer++) {
        if (peer->state == PEER_FREE) {
            *peer = (struct peer){.state = PEER_READING, .opened_us = now_us, .since_us = now_us, .fd = fd};
            return peer;
        }
    }
    return NULL;
}

void peer_enter(struct peer *peer, enum peer_state state, int64_t now_us)
{
    if (peer->state == PEER_DROPPED && state != PEER_FREE)
        return;
    json_decref(peer->query);
    *peer = (struct peer){.state = state,
                          .opened_us = peer->opened_us,
                          .since_us = now_us,
                          .fd = peer->fd,
                          .connection = peer->connection};
}

void peer_send(struct peer *peer, const struct reply *reply, int64_t now_us)
{
    peer_enter(peer, PEER_SENDING, now_us);
    peer->body = reply->response;
    peer->body_size = reply->size;
}

static int64_t deadline_us(const struct peer *peer)
{
    switch (peer->state) {
    case PEER_READING:
        return peer->since_us + PEER_READING_US;
    case PEER_WAITING:
        return peer->since_us + PEER_WAITING_US;
    case PEER_SENDING:
        return peer->since_us + PEER_SENDING_US;
    default:
        return INT64_MAX;
    }
}

bool peer_is_overdue(const struct peer *peer, int64_t now_us)
{
    return deadline_us(peer) <= now_us;
}

/* With no lingering, the kernel too lets go of what the client has not read. */
static void drop(struct peer *peer, int64_t now_us)
{
    if (peer->state == PEER_SENDING)
        setsockopt(peer->fd, SOL_SOCKET, SO_LINGER, &(struct linger){.l_onoff = 1}, sizeof(struct linger));
    shutdown(peer->fd, SHUT_RDWR);
    peer_enter(peer, PEER_DROPPED, now_us);
}

static bool may_drop(const struct peer *peer)
{
    return peer->state == PEER_READING || peer->state == PEER_SENDING;
}

static bool holds_body(const struct peer *peer)
{
    return peer->state == PEER_SENDING && peer->body_size > 0;
}

static struct peer *longest_sending(struct peers *peers)
{
    struct peer *found = NULL;
    for (struct peer *peer = peers->at; peer < peers->at + PEERS_MAX; peer++)
        if (holds_body(peer) && (!found || peer->since_us < found->since_us))
            found = peer;
    return found;
}

size_t peers_count(const struct peers *peers, enum peer_state state)
{
    size_t count = 0;
    for (size_t i = 0; i < PEERS_MAX; i++)
        count += peers->at[i].state == state;
    return count;
}

/* By the age of the connection, which a client cannot renew by asking again and again. */
static bool is_crowded_out(const struct peers *peers, const struct peer *peer)
{
    size_t newer = 0;
    for (const struct peer *other = peers->at; other < peers->at + PEERS_MAX; other++)
        newer += (may_drop(other) || other->state == PEER_WAITING) && other->opened_us > peer->opened_us;
    return newer >= PEERS_KEPT;
}

/* One body may be of any size, so that the largest gateway can still be read. */
static bool too_large(const struct peers *peers)
{
    size_t bodies = 0, bytes = 0;
    for (size_t i = 0; i < PEERS_MAX; i++) {
        bool is_new = holds_body(&peers->at[i]);
        for (size_t k = 0; is_new && k < i; k++)
            is_new = !holds_body(&peers->at[k]) || peers->at[k].body != peers->at[i].body;
        bodies += is_new;
        bytes += is_new ? peers->at[i].body_size : 0;
    }
    return bodies > 1 && bytes > PEERS_BYTES_MAX;
}

int64_t peers_enforce(struct peers *peers, int64_t now_us)
{
    struct peer *peer = NULL;
    for (peer = peers->at; peer < peers->at + PEERS_MAX; peer++)
        if (may_drop(peer) && (peer_is_overdue(peer, now_us) || is_crowded_out(peers, peer)))
            drop(peer, now_us);
    while (too_large(peers) && (peer = longest_sending(peers)) != NULL)
        drop(peer, now_us);

    int64_t next_us = INT64_MAX;
    for (size_t i = 0; i < PEERS_MAX; i++)
        next_us = MIN(next_us, deadline_us(&peers->at[i]));
    return next_us;
}
