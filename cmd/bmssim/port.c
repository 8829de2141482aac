#include "cmd/bmssim/port.h"

#include "cmd/bmssim/pty.h"
#include "lib/base/endpoint.h"
#include "lib/base/text.h"

#include <errno.h>
#include <net/if.h>
#include <netdb.h>
#include <netinet/in.h>
#include <netinet/tcp.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <unistd.h>

#define SOCKET_FLAGS (SOCK_NONBLOCK | SOCK_CLOEXEC)

struct port {
    sd_event *loop;
    struct port_settings settings;
    port_receive_fn *receive;
    void *context;
    char name[PATH_SIZE + 8];
    struct pty *pty;
    sd_event_source *listener;
    sd_event_source *peer;  /* the descriptor that carries the traffic */
    sd_event_source *muted; /* a connection that is only kept open */
    uint64_t connections;
};

static void drop(sd_event_source **source)
{
    *source = sd_event_source_disable_unref(*source);
}

/* The source owns a socket, and closes it even on failure. */
static bool watch(struct port *port, sd_event_source **source, int fd, sd_event_io_handler_t handler,
                  struct error *error)
{
    int result = sd_event_add_io(port->loop, source, fd, EPOLLIN, handler, port);
    if (result >= 0)
        return sd_event_source_set_io_fd_own(*source, !port->pty) >= 0;
    if (!port->pty)
        close(fd);
    return failure(error, ERROR_LINK, "cannot watch %s: %s", port->name, strerror(-result));
}

static int on_readable(UNUSED sd_event_source *source, int fd, UNUSED uint32_t events, void *context)
{
    struct port *port = context;
    uint8_t data[1024];
    ssize_t size = read(fd, data, sizeof data);
    if (size > 0)
        port->receive((struct bytes){data, (size_t)size}, port->context);
    /* A CAN socket reports once that its interface is down, and works again when that is up. */
    else if (size == 0 || (errno != EAGAIN && errno != EINTR && errno != ENETDOWN))
        drop(&port->peer);
    return 0;
}

static bool plug_pty(struct port *port, struct error *error)
{
    const char *link = port->settings.place;
    port->pty = pty_open(port->loop, link, port->settings.baud, error);
    if (!port->pty)
        return false;
    text_copy(port->name, sizeof port->name, link[0] ? link : pty_device(port->pty));
    return watch(port, &port->peer, pty_fd(port->pty), on_readable, error);
}

/* Like most serial servers it serves one client, and the newest displaces the one before. */
static int on_connection(UNUSED sd_event_source *source, int listener, UNUSED uint32_t events, void *context)
{
    struct port *port = context;
    int fd = accept4(listener, NULL, NULL, SOCKET_FLAGS);
    if (fd < 0)
        return 0;
    setsockopt(fd, IPPROTO_TCP, TCP_NODELAY, &(int){1}, sizeof(int));
    drop(&port->peer);
    struct error error;
    if (watch(port, &port->peer, fd, on_readable, &error))
        port->connections++;
    return 0;
}

static struct addrinfo *find_address(const char *place, struct error *error)
{
    struct endpoint endpoint;
    if (!endpoint_parse(place, -1, &endpoint, error))
        return NULL;
    char number[NI_MAXSERV];
    snprintf(number, sizeof number, "%d", endpoint.port);
    struct addrinfo *address = NULL;
    int result = getaddrinfo(endpoint.host, number, &(struct addrinfo){.ai_socktype = SOCK_STREAM}, &address);
    if (result == 0)
        return address;
    error_set(error, ERROR_LINK, "cannot serve on %s: %s", place, gai_strerror(result));
    return NULL;
}

/* Keeps the port that the kernel chose, so that plugging in again gives the same one. */
static bool keep_port_number(struct port *port, int fd)
{
    struct sockaddr_storage bound;
    socklen_t size = sizeof bound;
    char number[NI_MAXSERV];
    if (getsockname(fd, (struct sockaddr *)&bound, &size) != 0 ||
        getnameinfo((struct sockaddr *)&bound, size, NULL, 0, number, sizeof number, NI_NUMERICSERV) != 0)
        return false;
    char *place = port->settings.place;
    strrchr(place, ':')[1] = '\0';
    text_append(place, PATH_SIZE, "%s", number);
    snprintf(port->name, sizeof port->name, "tcp://%s", place);
    return true;
}

