#include "daemon/web/answers.h"

#include "daemon/web/query.h"

#include <string.h>

/*
 * A snapshot is shared for several times as long as it took to make, so a large or busy gateway makes fewer.
 */
#define FRESH_FACTOR 4
#define FRESH_LEAST_US (500 * US_PER_MS)
#define FRESH_MOST_US (2 * US_PER_S)
#define REST_LEAST_US (20 * US_PER_MS)
#define QUERIES_WAITING_MAX 8

static const struct route {
    const char *path;
    enum wish wish;
    const char *command;
} routes[] = {
    {"/metrics", WISH_METRICS, NULL},
    {"/api/v1/status", WISH_STATUS, NULL},
    {"/api/v1/history", WISH_QUERY, "history"},
    {"/api/v1/events", WISH_QUERY, "events"},
};

static void send_shared(struct peer *peer, const struct reply *reply, int64_t now_us)
{
    MHD_queue_response(peer->connection, reply->status, reply->response);
    if (peer->state == PEER_WAITING)
        MHD_resume_connection(peer->connection);
    peer_send(peer, reply, now_us);
}

static void send_own(struct peer *peer, struct reply reply, int64_t now_us)
{
    send_shared(peer, &reply, now_us);
    reply_release(&reply);
}

static void turn_away(struct peer *peer, const char *why, int64_t now_us)
{
    send_own(peer, reply_error(MHD_HTTP_SERVICE_UNAVAILABLE, ERROR_NO_ANSWER, why), now_us);
}

static void send_snapshot(struct answers *answers, struct peer *peer, enum wish wish, int64_t now_us)
{
    struct reply *reply = wish == WISH_METRICS ? &answers->metrics : &answers->status;
    if (!reply->response)
        *reply = wish == WISH_METRICS ? reply_metrics(answers->snapshot) : reply_json(answers->snapshot);
    send_shared(peer, reply, now_us);
}

static void forget_snapshot(struct answers *answers)
{
    json_decref(answers->snapshot);
    answers->snapshot = NULL;
    reply_release(&answers->status);
    reply_release(&answers->metrics);
}

static bool waits_for_query(const struct peer *peer)
{
    return peer->state == PEER_WAITING && peer->wish == WISH_QUERY;
}

static void suspend(struct peer *peer, enum wish wish, json_t *query, int64_t now_us)
{
    peer_enter(peer, PEER_WAITING, now_us);
    peer->wish = wish;
    peer->query = query;
    MHD_suspend_connection(peer->connection);
}

static void begin_snapshot(struct answers *answers, struct peer *peer, enum wish wish, int64_t now_us)
{
    if (answers->snapshot && now_us < answers->fresh_until_us) {
        send_snapshot(answers, peer, wish, now_us);
        return;
    }
    suspend(peer, wish, NULL, now_us);
    if (!answers->snapshot_asked_us) {
        answers->snapshot_asked_us = now_us;
        queue_push_always(answers->errands.asked, errand_new(NULL));
    }
}

static void begin_query(struct answers *answers, struct peer *peer, const char *command, int64_t now_us)
{
    size_t waiting = 0;
    for (size_t i = 0; i < PEERS_MAX; i++)
        waiting += waits_for_query(&answers->peers->at[i]);
    if (waiting >= QUERIES_WAITING_MAX) {
        turn_away(peer, "too many queries are waiting: try again in a moment", now_us);
        return;
    }
    struct error error;
    json_t *query = query_from_url(peer->connection, command, &error);
    if (query)
        suspend(peer, WISH_QUERY, query, now_us);
    else
        send_own(peer, reply_error(MHD_HTTP_BAD_REQUEST, error.kind, error.message), now_us);
}

bool answers_take_method(const char *method)
{
    return strcmp(method, "GET") == 0 || strcmp(method, "HEAD") == 0;
}

