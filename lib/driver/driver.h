/*
 * What a protocol provides.
 * A driver is a table, and knows nothing of MQTT, JSON, threads or the configuration.
 */
#pragma once

#include "lib/driver/channel.h"
#include "lib/driver/writes.h"
#include "lib/model/sample.h"

#define ADDRESS_NONE (-1)
/* For a gap or time-out that the user has not set. */
#define DRIVER_DEFAULT (-1)

enum address_use {
    ADDRESS_NEVER,    /* one board to a bus */
    ADDRESS_OPTIONAL, /* without one, the board is alone on its bus */
    ADDRESS_ALWAYS,
};

struct addressing {
    enum address_use use;
    int least, most;
    int fallback;     /* with ADDRESS_ALWAYS: that of a lone pack, used when none is given */
    int dip_switches; /* how many switches set the address in binary, switch 1 lowest; 0 if none do */
    int dip_all_off;  /* the address with every switch off: 0, but 16 on some boards */
    int scan_most;    /* the highest address worth trying in a scan; 0 for `most` */
};

struct device;

struct driver {
    const char *name;
    const char *boards; /* a few words for --help and the scan */
    const char
        *family;  /* drivers of one family share a framing, and so an address space on a bus; NULL for none */
    bool can;     /* runs on CAN, not on bytes */
    bool passive; /* the board broadcasts and poll() sends nothing */
    uint32_t default_baud;
    uint32_t other_bauds[3]; /* also in use; 0 ends the list */
    int64_t default_gap_ms;
    int64_t default_timeout_ms;
    struct addressing addressing;
    const char *const
        *variants;     /* ways of asking that cannot be found out safely, NULL-terminated; or NULL */
    size_t state_size; /* of device->state, which is zeroed whenever the board has been lost */
    const void *data;  /* for drivers made from a file, such as a register map */

    /*
     * Fills a zeroed sample with what the board reports now, using reads alone. If the main reading arrives
     * and a further one does not, it succeeds and leaves those fields unknown. A link's error or
     * ERROR_CANCELLED always ends it: see error_ends_exchange().
     */
    bool (*poll)(struct device *device, struct sample *sample, struct error *error);

    /*
     * Optional. Called once after the first good poll, and again after a loss. A silent board is no failure.
     */
    bool (*identify)(struct device *device, struct identity *identity, struct error *error);

    /*
     * For the scan: does a board of this very dialect answer at this address? As few requests as can tell,
     * each harmless to every other brand. Failing with ERROR_BAD_REPLY says that something else answered.
     */
    bool (*probe)(struct device *device, struct error *error);

    /*
     * Optional, for a bus that another master polls. `scan_traffic` finds requests and replies alike, and
     * every device on the bus overhears each one. It returns true when it has filled the zeroed sample.
     */
    scan_fn *scan_traffic;
    bool (*is_request)(struct bytes frame); /* optional, for `capture`: where length does not tell */
    bool (*overhear)(struct device *device, struct bytes frame, struct sample *sample);

    struct write_ops writes;
};

/* What the user says about one board. Zeroed, it says nothing. */
struct board_options {
    bool invert_current;     /* the board's sign is the wrong way round */
    char variant[NAME_SIZE]; /* one of the driver's `variants`, or "" */
    char password[NAME_SIZE];
};

/* One board on a channel. */
struct device {
    const struct driver *driver;
    struct channel *channel;
    int address;
    bool any_address; /* the user accepts replies that carry another address */
    struct board_options options;
    bool failing; /* the last poll got nothing: a driver should not spend the bus's time on retries */
    int64_t gap_ms;
    int64_t timeout_ms;
    int stranger; /* the address that last answered in this one's place, or ADDRESS_NONE */
    struct traffic traffic;
    uint64_t impossible_values;
    unsigned quirks; /* the driver's notes on the board; unlike `state`, they outlive device_reset() */
    void *state;
};

/* With the driver's gap and time-out. */
void device_init(struct device *device, const struct driver *driver, struct channel *channel, int address);
void device_free(struct device *device);
/* Forgets what the driver has learned of the board, which may have been swapped. */
void device_reset(struct device *device);

/* The driver's poll, then the check for impossible values, then the derived fields. */
MUST_CHECK bool device_poll(struct device *device, struct sample *sample, struct error *error);
MUST_CHECK bool device_overhear(struct device *device, struct bytes frame, struct sample *sample);
/* Asks a second time if a reply was damaged. */
MUST_CHECK bool device_identify(struct device *device, struct identity *identity, struct error *error);

/* Whether, since its traffic was `before`, a request has met with neither its answer nor plain silence. */
bool device_was_garbled(const struct device *device, const struct traffic *before);

/* How long to listen for another master before the first request. */
#define FIRST_LISTEN_MS 1200

/*
 * Whether another master is polling in this board's framing: two masters on one pair corrupt each other, and
 * the other may be the inverter. Listens until the line has been free for `quiet_ms`, and sends nothing.
 * Returns 1, 0, or -1. It needs device_may_have_master().
 */
MUST_CHECK int device_hears_master(struct device *device, int64_t quiet_ms, struct error *error);
bool device_may_have_master(const struct device *device);

/* Whether the link is dead or the wait was cancelled, so that no further request makes sense. */
bool error_ends_exchange(const struct error *error);

/* Checks an address (or ADDRESS_NONE) against the protocol, and puts in the fallback where one is needed. */
MUST_CHECK bool driver_resolve_address(const struct driver *driver, int *address, struct error *error);
/* Whether it can also run as Modbus TCP. */
bool driver_is_modbus(const struct driver *driver);
/* Checks that the protocol can run on such a port. */
MUST_CHECK bool driver_check_port(const struct driver *driver, const char *port, struct error *error);

#define DIP_TEXT_SIZE 9
/* "0101" is switch 1 first, 1 for ON: address 10. */
MUST_CHECK bool driver_address_from_dip(const struct driver *driver, const char *dip, int *address,
                                        struct error *error);
/* False if no setting of the switches gives that address. */
MUST_CHECK bool driver_dip_from_address(const struct driver *driver, int address, char dip[DIP_TEXT_SIZE]);