static bool refuse_socket(int fd, const char *place, const char *advice, struct error *error)
{
    error_set(error, ERROR_LINK, "cannot serve on %s: %m%s", place, advice);
    if (fd >= 0)
        close(fd);
    return false;
}

static bool plug_tcp(struct port *port, struct error *error)
{
    struct addrinfo *address = find_address(port->settings.place, error);
    if (!address)
        return false;
    int fd = socket(address->ai_family, SOCK_STREAM | SOCKET_FLAGS, 0);
    bool ok = fd >= 0 && setsockopt(fd, SOL_SOCKET, SO_REUSEADDR, &(int){1}, sizeof(int)) == 0 &&
              bind(fd, address->ai_addr, address->ai_addrlen) == 0 && listen(fd, 4) == 0 &&
              keep_port_number(port, fd);
    freeaddrinfo(address);
    if (!ok)
        return refuse_socket(fd, port->settings.place, "", error);
    return watch(port, &port->listener, fd, on_connection, error);
}

static bool plug_can(struct port *port, struct error *error)
{
    const char *interface = port->settings.place;
    snprintf(port->name, sizeof port->name, "can:%s", interface);
    struct sockaddr_can address = {.can_family = AF_CAN, .can_ifindex = (int)if_nametoindex(interface)};
    int fd = address.can_ifindex > 0 ? socket(PF_CAN, SOCK_RAW | SOCKET_FLAGS, CAN_RAW) : -1;
    if (fd < 0 || bind(fd, (struct sockaddr *)&address, sizeof address) != 0)
        return refuse_socket(fd, port->name, "; `ip link add vcan0 up type vcan` makes a virtual CAN bus",
                             error);
    return watch(port, &port->peer, fd, on_readable, error);
}

bool port_plug(struct port *port, struct error *error)
{
    if (port_is_plugged(port))
        return true;
    port_unplug(port);
    switch (port->settings.kind) {
    case LINK_TCP:
        return plug_tcp(port, error);
    case LINK_CAN:
        return plug_can(port, error);
    default:
        return plug_pty(port, error);
    }
}

void port_unplug(struct port *port)
{
    drop(&port->listener);
    drop(&port->peer);
    drop(&port->muted);
    pty_close(port->pty);
    port->pty = NULL;
}

bool port_is_plugged(const struct port *port)
{
    return port->listener || port->peer;
}

bool port_mute(struct port *port)
{
    if (!port->listener || !port->peer)
        return false;
    drop(&port->muted);
    sd_event_source_set_enabled(port->peer, SD_EVENT_OFF);
    port->muted = port->peer;
    port->peer = NULL;
    return true;
}

struct port *port_start(sd_event *loop, const struct port_settings *settings, port_receive_fn *receive,
                        void *context, struct error *error)
{
    struct port *port = xcalloc(1, sizeof *port);
    *port = (struct port){.loop = loop, .settings = *settings, .receive = receive, .context = context};
    if (port_plug(port, error))
        return port;
    port_close(port);
    return NULL;
}

void port_close(struct port *port)
{
    if (port)
        port_unplug(port);
    free(port);
}

const char *port_name(const struct port *port)
{
    return port->name;
}

uint32_t port_client_baud(const struct port *port)
{
    return port->pty ? pty_baud(port->pty) : 0;
}

uint64_t port_connections(const struct port *port)
{
    return port->connections;
}

void port_catch_up(struct port *port)
{
    if (port->listener)
        on_connection(port->listener, sd_event_source_get_io_fd(port->listener), EPOLLIN, port);
    if (port->peer)
        on_readable(port->peer, sd_event_source_get_io_fd(port->peer), EPOLLIN, port);
}

void port_send(struct port *port, struct bytes bytes)
{
    if (port->peer && write(sd_event_source_get_io_fd(port->peer), bytes.data, bytes.size) < 0 &&
        errno == EPIPE)
        drop(&port->peer);
}