void answers_begin(struct answers *answers, struct peer *peer, const char *method, const char *path,
                   int64_t now_us)
{
    const struct route *route = NULL;
    for (size_t i = 0; i < COUNT_OF(routes); i++)
        if (strcmp(routes[i].path, path) == 0)
            route = &routes[i];

    if (!answers_take_method(method))
        send_own(peer, reply_error(MHD_HTTP_METHOD_NOT_ALLOWED, ERROR_REFUSED, "HTTP is read-only: use GET"),
                 now_us);
    else if (strcmp(path, "/api/v1/fields") == 0)
        send_own(peer, reply_fields(), now_us);
    else if (!route)
        send_own(peer, reply_file(path), now_us);
    else if (route->wish == WISH_QUERY)
        begin_query(answers, peer, route->command, now_us);
    else
        begin_snapshot(answers, peer, route->wish, now_us);
}

static void finish_snapshot(struct answers *answers, const struct errand *errand, int64_t now_us)
{
    int64_t fresh_us = FRESH_FACTOR * (now_us - answers->snapshot_asked_us);
    forget_snapshot(answers);
    answers->snapshot = json_incref(errand->result);
    answers->snapshot_asked_us = 0;
    answers->fresh_until_us = now_us + MIN(MAX(fresh_us, FRESH_LEAST_US), FRESH_MOST_US);
    for (struct peer *peer = answers->peers->at; peer < answers->peers->at + PEERS_MAX; peer++)
        if (peer->state == PEER_WAITING && peer->wish != WISH_QUERY)
            send_snapshot(answers, peer, peer->wish, now_us);
}

static struct reply reply_to_query(const struct errand *errand)
{
    if (errand->result)
        return reply_json(errand->result);
    enum error_kind kind = error_kind_from_name(json_get_text(errand->error, "kind", ""));
    return reply_error(kind == ERROR_INVALID ? MHD_HTTP_BAD_REQUEST : MHD_HTTP_SERVICE_UNAVAILABLE, kind,
                       json_get_text(errand->error, "message", ""));
}

/* The store also saves alarms, so queries get at most half of its time. */
static void finish_query(struct answers *answers, const struct errand *errand, int64_t now_us)
{
    struct reply reply = reply_to_query(errand);
    for (struct peer *peer = answers->peers->at; peer < answers->peers->at + PEERS_MAX; peer++)
        if (waits_for_query(peer) && peer->since_us <= answers->query_asked_us &&
            json_equal(peer->query, errand->query))
            send_shared(peer, &reply, now_us);
    reply_release(&reply);
    answers->rest_until_us = now_us + MAX(now_us - answers->query_asked_us, REST_LEAST_US);
    answers->query_asked_us = 0;
}

/* Returns when the next one may go, or INT64_MAX if that depends on no clock. */
static int64_t ask_next_query(struct answers *answers, int64_t now_us)
{
    const struct peer *first = NULL;
    for (const struct peer *peer = answers->peers->at; peer < answers->peers->at + PEERS_MAX; peer++)
        if (waits_for_query(peer) && (!first || peer->since_us < first->since_us))
            first = peer;
    if (!first || answers->query_asked_us)
        return INT64_MAX;
    if (now_us < answers->rest_until_us)
        return answers->rest_until_us;
    answers->query_asked_us = now_us;
    queue_push_always(answers->errands.asked, errand_new(json_deep_copy(first->query)));
    return INT64_MAX;
}

int64_t answers_advance(struct answers *answers, int64_t now_us)
{
    for (struct errand *errand; (errand = queue_pop(answers->errands.answered)) != NULL;
         errand_free(errand)) {
        if (errand->query)
            finish_query(answers, errand, now_us);
        else
            finish_snapshot(answers, errand, now_us);
    }
    for (struct peer *peer = answers->peers->at; peer < answers->peers->at + PEERS_MAX; peer++)
        if (peer->state == PEER_WAITING && peer_is_overdue(peer, now_us))
            turn_away(peer, "bmsd is too busy to answer: try again later", now_us);
    if (now_us >= answers->fresh_until_us)
        forget_snapshot(answers);

    int64_t query_due_us = ask_next_query(answers, now_us);
    return answers->snapshot ? MIN(query_due_us, answers->fresh_until_us) : query_due_us;
}

void answers_end(struct answers *answers, int64_t now_us)
{
    for (struct peer *peer = answers->peers->at; peer < answers->peers->at + PEERS_MAX; peer++)
        if (peer->state == PEER_WAITING)
            turn_away(peer, "bmsd is closing this port", now_us);
    forget_snapshot(answers);
}
