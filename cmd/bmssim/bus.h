/*
 * One line, with the packs on it or a recording in their place.
 * On CAN, bytes are an array of struct can_frame.
 */
#pragma once

#include "cmd/bmssim/pack.h"
#include "cmd/bmssim/port.h"
#include "cmd/bmssim/recording.h"
#include "cmd/bmssim/timeline.h"
#include "cmd/bmssim/wire.h"

#define BUS_PACKS_MAX 256
#define REQUESTS_KEPT 1000
#define TURNAROUND_OF_BOARD (-1)
#define MASTER_NONE (-1)

/* What one talker has sent that is not yet a whole request. */
struct input {
    size_t size;
    uint8_t data[2 * FRAME_MAX];
};

struct bus_counters {
    uint64_t bytes_received; /* from the client, understood or not */
    uint64_t bytes_at_wrong_baud;
    uint64_t requests;
    uint64_t replies;
    uint64_t broadcasts;
    uint64_t master_requests;
};

struct bus {
    char name[NAME_SIZE];
    struct port_settings settings;
    bool any_baud; /* a recording of unknown rate answers at the client's */
    bool modbus_tcp;
    bool instant; /* bytes take no time, and boards none to answer */
    int64_t turnaround_ms;
    int64_t master_interval_ms;
    size_t pack_count;
    struct pack *packs;
    struct recording *recording;
    struct faults faults;
    struct chance chance;
    const struct timeline *timeline;

    /* Once it has started: */
    struct port *port;
    struct wire *wire;
    struct master *master;
    sd_event_source *broadcast_timer;
    struct input from_client, from_master;
    struct bus_counters counters;
    json_t *heard;         /* the last REQUESTS_KEPT things that the client sent, as text */
    size_t next_broadcast; /* of the recording */
    int64_t round_start_us;
    size_t last_reply_size;
    uint8_t last_reply[FRAME_MAX];
};

MUST_CHECK bool bus_start(struct bus *bus, sd_event *loop, struct error *error);
/* Also frees its packs and recording. */
void bus_free(struct bus *bus);

bool bus_is_can(const struct bus *bus);
struct fault_target bus_fault_target(const struct bus *bus, const struct pack *pack);
void bus_unplug(struct bus *bus);

/* Its state and counters. */
json_t *bus_to_json(const struct bus *bus);
/* What the client has sent, oldest first: requests, and whatever lay between them. A new reference. */
json_t *bus_requests(const struct bus *bus);
/* Forgets those, and zeroes the counters. */
void bus_reset_counters(struct bus *bus);
/* The bus as an entry of `buses` in bmsd.yaml. */
json_t *bus_to_config(const struct bus *bus);
