/* The simulator's end of a link: a pseudo-terminal, a TCP server or a CAN socket. It never blocks. */
#pragma once

#include "lib/link/link.h"

#include <systemd/sd-event.h>

struct port_settings {
    enum link_kind kind;
    char place[PATH_SIZE]; /* a symbolic link to make (or ""), HOST:PORT to listen on, or a CAN interface */
    uint32_t baud;         /* that a pseudo-terminal starts with */
};

struct port;

/* On CAN, `bytes` is one struct can_frame. */
typedef void port_receive_fn(struct bytes bytes, void *context);

/* It starts plugged in. */
MUST_CHECK struct port *port_start(sd_event *loop, const struct port_settings *settings,
                                   port_receive_fn *receive, void *context, struct error *error);
void port_close(struct port *port);

/* What a client opens, such as "/dev/pts/3", "tcp://127.0.0.1:4001" or "can:vcan0". */
const char *port_name(const struct port *port);
/* The rate that the client has set; 0 where it has no say. */
uint32_t port_client_baud(const struct port *port);
/* How many TCP connections it has taken. */
uint64_t port_connections(const struct port *port);

/* Takes in what has arrived, without waiting for the event loop to get round to it. */
void port_catch_up(struct port *port);
/* What nobody is there to read is lost, as on a wire. */
void port_send(struct port *port, struct bytes bytes);

void port_unplug(struct port *port);
/* Under the same name, except for a pseudo-terminal without a symbolic link. */
MUST_CHECK bool port_plug(struct port *port, struct error *error);
bool port_is_plugged(const struct port *port);
/* The present TCP connection stays open, but carries nothing more. False if there is none. */
bool port_mute(struct port *port);
