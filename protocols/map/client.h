/*
 * The Modbus client: RTU on a serial line or through a serial server, and Modbus TCP.
 *
 * libmodbus builds each request and checks and decodes each reply, but never touches the line, where it would
 * take a late reply or its own echo for an answer and could not be cancelled. It talks to a private socket
 * pair, and the channel carries the frames between that and the board.
 */
#pragma once

#include "protocols/map/layout.h"

#define UNANSWERED_MAX 4

/* One for each device. Zero it. */
struct client {
    size_t unanswered_count;
    struct span unanswered[UNANSWERED_MAX]; /* the latest requests whose replies may still come */
    bool refused;                           /* the last request was answered by an exception */
};

/*
 * Opens the socket pair, once for the process.
 * Call it early: libmodbus can only use the first 1,024 descriptors.
 */
MUST_CHECK bool client_prepare(struct error *error);

/*
 * Reads a span that fits one request, and writes its span_size() bytes to `values`. An exception is
 * ERROR_BAD_REPLY, but a TCP gateway's word that the board is silent is ERROR_NO_ANSWER.
 */
MUST_CHECK bool client_read(struct client *client, struct device *device, struct span span,
                            struct writer *values, struct error *error);

/*
 * Writes a span's registers with function 16, once, whatever comes of it. Exceptions 1 to 3 are
 * ERROR_REFUSED. After ERROR_NO_ANSWER or ERROR_BAD_REPLY the board may have taken the values.
 */
MUST_CHECK bool client_write(struct client *client, struct device *device, struct span span,
                             struct bytes values, struct error *error);

/* Finds a frame of Modbus TCP, be it a request or a reply. */
scan_fn client_scan_tcp;
