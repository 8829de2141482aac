#include "daemon/web/listener.h"

#include <arpa/inet.h>
#include <errno.h>
#include <stdio.h>
#include <unistd.h>

union address {
    struct sockaddr any;
    struct sockaddr_in v4;
    struct sockaddr_in6 v6;
};

static const char *advice(int cause)
{
    switch (cause) {
    case EADDRINUSE:
        return "stop the other program, or give http.listen another port";
    case EACCES:
        return "give http.listen a port above 1023";
    default:
        return "http.listen must be an address of this machine";
    }
}

int listener_open(const struct endpoint *endpoint, char url[URL_SIZE], struct error *error)
{
    uint16_t port = htons((uint16_t)endpoint->port);
    union address address = {.v6 = {.sin6_family = AF_INET6, .sin6_port = port}};
    bool v6 = inet_pton(AF_INET6, endpoint->host, &address.v6.sin6_addr) == 1;
    if (!v6)
        address.v4 = (struct sockaddr_in){AF_INET, port, {inet_addr(endpoint->host)}, {0}};

    socklen_t size = v6 ? sizeof address.v6 : sizeof address.v4;
    int yes = 1;
    int fd = socket(address.any.sa_family, SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
    if (fd < 0 || setsockopt(fd, SOL_SOCKET, SO_REUSEADDR, &yes, sizeof yes) != 0 ||
        bind(fd, &address.any, size) != 0 || listen(fd, SOMAXCONN) != 0 ||
        getsockname(fd, &address.any, &size) != 0) {
        error_set(error, ERROR_FAILED, "cannot listen on %s, port %d (%m): %s", endpoint->host,
                  endpoint->port, advice(errno));
        if (fd >= 0)
            close(fd);
        return -1;
    }
    snprintf(url, URL_SIZE, "http://%s%.*s%s:%d/", v6 ? "[" : "", INET6_ADDRSTRLEN, endpoint->host,
             v6 ? "]" : "", ntohs(v6 ? address.v6.sin6_port : address.v4.sin_port));
    return fd;
}
