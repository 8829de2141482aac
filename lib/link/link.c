#include "lib/link/link.h"

#include "lib/base/clock.h"
#include "lib/base/endpoint.h"
#include "lib/link/can_frame.h"
#include "lib/link/kinds.h"

#include <inttypes.h>
#include <net/if.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

const char *const parity_names[] = {
    [PARITY_NONE] = "none", [PARITY_EVEN] = "even", [PARITY_ODD] = "odd", NULL};

enum link_kind link_kind_of(const char *port)
{
    if (strncasecmp(port, TCP_PREFIX, strlen(TCP_PREFIX)) == 0)
        return LINK_TCP;
    return strncasecmp(port, CAN_PREFIX, strlen(CAN_PREFIX)) == 0 ? LINK_CAN : LINK_SERIAL;
}

const char *link_rate_unit(enum link_kind kind)
{
    return kind == LINK_CAN ? "bit/s" : "baud";
}

bool link_check_port(const char *port, struct error *error)
{
    if (link_kind_of(port) == LINK_TCP) {
        struct endpoint endpoint;
        if (!endpoint_parse(port + strlen(TCP_PREFIX), -1, &endpoint, error))
            return false;
        return endpoint.port != 0 ||
               failure(error, ERROR_INVALID, "\"%s\": a server's port cannot be 0", port);
    }
    if (link_kind_of(port) == LINK_CAN) {
        const char *interface = port + strlen(CAN_PREFIX);
        if (!*interface || strlen(interface) >= IF_NAMESIZE || strpbrk(interface, "/: "))
            return failure(error, ERROR_INVALID, "\"%s\" names no interface: write can:can0", port);
        return true;
    }
    if (!*port || strstr(port, "://"))
        return failure(error, ERROR_INVALID, "\"%s\" is no port: give a path, tcp://host:port or can:can0",
                       port);
    return true;
}

bool link_check_baud(enum link_kind kind, int64_t baud, struct error *error)
{
    if (kind == LINK_CAN && (baud < 10000 || baud > 1000000))
        return failure(error, ERROR_INVALID, "%" PRId64 " is no CAN bit rate: they run from 10000 to 1000000",
                       baud);
    if (kind != LINK_CAN && (baud < 300 || baud > 4000000 || baud % 100 != 0))
        return failure(error, ERROR_INVALID,
                       "%" PRId64 " is no usual baud rate, such as 9600, 19200 or 115200", baud);
    return true;
}

bool link_settings_equal(const struct link_settings *a, const struct link_settings *b)
{
    return strcmp(a->port, b->port) == 0 && a->baud == b->baud && a->parity == b->parity &&
           a->two_stop_bits == b->two_stop_bits && a->rs485 == b->rs485 && a->modbus_tcp == b->modbus_tcp &&
           a->listen_only == b->listen_only;
}

struct link *link_open(const struct link_settings *settings, int cancel_fd, struct error *error)
{
    static const struct link_ops plain = {descriptor_read, descriptor_write, descriptor_now_us, NULL,
                                          descriptor_close};
    static bool (*const open_kind[])(struct link *, struct error *) = {
        [LINK_SERIAL] = serial_open,
        [LINK_TCP] = tcp_open,
        [LINK_CAN] = can_open,
    };
    struct link *link = xcalloc(1, sizeof *link);
    *link = (struct link){.ops = &plain,
                          .kind = link_kind_of(settings->port),
                          .settings = *settings,
                          .fd = -1,
                          .cancel_fd = cancel_fd};
    if (open_kind[link->kind](link, error))
        return link;
    link_close(link);
    return NULL;
}

void link_close(struct link *link)
{
    if (link)
        link->ops->close(link);
}

int64_t link_now_us(struct link *link)
{
    return link->ops->now_us(link);
}

const char *link_state(struct link *link)
{
    return link->ops->state ? link->ops->state(link) : NULL;
}

int64_t link_wire_us(const struct link *link, size_t size)
{
    const struct link_settings *settings = &link->settings;
    int64_t bits = 10 + (settings->parity != PARITY_NONE) + settings->two_stop_bits;
    return settings->baud ? (int64_t)size * bits * US_PER_S / settings->baud : 0;
}

static void trace_text(const struct link *link, char direction, const char *text)
{
    char time[TIME_TEXT_SIZE];
    fprintf(stderr, "%s %s %c %s\n", time_format(clock_now().wall_ms, time), link->settings.port, direction,
            text);
}

static void trace_bytes(const struct link *link, char direction, struct bytes bytes)
{
    if (!link->trace)
        return;
    char *text = hex_format(bytes);
    trace_text(link, direction, text);
    free(text);
}

static void trace_frame(const struct link *link, char direction, const struct can_frame *frame)
{
    char text[CAN_TEXT_SIZE];
    if (link->trace)
        trace_text(link, direction, can_frame_format(frame, text));
}

static bool may_send(const struct link *link, struct error *error)
{
    return !link->settings.listen_only ||
           failure(error, ERROR_REFUSED, "%s is listen-only: nothing may be sent on it", link->settings.port);
}

ssize_t link_read(struct link *link, uint8_t *data, size_t capacity, int64_t deadline_us, struct error *error)
{
    ssize_t size = link->ops->read(link, data, capacity, deadline_us, error);
    if (size > 0)
        trace_bytes(link, '<', (struct bytes){data, (size_t)size});
    return size;
}

bool link_write(struct link *link, struct bytes bytes, struct error *error)
{
    if (!may_send(link, error))
        return false;
    trace_bytes(link, '>', bytes);
    return link->ops->write(link, bytes, error);
}

int link_read_frame(struct link *link, struct can_frame *frame, int64_t deadline_us, struct error *error)
{
    ssize_t size = link->ops->read(link, frame, sizeof *frame, deadline_us, error);
    if (size <= 0)
        return (int)size;
    trace_frame(link, '<', frame);
    return 1;
}

bool link_write_frame(struct link *link, const struct can_frame *frame, struct error *error)
{
    if (!may_send(link, error))
        return false;
    trace_frame(link, '>', frame);
    return link->ops->write(link, (struct bytes){(const uint8_t *)frame, sizeof *frame}, error);
}
