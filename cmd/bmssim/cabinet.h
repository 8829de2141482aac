/* Everything that is simulated. Buses and packs share one set of names. */
#pragma once

#include "cmd/bmssim/bus.h"

#define CABINET_BUSES_MAX 256
#define CABINET_PACKS_MAX 4096

struct cabinet {
    struct timeline timeline;
    uint32_t seed;
    uint32_t streams; /* of the seed, given out so far */
    size_t bus_count, pack_count;
    struct bus *buses;
    sd_event_source *ticker;
};

/* What the command line adds to a description. Zero it for nothing. */
struct cabinet_extras {
    const struct node *overrides; /* a map with any of the description's top-level keys but `buses` */
    const char *link_folder;      /* for a link, named after the bus, to each pseudo-terminal that has none */
    const char *replay_path;      /* a capture for the one bus, which then has no packs */
    const char *replay_case;
};

/* Failures are ERROR_INVALID. */
MUST_CHECK struct cabinet *cabinet_read(const struct node *root, const struct cabinet_extras *extras,
                                        struct error *error);
/* Opens the ports. */
MUST_CHECK bool cabinet_start(struct cabinet *cabinet, sd_event *loop, struct error *error);
void cabinet_free(struct cabinet *cabinet);

/* A bus, or a pack and its bus. */
struct target {
    struct bus *bus;
    struct pack *pack;
};

bool cabinet_has(const struct cabinet *cabinet, const char *name);
MUST_CHECK bool cabinet_find(const struct cabinet *cabinet, const char *name, struct target *target,
                             struct error *error);
/* Brings every pack up to the present. */
void cabinet_advance(struct cabinet *cabinet);
/* {"buses": [...]}, which is a configuration for bmsd. */
json_t *cabinet_to_config(const struct cabinet *cabinet);
