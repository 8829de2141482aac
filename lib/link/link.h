/*
 * A link moves bytes (a serial port or a serial server) or CAN frames, and knows nothing of protocols. One
 * thread uses it at a time. After ERROR_LINK it is dead: close it and open a new one.
 */
#pragma once

#include "lib/base/bytes.h"
#include "lib/base/error.h"
#include "lib/base/pulse.h"

#include <linux/can.h>

enum link_kind {
    LINK_SERIAL, /* a path */
    LINK_TCP,    /* tcp://host:port */
    LINK_CAN,    /* can:interface */
};

enum parity {
    PARITY_NONE,
    PARITY_EVEN,
    PARITY_ODD,
};

/* By enum parity, and NULL-terminated. */
extern const char *const parity_names[];

struct link_settings {
    char port[PATH_SIZE];
    uint32_t baud; /* the bit rate, for CAN */
    enum parity parity;
    bool two_stop_bits;
    bool rs485;       /* the kernel drives the transceiver's direction with RTS */
    bool modbus_tcp;  /* the peer of a tcp:// port speaks Modbus TCP, not the serial line's bytes */
    bool listen_only; /* every attempt to send is ERROR_REFUSED */
};

enum link_kind link_kind_of(const char *port);
/* "baud", or "bit/s" for CAN. */
const char *link_rate_unit(enum link_kind kind);
/* Checks the form of the port and the rate, without opening anything. */
MUST_CHECK bool link_check_port(const char *port, struct error *error);
MUST_CHECK bool link_check_baud(enum link_kind kind, int64_t baud, struct error *error);
bool link_settings_equal(const struct link_settings *a, const struct link_settings *b);

struct link;

/* What a kind of link provides. On a CAN link, one read or write is one struct can_frame. */
struct link_ops {
    /* Waits for something to read. Returns its size, 0 at the deadline, or -1. */
    ssize_t (*read)(struct link *link, void *data, size_t capacity, int64_t deadline_us, struct error *error);
    bool (*write)(struct link *link, struct bytes bytes, struct error *error);
    /* The clock of the deadlines. Tests put their own here, so that time-outs take no time. */
    int64_t (*now_us)(struct link *link);
    /* Optional: a few words on the bus's condition, such as "bus-off". A literal, or NULL. */
    const char *(*state)(struct link *link);
    void (*close)(struct link *link);
};

struct link {
    const struct link_ops *ops;
    enum link_kind kind;
    struct link_settings settings;
    int fd;
    int cancel_fd;       /* while this is readable, waits end with ERROR_CANCELLED; -1 for none */
    bool trace;          /* print all traffic on standard error */
    char advice[256];    /* something found while opening that the user should know, or "" */
    struct pulse *pulse; /* told of every wait, or NULL */
};

/* A serial port is locked against other programs. Failures are ERROR_LINK, or ERROR_CANCELLED. */
MUST_CHECK struct link *link_open(const struct link_settings *settings, int cancel_fd, struct error *error);
/* Accepts NULL. */
void link_close(struct link *link);

int64_t link_now_us(struct link *link);
const char *link_state(struct link *link);
/* How long `size` bytes take on the wire. */
int64_t link_wire_us(const struct link *link, size_t size);

/*
 * Returns the number of bytes, 0 at the deadline, or -1. A deadline in the past takes only what has arrived.
 */
MUST_CHECK ssize_t link_read(struct link *link, uint8_t *data, size_t capacity, int64_t deadline_us,
                             struct error *error);
MUST_CHECK bool link_write(struct link *link, struct bytes bytes, struct error *error);

/* Returns 1, 0 at the deadline, or -1. Error frames are not passed on: they show in link_state(). */
MUST_CHECK int link_read_frame(struct link *link, struct can_frame *frame, int64_t deadline_us,
                               struct error *error);
/* Never blocks. A full transmit queue means that nobody acknowledges, and is ERROR_NO_ANSWER. */
MUST_CHECK bool link_write_frame(struct link *link, const struct can_frame *frame, struct error *error);
