#include "lib/mqtt/connection.h"

#include "lib/base/clock.h"
#include "lib/base/timer.h"
#include "lib/mqtt/cause.h"

#include <errno.h>
#include <fcntl.h>
#include <mosquitto.h>
#include <mqtt_protocol.h>
#include <poll.h>
#include <stdlib.h>
#include <string.h>
#include <sys/queue.h>
#include <unistd.h>

struct pending {
    TAILQ_ENTRY(pending) link;
    int id;
    size_t size;
    mqtt_done_fn *done;
    void *item;
    char topic[];
};

struct mqtt_connection {
    struct mosquitto *handle;
    const struct mqtt_connection_handlers *handlers;
    void *context;
    sd_event_source *socket, *timer;

    TAILQ_HEAD(, pending) pending;
    size_t pending_count, pending_bytes;

    int64_t keepalive_us;
    int64_t heard_us, wrote_us;
    int64_t waiting_since_us; /* for any answer; 0 while none is due */

    bool reading; /* we are inside one of the library's callbacks, where a failing write would deadlock */
    bool broken;
    struct error cause;
};

/* The end is reported from the timer, so that it never surprises a caller in the middle of publishing. */
static void mark_broken(struct mqtt_connection *connection)
{
    connection->broken = true;
    sd_event_source_set_enabled(connection->socket, SD_EVENT_OFF);
    timer_set(connection->timer, 0);
}

static void check_result(struct mqtt_connection *connection, int result)
{
    if (result == MOSQ_ERR_SUCCESS && mosquitto_socket(connection->handle) < 0)
        result = MOSQ_ERR_CONN_LOST;
    if (result == MOSQ_ERR_SUCCESS || connection->broken)
        return;
    mqtt_cause_from_result(result, errno, &connection->cause);
    mark_broken(connection);
}

static void flush(struct mqtt_connection *connection)
{
    if (connection->reading || connection->broken)
        return;
    if (mosquitto_want_write(connection->handle)) {
        check_result(connection, mosquitto_loop_write(connection->handle, 1));
        connection->wrote_us = clock_mono_us();
    }
    sd_event_source_set_io_events(connection->socket,
                                  EPOLLIN | (mosquitto_want_write(connection->handle) ? EPOLLOUT : 0));
}

static void expect_answer(struct mqtt_connection *connection)
{
    if (!connection->waiting_since_us)
        connection->waiting_since_us = clock_mono_us();
}

static void settle(struct mqtt_connection *connection, struct pending *pending, enum mqtt_outcome outcome,
                   const char *reason)
{
    TAILQ_REMOVE(&connection->pending, pending, link);
    connection->pending_count--;
    connection->pending_bytes -= pending->size;
    connection->handlers->settled(connection->context, outcome, pending->topic, reason);
    if (pending->done)
        pending->done(pending->item, outcome);
    free(pending);
}

static void on_puback(UNUSED struct mosquitto *handle, void *context, int id, int code,
                      UNUSED const mosquitto_property *properties)
{
    struct mqtt_connection *connection = context;
    struct pending *pending = TAILQ_FIRST(&connection->pending);

    while (pending && pending->id != id)
        pending = TAILQ_NEXT(pending, link);
    if (!pending)
        return;
    if (code < MQTT_RC_UNSPECIFIED)
        settle(connection, pending, MQTT_ACCEPTED, NULL);
    else
        settle(connection, pending, MQTT_DENIED, mosquitto_reason_string(code));
    connection->handlers->room(connection->context);
}

static void on_suback(UNUSED struct mosquitto *handle, void *context, UNUSED int id, int count,
                      const int *codes)
{
    struct mqtt_connection *connection = context;
    if (count > 0 && codes[0] >= MQTT_RC_UNSPECIFIED)
        connection->handlers->subscription_denied(connection->context);
}

