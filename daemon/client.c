#include "daemon/client.h"

#include "daemon/request.h"
#include "lib/control/control.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <unistd.h>

#define CLIENTS_MAX 64
/* How long a client may take to send its request, or to take the next part of its answer. */
#define PATIENCE_US (30 * US_PER_S)
/* Progress is left out for a client that is this far behind. */
#define BEHIND_MAX ((size_t)256 * 1024)

struct buffer {
    char *data;
    size_t size;
};

struct client {
    LIST_ENTRY(client) link;
    struct clients *clients;
    struct gateway *gateway;
    int fd;
    sd_event_source *io, *timeout;
    struct buffer in, out;
    size_t written;          /* of `out` */
    struct request *request; /* while it is being worked on */
    bool answered;           /* `out` ends with the last message */
};

static void buffer_add(struct buffer *buffer, const char *data, size_t size)
{
    buffer->data = xreallocarray(buffer->data, buffer->size + size, 1);
    memcpy(buffer->data + buffer->size, data, size);
    buffer->size += size;
}

static void client_close(struct client *client)
{
    if (client->request)
        client->request->send = NULL;
    LIST_REMOVE(client, link);
    client->clients->count--;
    sd_event_source_disable_unref(client->io);
    sd_event_source_disable_unref(client->timeout);
    close(client->fd);
    free(client->in.data);
    free(client->out.data);
    free(client);
}

/* Waits for the client (EPOLLIN or EPOLLOUT) with a time limit, or with 0 for the daemon and without one. */
static void await(struct client *client, uint32_t events)
{
    sd_event_source_set_io_events(client->io, events);
    sd_event_source_set_time_relative(client->timeout, PATIENCE_US);
    sd_event_source_set_enabled(client->timeout, events ? SD_EVENT_ONESHOT : SD_EVENT_OFF);
}

static void queue_message(void *context, const json_t *message, bool last)
{
    struct client *client = context;
    if (!last && client->out.size - client->written > BEHIND_MAX)
        return;
    char *line = json_line(message);
    buffer_add(&client->out, line, strlen(line));
    buffer_add(&client->out, "\n", 1);
    free(line);
    if (last) {
        client->request = NULL;
        client->answered = true;
    }
    await(client, EPOLLOUT);
}

static struct request *begin_request(struct client *client, json_t *body)
{
    client->request = request_new(client->gateway, body);
    client->request->send = queue_message;
    client->request->context = client;
    await(client, 0);
    return client->request;
}

static void take_line(struct client *client, size_t length)
{
    json_error_t problem;
    json_t *body = json_loadb(client->in.data, length, JSON_REJECT_DUPLICATES, &problem);
    struct request *request = begin_request(client, body);
    if (json_is_object(body)) {
        request_dispatch(request);
        return;
    }
    struct error error;
    error_set(&error, ERROR_INVALID, "a request must be a JSON object on one line: %s",
              body ? "this is a list" : problem.text);
    request_fail(request, &error);
}

/* These two return false when the connection is finished. */
static bool read_more(struct client *client)
{
    char data[16384];
    ssize_t size = recv(client->fd, data, sizeof data, 0);
    if (size < 0 || (size == 0 && client->in.size == 0))
        return size < 0 && errno == EAGAIN;

    const char *end = memchr(data, '\n', (size_t)size);
    buffer_add(&client->in, data, end ? (size_t)(end - data) : (size_t)size);
    if (client->in.size > CONTROL_REQUEST_MAX)
        request_fail(begin_request(client, NULL),
                     &(struct error){ERROR_INVALID, "the request is larger than 1 MiB"});
    else if (end || size == 0)
        take_line(client, client->in.size);
    return true;
}

static bool write_more(struct client *client)
{
    ssize_t size = send(client->fd, client->out.data + client->written, client->out.size - client->written,
                        MSG_NOSIGNAL);
    if (size < 0)
        return errno == EAGAIN;
    client->written += (size_t)size;
    bool all = client->written == client->out.size;
    if (all)
        client->written = client->out.size = 0;
    await(client, all ? 0 : EPOLLOUT);
    return !all || !client->answered;
}

static int on_ready(UNUSED sd_event_source *source, UNUSED int fd, uint32_t events, void *context)
{
    struct client *client = context;
    bool goes_on = false;
    if (events & EPOLLIN)
        goes_on = read_more(client);
    else if (events & EPOLLOUT)
        goes_on = write_more(client);
    if (!goes_on)
        client_close(client);
    return 0;
}

static int on_timeout(UNUSED sd_event_source *source, UNUSED uint64_t due_us, void *context)
{
    client_close(context);
    return 0;
}

static void turn_away(int fd)
{
    static const char busy[] =
        "{\"error\":{\"kind\":\"failed\",\"message\":\"bmsd has too many clients\"}}\n";
    send(fd, busy, strlen(busy), MSG_NOSIGNAL);
    close(fd);
}

void client_accept(struct clients *clients, struct gateway *gateway, int fd)
{
    if (clients->count >= CLIENTS_MAX) {
        turn_away(fd);
        return;
    }
    struct client *client = xcalloc(1, sizeof *client);
    *client = (struct client){.clients = clients, .gateway = gateway, .fd = fd};
    LIST_INSERT_HEAD(&clients->all, client, link);
    clients->count++;
    if (sd_event_add_io(gateway->loop, &client->io, fd, EPOLLIN, on_ready, client) < 0 ||
        sd_event_add_time_relative(gateway->loop, &client->timeout, CLOCK_MONOTONIC, PATIENCE_US, 0,
                                   on_timeout, client) < 0)
        client_close(client);
}

void clients_close(struct clients *clients)
{
    for (struct client *client = LIST_FIRST(&clients->all), *next = NULL; client; client = next) {
        next = LIST_NEXT(client, link);
        if (client->out.size > 0)
            write_more(client);
        client_close(client);
    }
}
