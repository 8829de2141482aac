/* One board on a line that bmsctl opens itself, without the daemon. */
#pragma once

#include "cmd/bmsctl/source/port.h"
#include "lib/driver/driver.h"

/* A command that works directly takes these and `port_options`. */
extern const struct option_spec device_options[];

/* It points into itself, so it is not copied. */
struct direct {
    char name[NAME_SIZE]; /* stands for the pack's name: "jbd", "pace-2" */
    struct channel channel;
    struct device device;
};

/*
 * Every option is checked before the port is touched. `fallback`, which may be NULL, is the driver for when
 * the options name none. `cancel_fd` is link_open()'s.
 */
MUST_CHECK struct direct *direct_open(const struct invocation *invocation, const struct driver *fallback,
                                      int cancel_fd, struct error *error);
void direct_close(struct direct *direct);

/* A poll that gets a second chance, and whose failure says what to try. */
MUST_CHECK bool direct_poll(struct direct *direct, struct sample *sample, struct error *error);

/* A valid pack name from the protocol and the address. */
void direct_name(const struct driver *driver, int address, char name[NAME_SIZE]);