static void on_message(UNUSED struct mosquitto *handle, void *context,
                       const struct mosquitto_message *received)
{
    struct mqtt_connection *connection = context;
    struct mqtt_message message = {received->topic, received->payload ? received->payload : "",
                                   (size_t)received->payloadlen, received->retain};
    connection->handlers->message(connection->context, &message);
}

static void on_disconnect(UNUSED struct mosquitto *handle, void *context, int code)
{
    struct mqtt_connection *connection = context;

    /* Lower codes are the library's own, and come back from the call as well. */
    if (code >= MQTT_RC_UNSPECIFIED && !connection->broken) {
        error_set(&connection->cause, ERROR_LINK, "the broker closed the connection: %s",
                  mosquitto_reason_string(code));
        mark_broken(connection);
    }
}

static void serve(struct mqtt_connection *connection, bool readable)
{
    if (readable) {
        connection->reading = true;
        check_result(connection, mosquitto_loop_read(connection->handle, 1));
        connection->reading = false;
        connection->heard_us = clock_mono_us();
        connection->waiting_since_us = connection->pending_count > 0 ? connection->heard_us : 0;
    }
    flush(connection);
}

static int on_socket(UNUSED sd_event_source *source, UNUSED int fd, uint32_t events, void *context)
{
    serve(context, events != EPOLLOUT);
    return 0;
}

/* Traffic only ever moves this time later, so the timer is set once a keepalive and not once a message. */
static int64_t next_check_us(const struct mqtt_connection *connection)
{
    int64_t since_us = connection->waiting_since_us ? connection->waiting_since_us : connection->heard_us;
    return MAX(MIN(since_us, connection->wrote_us) + connection->keepalive_us, clock_mono_us() + US_PER_S);
}

static void keep_alive(struct mqtt_connection *connection)
{
    /* A half-open connection takes writes without complaint. Only the missing answers give it away. */
    if (connection->waiting_since_us &&
        clock_mono_us() - connection->waiting_since_us >= connection->keepalive_us) {
        check_result(connection, MOSQ_ERR_KEEPALIVE);
        return;
    }
    check_result(connection, mosquitto_loop_misc(connection->handle));
    if (mosquitto_want_write(connection->handle))
        expect_answer(connection); /* to the ping */
    flush(connection);
}

static int on_timer(UNUSED sd_event_source *source, UNUSED uint64_t now_us, void *context)
{
    struct mqtt_connection *connection = context;

    if (!connection->broken)
        keep_alive(connection);
    if (connection->broken) {
        struct error cause = connection->cause;
        connection->handlers->ended(connection->context, &cause);
    } else {
        timer_set(connection->timer, next_check_us(connection));
    }
    return 0;
}

/* The library closes its socket without warning, and the number may be reused at once: we watch a copy. */
static int watch_socket(struct mqtt_connection *connection, sd_event *loop)
{
    int copy = fcntl(mosquitto_socket(connection->handle), F_DUPFD_CLOEXEC, 0);
    if (copy < 0)
        return -errno;
    int result = sd_event_add_io(loop, &connection->socket, copy, EPOLLIN, on_socket, connection);
    if (result >= 0)
        return sd_event_source_set_io_fd_own(connection->socket, true);
    close(copy);
    return result;
}

struct mqtt_connection *mqtt_connection_new(sd_event *loop, struct mqtt_session session,
                                            const struct mqtt_connection_handlers *handlers, void *context,
                                            struct error *error)
{
    struct mqtt_connection *connection = xcalloc(1, sizeof *connection);
    connection->handle = session.handle;
    connection->handlers = handlers;
    connection->context = context;
    connection->keepalive_us = session.keepalive_s * US_PER_S;
    connection->heard_us = connection->wrote_us = clock_mono_us();
    TAILQ_INIT(&connection->pending);

    mosquitto_user_data_set(session.handle, connection);
    mosquitto_publish_v5_callback_set(session.handle, on_puback);
    mosquitto_subscribe_callback_set(session.handle, on_suback);
    mosquitto_message_callback_set(session.handle, on_message);
    mosquitto_disconnect_callback_set(session.handle, on_disconnect);

