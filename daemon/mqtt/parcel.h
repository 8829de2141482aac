/* Stored records on their way to the broker: what events and the backlog have in common. */
#pragma once

#include "daemon/store/outbox.h"
#include "lib/mqtt/client.h"

/* Room for <prefix>/<gateway>/ and the levels below. */
#define TOPIC_SIZE 336

/* It outlives whatever borrows it, and a reload changes it in place. */
struct mqtt_route {
    struct gateway *gateway;
    struct store *store;
    struct mqtt_client *client;
    char base[200]; /* <prefix>/<gateway> */
};

enum parcel_state {
    PARCEL_WAITING,
    PARCEL_SENT,
    PARCEL_DENIED,
};

struct parcel {
    TAILQ_ENTRY(parcel) link;
    struct parcels *owner;
    struct record *record;
    enum parcel_state state;
    bool was_denied;
};

struct parcels {
    TAILQ_HEAD(, parcel) list;
    size_t count;
    const struct mqtt_route *route;
    /*
     * The state is up to date by then, and an accepted parcel has been reported to the store.
     * It may remove that parcel, and no other.
     */
    void (*answered)(void *context, struct parcel *parcel, enum mqtt_outcome outcome);
    /* Denied parcels are waiting again, or a time from parcels_wake_at() has come. */
    void (*wake)(void *context);
    void *context;

    sd_event_source *timer;
    int64_t wake_us, retry_us; /* INT64_MAX for never */
    int64_t pause_us, retried_us;
};

/* Set `route`, the functions and `context` first. Call parcels_free() after a failure too. */
MUST_CHECK bool parcels_init(struct parcels *parcels, struct error *error);
/* Disconnect the client first. */
void parcels_free(struct parcels *parcels);

/* Takes the record. */
void parcels_add(struct parcels *parcels, struct record *record);
void parcels_remove(struct parcel *parcel);
size_t parcels_count(const struct parcels *parcels, enum parcel_state state);

/* Sends those that wait, in order, while there is room. Denied ones wait again after pauses that double. */
void parcels_send(struct parcels *parcels);
/* Ends the pause early, but not within a second of the last retry. */
void parcels_retry_soon(struct parcels *parcels);
void parcels_wake_at(struct parcels *parcels, int64_t due_us);
