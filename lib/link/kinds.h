/* Between link.c and the three kinds of link. An open function sets `fd`, and `ops` if it has its own. */
#pragma once

#include "lib/link/link.h"

#define TCP_PREFIX "tcp://"
#define CAN_PREFIX "can:"

MUST_CHECK bool serial_open(struct link *link, struct error *error);
MUST_CHECK bool tcp_open(struct link *link, struct error *error);
MUST_CHECK bool can_open(struct link *link, struct error *error);

/* Waits for poll()'s `events` on link->fd. Returns 1, 0 at the deadline, or -1. */
MUST_CHECK int descriptor_wait(struct link *link, short events, int64_t deadline_us, struct error *error);

/* The operations of a link that is a non-blocking descriptor. */
ssize_t descriptor_read(struct link *link, void *data, size_t capacity, int64_t deadline_us,
                        struct error *error);
bool descriptor_write(struct link *link, struct bytes bytes, struct error *error);
int64_t descriptor_now_us(struct link *link);
void descriptor_close(struct link *link);