    int result = watch_socket(connection, loop);
    if (result >= 0)
        result = sd_event_add_time(loop, &connection->timer, CLOCK_MONOTONIC,
                                   (uint64_t)next_check_us(connection), 10 * US_PER_MS, on_timer, connection);
    if (result >= 0)
        return connection;
    error_set(error, ERROR_FAILED, "cannot watch the connection: %s", strerror(-result));
    mqtt_connection_free(connection, false);
    return NULL;
}

void mqtt_connection_free(struct mqtt_connection *connection, bool polite)
{
    if (polite && !connection->broken && mosquitto_disconnect(connection->handle) == MOSQ_ERR_SUCCESS)
        mosquitto_loop_write(connection->handle, 1);
    connection->broken = true;
    for (struct pending *pending = TAILQ_FIRST(&connection->pending), *next; pending; pending = next) {
        next = TAILQ_NEXT(pending, link);
        settle(connection, pending, MQTT_LOST, NULL);
    }
    sd_event_source_disable_unref(connection->socket);
    sd_event_source_disable_unref(connection->timer);
    mosquitto_destroy(connection->handle);
    free(connection);
}

enum mqtt_outcome mqtt_connection_publish(struct mqtt_connection *connection,
                                          const struct mqtt_message *message, mqtt_done_fn *done, void *item)
{
    if (connection->broken || connection->pending_count >= MQTT_PENDING_MAX ||
        connection->pending_bytes >= MQTT_PENDING_BYTES_MAX)
        return MQTT_NOT_SENT;

    int id = 0;
    int result = mosquitto_publish(connection->handle, &id, message->topic, (int)message->size,
                                   message->payload, 1, message->retained);
    if (result != MOSQ_ERR_SUCCESS) { /* such as a size above the limit that the broker has announced */
        const char *reason = result == MOSQ_ERR_OVERSIZE_PACKET ? "Too large" : mosquitto_strerror(result);
        connection->handlers->settled(connection->context, MQTT_DENIED, message->topic, reason);
        return MQTT_DENIED;
    }

    size_t topic_size = strlen(message->topic) + 1;
    struct pending *pending = xcalloc(1, sizeof *pending + topic_size);
    *pending = (struct pending){.id = id, .size = topic_size + message->size, .done = done, .item = item};
    memcpy(pending->topic, message->topic, topic_size);
    TAILQ_INSERT_TAIL(&connection->pending, pending, link);
    connection->pending_count++;
    connection->pending_bytes += pending->size;
    expect_answer(connection);
    flush(connection);
    return MQTT_PENDING;
}

void mqtt_connection_subscribe(struct mqtt_connection *connection, const char *filter)
{
    if (connection->broken)
        return;
    /*
     * Otherwise a retained message that is published while we listen looks like any other.
     * The library leaves the option out under 3.1.1.
     */
    int options = MQTT_SUB_OPT_RETAIN_AS_PUBLISHED;
    if (mosquitto_subscribe_v5(connection->handle, NULL, filter, 1, options, NULL) != MOSQ_ERR_SUCCESS)
        connection->handlers->subscription_denied(connection->context);
    flush(connection);
}

size_t mqtt_connection_pending(const struct mqtt_connection *connection)
{
    return connection->pending_count;
}

bool mqtt_connection_drain(struct mqtt_connection *connection, int64_t deadline_us)
{
    while (!connection->broken && connection->pending_count > 0) {
        struct pollfd wait = {mosquitto_socket(connection->handle),
                              POLLIN | (mosquitto_want_write(connection->handle) ? POLLOUT : 0), 0};
        int64_t left_ms = (deadline_us - clock_mono_us()) / US_PER_MS;
        if (left_ms <= 0)
            return false;
        if (poll(&wait, 1, (int)left_ms) > 0)
            serve(connection, wait.revents != POLLOUT);
    }
    return !connection->broken;
}
