#include "lib/base/clock.h"
#include "lib/link/kinds.h"

#include <errno.h>
#include <poll.h>
#include <stdlib.h>
#include <sys/socket.h>
#include <unistd.h>

int descriptor_wait(struct link *link, short events, int64_t deadline_us, struct error *error)
{
    struct pollfd watched[] = {{.fd = link->fd, .events = events}, {.fd = link->cancel_fd, .events = POLLIN}};
    int ready = 0;
    pulse_beat(link->pulse, deadline_us);
    do {
        int64_t now_us = clock_mono_us(), left_us = deadline_us > now_us ? deadline_us - now_us : 0;
        struct timespec left = {.tv_sec = (time_t)MIN(left_us / US_PER_S, INT32_MAX),
                                .tv_nsec = (long)(left_us % US_PER_S) * 1000};
        ready = ppoll(watched, COUNT_OF(watched), &left, NULL);
    } while (ready < 0 && errno == EINTR);
    pulse_beat(link->pulse, 0);

    if (ready < 0)
        error_set(error, ERROR_LINK, "%s: %m", link->settings.port);
    else if (watched[1].revents)
        error_set(error, ERROR_CANCELLED, "interrupted");
    else
        return ready > 0;
    return -1;
}

static bool is_passing(int number)
{
    return number == EAGAIN || number == EINTR;
}

static void set_gone(const struct link *link, int number, struct error *error)
{
    errno = number;
    if (link->kind == LINK_SERIAL && (number == 0 || number == EIO || number == ENODEV || number == ENXIO))
        error_set(error, ERROR_LINK, "%s has gone: was the adapter unplugged?", link->settings.port);
    else if (number == 0)
        error_set(error, ERROR_LINK, "%s closed the connection", link->settings.port);
    else
        error_set(error, ERROR_LINK, "%s: %m", link->settings.port);
}

ssize_t descriptor_read(struct link *link, void *data, size_t capacity, int64_t deadline_us,
                        struct error *error)
{
    for (;;) {
        int ready = descriptor_wait(link, POLLIN, deadline_us, error);
        if (ready <= 0)
            return ready;
        ssize_t size = read(link->fd, data, capacity);
        if (size > 0)
            return size;
        if (size == 0 || !is_passing(errno)) {
            set_gone(link, size == 0 ? 0 : errno, error);
            return -1;
        }
    }
}

bool descriptor_write(struct link *link, struct bytes bytes, struct error *error)
{
    int64_t deadline_us = clock_mono_us() + 2 * US_PER_S + link_wire_us(link, bytes.size);
    while (bytes.size > 0) {
        ssize_t size = link->kind == LINK_TCP ? send(link->fd, bytes.data, bytes.size, MSG_NOSIGNAL)
                                              : write(link->fd, bytes.data, bytes.size);
        if (size >= 0) {
            bytes = bytes_slice(bytes, (size_t)size, SIZE_MAX);
            continue;
        }
        if (!is_passing(errno)) {
            set_gone(link, errno, error);
            return false;
        }
        int ready = descriptor_wait(link, POLLOUT, deadline_us, error);
        if (ready == 0)
            error_set(error, ERROR_LINK, "%s takes no more data", link->settings.port);
        if (ready <= 0)
            return false;
    }
    return true;
}

int64_t descriptor_now_us(UNUSED struct link *link)
{
    return clock_mono_us();
}

void descriptor_close(struct link *link)
{
    if (link->fd >= 0)
        close(link->fd);
    free(link);
}
