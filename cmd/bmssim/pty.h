/* A pseudo-terminal that stands in for a serial adapter, for one client after another. */
#pragma once

#include "lib/base/error.h"

#include <systemd/sd-event.h>

struct pty;

/* `link` is a symbolic link to make, or "". */
MUST_CHECK struct pty *pty_open(sd_event *loop, const char *link, uint32_t baud, struct error *error);
/* Hangs up on the client, and removes the link. */
void pty_close(struct pty *pty);

/* Our end, which does not block. */
int pty_fd(const struct pty *pty);
const char *pty_device(const struct pty *pty);
uint32_t pty_baud(const struct pty *pty);
