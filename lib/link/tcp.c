/* Serial servers. */
#include "lib/base/clock.h"
#include "lib/base/endpoint.h"
#include "lib/link/kinds.h"

#include <errno.h>
#include <netdb.h>
#include <netinet/tcp.h>
#include <poll.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

#define CONNECT_TIMEOUT_US (3 * US_PER_S)

/* A server that lost its power or its Wi-Fi says nothing: these find that out within half a minute. */
static void set_options(int fd)
{
    static const struct {
        int level, name, value;
    } options[] = {
        {IPPROTO_TCP, TCP_NODELAY, 1},   {SOL_SOCKET, SO_KEEPALIVE, 1},
        {IPPROTO_TCP, TCP_KEEPIDLE, 10}, {IPPROTO_TCP, TCP_KEEPINTVL, 5},
        {IPPROTO_TCP, TCP_KEEPCNT, 3},   {IPPROTO_TCP, TCP_USER_TIMEOUT, 25000},
    };
    for (size_t i = 0; i < COUNT_OF(options); i++)
        setsockopt(fd, options[i].level, options[i].name, &options[i].value, sizeof options[i].value);
}

static bool connect_to(struct link *link, const struct addrinfo *address, struct error *error)
{
    if (link->fd >= 0)
        close(link->fd);
    link->fd = socket(address->ai_family, SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
    if (link->fd < 0 ||
        (connect(link->fd, address->ai_addr, address->ai_addrlen) != 0 && errno != EINPROGRESS))
        return failure(error, ERROR_LINK, "cannot connect to %s: %m", link->settings.port);

    int ready = descriptor_wait(link, POLLOUT, clock_mono_us() + CONNECT_TIMEOUT_US, error);
    if (ready < 0)
        return false;
    int result = ETIMEDOUT;
    socklen_t size = sizeof result;
    if (ready > 0)
        getsockopt(link->fd, SOL_SOCKET, SO_ERROR, &result, &size);
    errno = result;
    if (result != 0)
        return failure(error, ERROR_LINK, "cannot connect to %s: %m", link->settings.port);
    set_options(link->fd);
    return true;
}

bool tcp_open(struct link *link, struct error *error)
{
    struct endpoint endpoint;
    if (!endpoint_parse(link->settings.port + strlen(TCP_PREFIX), -1, &endpoint, error))
        return false;
    char service[16];
    snprintf(service, sizeof service, "%d", endpoint.port);

    struct addrinfo hints = {.ai_socktype = SOCK_STREAM, .ai_flags = AI_NUMERICSERV}, *addresses = NULL;
    int result = getaddrinfo(endpoint.host, service, &hints, &addresses);
    if (result != 0)
        return failure(error, ERROR_LINK, "cannot look up %s: %s", endpoint.host, gai_strerror(result));

    bool connected = false;
    for (const struct addrinfo *address = addresses; address && !connected; address = address->ai_next)
        connected = connect_to(link, address, error);
    freeaddrinfo(addresses);
    return connected;
}
