/*
 * Simulated boards. A board only translates: requests in, and its pack's state out in the protocol's bytes.
 * The cells, the line's pace and the line's faults are bmssim's.
 */
#pragma once

#include "lib/base/json.h"
#include "lib/driver/driver.h"

struct sim_board;

struct sim_pack {
    const struct driver *driver;
    const struct sim_board *board;
    int address;
    int reply_address;   /* what it calls itself in replies: `address`, unless that is the fault */
    const char *variant; /* one of the board's */
    struct identity identity;
    /* The truth. Every field that a board can report is known: a board sends those its protocol has. */
    struct sample now;
    bool locked[2];    /* by enum pack_switch: held off by a command */
    bool powered_down; /* by a command: it hears nothing until a charger or its button wakes it */
    void *state;       /* the board's own: state_size bytes, zeroed */
};

#define SIM_FRAMES_MAX 32

struct sim_frames {
    size_t count;
    struct can_frame at[SIM_FRAMES_MAX];
};

struct sim_board {
    const char *const
        *variants; /* firmware that behaves differently, NULL-terminated, the default first; or NULL */
    int64_t turnaround_ms; /* from the end of a request to the start of its reply */
    size_t most_cells, most_probes;
    size_t state_size;

    /* Optional: sets the identity, and the board's own state. `now` and `variant` are filled in by then. */
    void (*power_on)(struct sim_pack *pack);

    /*
     * Optional: adds what only the board knows to `shown`, such as its registers and whether it is in a
     * special mode.
     */
    void (*describe)(const struct sim_pack *pack, json_t *shown);

    /* On bytes. Every pack on the line hears every request; one that is not meant writes nothing. */
    scan_fn *scan_request;
    void (*answer)(struct sim_pack *pack, struct bytes request, int64_t now_us, struct writer *reply);

    /* On CAN. Either may be NULL. */
    void (*answer_can)(struct sim_pack *pack, const struct can_frame *request, int64_t now_us,
                       struct sim_frames *reply);
    void (*broadcast)(struct sim_pack *pack, struct sim_frames *frames);
    int64_t broadcast_interval_ms;
};

/* Every driver has one. */
const struct sim_board *sim_board_of(const struct driver *driver);

/* A healthy, idle LFP pack of 16 cells and 100 Ah at 50 %. Change `now` and `variant`, then power it on. */
void sim_pack_init(struct sim_pack *pack, const struct driver *driver, const struct sim_board *board,
                   int address);
void sim_pack_power_on(struct sim_pack *pack);
void sim_pack_free(struct sim_pack *pack);

/* Takes effect in `now` at once. Lifting a lock overrides no protection. */
void sim_pack_lock(struct sim_pack *pack, enum pack_switch which, bool locked);

bool sim_variant_is(const struct sim_pack *pack, const char *variant);
/* A field in steps of `step` thousandths, rounded: sim_value(pack, FIELD_VOLTAGE, 10) counts 10 mV. */
int64_t sim_value(const struct sim_pack *pack, enum field_id id, int64_t step);
void sim_frames_add(struct sim_frames *frames, canid_t id, struct bytes data);
