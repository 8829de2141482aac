/* A driver on a make-believe line with its own clock, so that a time-out takes no time. */
#pragma once

#include "protocols/sim.h"

#define RIG_PACKS_MAX 16

struct rig {
    struct link link;
    struct channel channel;
    struct device device;
    int64_t now_us;
    bool echo;    /* the adapter returns what is sent */
    size_t chunk; /* a read returns at most this many bytes; 0 for all that has arrived */
    bool unplugged;

    /* Optional: sees, and may change or empty, each reply of a simulated pack on bytes. */
    void (*tamper)(struct rig *rig, struct bytes request, struct writer *reply);
    void *context;

    size_t sent_count;
    struct bytes *sent; /* every request; on CAN, each is a struct can_frame */
    size_t pack_count;
    struct sim_pack packs[RIG_PACKS_MAX];
    struct rig_line *line;
};

struct rig *rig_new(const struct driver *driver, int address);
void rig_free(struct rig *rig);

/*
 * Puts a simulated pack on the line. It is powered on at the first request, so it can be changed until then.
 */
struct sim_pack *rig_add_pack(struct rig *rig, const struct sim_board *board, int address);

/*
 * Answers `request` with `reply`, in place of any pack. Several replies to one request are used in turn, and
 * the last for good. An empty reply is silence. Both are copied.
 */
void rig_reply(struct rig *rig, struct bytes request, struct bytes reply);
/* The same in candump's form; `reply` is any number of frames, separated by spaces. */
void rig_reply_can(struct rig *rig, const char *request, const char *reply);

/* These arrive unasked, `delay_ms` from now. */
void rig_inject(struct rig *rig, int64_t delay_ms, struct bytes bytes);
void rig_inject_can(struct rig *rig, int64_t delay_ms, const char *frames);

/* How often exactly this was sent. */
size_t rig_times_sent(const struct rig *rig, struct bytes request);
size_t rig_times_sent_can(const struct rig *rig, const char *request);
