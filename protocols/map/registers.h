/* The driver of a Modbus map. */
#pragma once

#include "protocols/map/client.h"
#include "protocols/map/image.h"

struct schedule {
    int64_t due_us;    /* when the block is next read */
    unsigned failures; /* in a row */
};

/* The last read that another master sent. */
struct overheard {
    bool waiting;   /* for its reply */
    bool ambiguous; /* a late reply to the read before it would look the same */
    int unit;
    struct span span;
    uint64_t lost; /* the line's count of bytes and frames lost, when it was heard */
};

/* A device's state. */
struct registers {
    struct client client;
    struct image image;
    struct schedule schedules[BLOCKS_MAX];
    struct overheard request;
};

/* Sets the driver's functions. */
MUST_CHECK bool registers_attach(struct driver *driver, struct error *error);

/* Reads a block, or a part of one, into an image of the caller's. */
MUST_CHECK bool registers_fetch(struct device *device, size_t block, struct span span, struct image *image,
                                struct error *error);
/* Whether the cells add up to the voltage, as far as the map has them. Another map's registers hardly do. */
bool registers_add_up(const struct map *map, const struct sample *sample);

bool registers_overhear(struct device *device, struct bytes frame, struct sample *sample);
