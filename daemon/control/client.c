#include "daemon/control/client.h"

#include "daemon/change/access.h"
#include "lib/control/control.h"
#include "protocols/actions.h"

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
    struct request *request; /* while it is being worked on */
    bool answered;           /* `out` ends with the last message */
    bool sent_all;           /* it has closed its sending side, which cancels nothing */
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
        request_abandon(client->request);
    LIST_REMOVE(client, link);
    client->clients->count--;
    sd_event_source_disable_unref(client->io);
    sd_event_source_disable_unref(client->timeout);
    close(client->fd);
    free(client->in.data);
    free(client->out.data);
    free(client);
}

/* Only what the client owes has a time limit: its request, or room for the answer. */
static void await(struct client *client)
{
    bool reads = !client->sent_all && !client->answered;
    bool writes = client->out.size > 0 || client->answered; /* the loop comes by once more, to close it */
    sd_event_source_set_io_events(client->io, (reads ? EPOLLIN : 0) | (writes ? EPOLLOUT : 0));
    sd_event_source_set_time_relative(client->timeout, PATIENCE_US);
    sd_event_source_set_enabled(client->timeout, writes ? SD_EVENT_ONESHOT : SD_EVENT_OFF);
}

/* False if the client has gone. */
static bool flush(struct client *client)
{
    ssize_t size = send(client->fd, client->out.data, client->out.size, MSG_NOSIGNAL);
    if (size < 0)
        return errno == EAGAIN;
    client->out.size -= (size_t)size;
    memmove(client->out.data, client->out.data + size, client->out.size);
    return true;
}

static void queue_message(void *context, const json_t *message, bool last)
{
    struct client *client = context;
    if (!last && client->out.size > BEHIND_MAX)
        return;
    char *line = json_line(message);
    buffer_add(&client->out, line, strlen(line));
    buffer_add(&client->out, "\n", 1);
    free(line);
    if (last) {
        client->request = NULL;
        client->answered = true;
    }
    flush(client); /* at once, since the loop no longer runs while the daemon stops */
    await(client);
}

static struct request *begin_request(struct client *client, json_t *body)
{
    client->request = request_new(client->gateway, body);
    client->request->send = queue_message;
    client->request->context = client;
    await(client);
    return client->request;
}

static void take_request(struct client *client, size_t length)
{
    json_error_t problem;
    json_t *body = json_loadb(client->in.data, length, JSON_REJECT_DUPLICATES, &problem);
    struct request *request = begin_request(client, body);
    /* Looking a user up may take a name service, which a mere status need not wait for. */
    if (action_find(json_get_text(body, "command", "")))
        request->asker = asker_of_socket(client->fd, client->gateway->config);
    if (json_is_object(body)) {
        request_dispatch(request);
        return;
    }
    struct error error;
    error_set(&error, ERROR_INVALID, "a request must be a JSON object on one line: %s",
              body ? "this is a list" : problem.text);
    request_fail(request, &error);
}

/* After the request, the only line that means anything is {"cancel": true}. */
static void take_line(struct client *client)
{
    size_t length = client->in.size;
    client->in.size = 0;
    if (!client->request) {
        take_request(client, length);
        return;
    }
    json_t *message = json_loadb(client->in.data, length, 0, NULL);
    if (json_get_flag(message, "cancel"))
        request_cancel(client->request);
    json_decref(message);
}

/* These two return false when the connection is finished. */
static bool read_more(struct client *client)
{
    char data[16384];
    ssize_t size = recv(client->fd, data, sizeof data, 0);
    if (size < 0 || (size == 0 && client->in.size == 0 && !client->request))
        return size < 0 && errno == EAGAIN;
    if (size == 0) {
        client->sent_all = true;
        take_line(client);
        await(client);
    }
    for (const char *at = data; at < data + size && !client->answered;) {
        const char *end = memchr(at, '\n', (size_t)(data + size - at));
        buffer_add(&client->in, at, (size_t)((end ? end : data + size) - at));
        if (client->in.size > CONTROL_REQUEST_MAX && client->request)
            return false;
        if (client->in.size > CONTROL_REQUEST_MAX)
            request_fail(begin_request(client, NULL),
                         &(struct error){ERROR_INVALID, "the request is larger than 1 MiB"});
        else if (end)
            take_line(client);
        at = end ? end + 1 : data + size;
    }
    return true;
}

static bool write_more(struct client *client)
{
    if (client->out.size > 0 && !flush(client))
        return false;
    await(client);
    return client->out.size > 0 || !client->answered;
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
            flush(client);
        client_close(client);
    }
}
