#include "daemon/web/server.h"

#include "daemon/web/answers.h"

#include <poll.h>
#include <pthread.h>
#include <stdlib.h>

/*
 * For one connection's request line and headers. Browsers send every cookie of the host, whatever the port.
 */
#define CONNECTION_MEMORY ((size_t)32 * 1024)

struct server {
    struct MHD_Daemon *daemon;
    pthread_t thread;
    struct queue *stop;
    struct peers peers;
    struct answers answers;
    bool closed_one; /* in the last MHD_run() */
};

static void on_connection(void *context, struct MHD_Connection *connection, void **slot,
                          enum MHD_ConnectionNotificationCode code)
{
    struct server *server = context;
    if (code == MHD_CONNECTION_NOTIFY_STARTED) {
        int fd = MHD_get_connection_info(connection, MHD_CONNECTION_INFO_CONNECTION_FD)->connect_fd;
        struct peer *peer = peers_add(&server->peers, fd, clock_mono_us());
        if (peer)
            peer->connection = connection;
        *slot = peer;
    } else if (*slot) {
        peer_enter(*slot, PEER_FREE, 0);
        server->closed_one = true;
    }
}

static struct peer *peer_of(struct MHD_Connection *connection)
{
    return MHD_get_connection_info(connection, MHD_CONNECTION_INFO_SOCKET_CONTEXT)->socket_context;
}

/*
 * The first call comes with the headers, the last at the request's end. A response to the first makes
 * libmicrohttpd close the connection and read no body, which suits every method but ours.
 */
static enum MHD_Result on_request(void *context, struct MHD_Connection *connection, const char *path,
                                  const char *method, UNUSED const char *version, UNUSED const char *body,
                                  size_t *body_size, void **begun)
{
    struct server *server = context;
    struct peer *peer = peer_of(connection);
    if (!peer || peer->state != PEER_READING || *body_size > 0)
        return MHD_NO;
    if (*begun || !answers_take_method(method))
        answers_begin(&server->answers, peer, method, path, clock_mono_us());
    *begun = peer;
    return MHD_YES;
}

static void on_request_end(UNUSED void *context, struct MHD_Connection *connection, UNUSED void **begun,
                           UNUSED enum MHD_RequestTerminationCode code)
{
    struct peer *peer = peer_of(connection);
    if (peer)
        peer_enter(peer, PEER_READING, clock_mono_us());
}

/* Returns how long it may sleep, in milliseconds; -1 for ever. */
static int work(struct server *server)
{
    server->closed_one = false;
    MHD_run(server->daemon);
    int64_t now_us = clock_mono_us();
    size_t waiting = peers_count(&server->peers, PEER_WAITING);
    int64_t due_us = answers_advance(&server->answers, now_us);
    bool resumed_one = peers_count(&server->peers, PEER_WAITING) < waiting;
    int64_t deadline_us = peers_enforce(&server->peers, now_us);
    due_us = MIN(due_us, deadline_us);

    /*
     * libmicrohttpd names a timeout only if it has work left. It forgets two kinds: a connection that was
     * resumed, and listening again after one has closed at its limit.
     */
    MHD_UNSIGNED_LONG_LONG timeout_ms = 0;
    if (resumed_one || server->closed_one || MHD_get_timeout(server->daemon, &timeout_ms) == MHD_YES)
        return 0;
    return due_us == INT64_MAX ? -1 : (int)(MAX(due_us - now_us, 0) / US_PER_MS) + 1;
}

static void *run(void *context)
{
    struct server *server = context;
    struct pollfd watched[] = {
        {.fd = queue_fd(server->stop), .events = POLLIN},
        {.fd = queue_fd(server->answers.errands.answered), .events = POLLIN},
        {.fd = MHD_get_daemon_info(server->daemon, MHD_DAEMON_INFO_EPOLL_FD)->epoll_fd, .events = POLLIN},
    };
    while (!watched[0].revents)
        poll(watched, COUNT_OF(watched), work(server));
    answers_end(&server->answers, clock_mono_us());
    return NULL;
}

static void server_free(struct server *server)
{
    if (server->daemon)
        MHD_stop_daemon(server->daemon);
    queue_pop(server->stop);
    queue_free(server->stop, free);
    free(server);
}

struct server *server_start(int listener, struct errands errands, struct error *error)
{
    struct server *server = xcalloc(1, sizeof *server);
    server->stop = queue_new(1);
    server->answers = (struct answers){.errands = errands, .peers = &server->peers};
    // clang-format off
    server->daemon = MHD_start_daemon(MHD_USE_EPOLL | MHD_ALLOW_SUSPEND_RESUME, 0, NULL, NULL, on_request, server,
                                      MHD_OPTION_LISTEN_SOCKET, listener,
                                      MHD_OPTION_CONNECTION_LIMIT, (unsigned)PEERS_MAX,
                                      MHD_OPTION_CONNECTION_MEMORY_LIMIT, CONNECTION_MEMORY,
                                      MHD_OPTION_NOTIFY_CONNECTION, on_connection, server,
                                      MHD_OPTION_NOTIFY_COMPLETED, on_request_end, server,
                                      MHD_OPTION_END);
    // clang-format on
    if (server->daemon && pthread_create(&server->thread, NULL, run, server) == 0) {
        pthread_setname_np(server->thread, "http");
        return server;
    }
    error_set(error, ERROR_FAILED, "cannot start the server: out of threads, memory or file descriptors");
    server_free(server);
    return NULL;
}

void server_stop(struct server *server)
{
    if (!server)
        return;
    queue_push_always(server->stop, server);
    pthread_join(server->thread, NULL);
    server_free(server);
}
