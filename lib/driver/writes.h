/*
 * What a driver provides to change a board. These only speak the protocol: checks, backups, order, reading
 * back and undoing are done once for all drivers, a layer above. Before any of them the board has just been
 * polled, so it is awake and speaks this dialect, and waits on the link cannot be cancelled.
 *
 * A write that met silence may have been carried out. It fails with ERROR_NO_ANSWER and is not sent again
 * here.
 */
#pragma once

#include "lib/model/sample.h"
#include "lib/param/param.h"

struct device;

struct param_ops {
    /* Fills an empty set from the board, never from memory, and leaves the board in its normal mode. */
    bool (*read)(struct device *device, struct param_set *set, struct error *error);

    /* Optional, as are begin() and end(): enters the mode in which the board takes writes. */
    bool (*begin)(struct device *device, struct error *error);
    /* Sets one parameter, as read() described it, to a value within its range. NULL if all are read-only. */
    bool (*write)(struct device *device, const struct param *param, int64_t value, struct error *error);
    /*
     * Leaves that mode, saving if asked to. It follows every begin(), even a failed one, and tries hard. With
     * `save` false it is harmless in any state, so it also recovers a board after a crash.
     */
    bool (*end)(struct device *device, bool save, struct error *error);

    const struct param_order *orders;
    size_t order_count;
};

enum pack_switch {
    SWITCH_CHARGE,
    SWITCH_DISCHARGE,
};

struct shutdown_ops {
    bool has_storage;   /* a deeper sleep, for transport and storage */
    const char *caveat; /* what the user must know beyond the usual warning, or NULL */
    /* Optional: refuses for a reason of this protocol's own, using reads alone. */
    bool (*check)(struct device *device, struct error *error);
    bool (*send)(struct device *device, bool storage, struct error *error);
    /* For a board that goes on answering when it is off. NULL where lasting silence is the proof. */
    bool (*is_off)(struct device *device, bool *off, struct error *error);
};

/* Every member is optional. */
struct write_ops {
    /* Proves, using reads alone, that a write to this address will reach this very board. */
    bool (*prove_board)(struct device *device, struct error *error);
    const struct param_ops *params;
    /* `now` is the sample just polled. The other switch stays as it is. */
    bool (*set_switch)(struct device *device, const struct sample *now, enum pack_switch which, bool on,
                       struct error *error);
    const struct shutdown_ops *shutdown;
};
