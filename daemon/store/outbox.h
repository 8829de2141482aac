/* The store's side of getting things to the broker. It is for the MQTT service alone. */
#pragma once

#include "daemon/gateway.h"
#include "lib/store/archive.h"

struct store;

struct store_listener {
    /* Both take the record, which is ready to be published. */
    void (*event)(void *context, struct record *event);
    void (*fix)(void *context, struct record *fix);
    /* A write has ended, well or not. `backlog_grew` says that it had unsent samples or fixes. */
    void (*written)(void *context, bool backlog_grew);
    /* What is on the disk now has better times than its copies in memory. */
    void (*corrected)(void *context);
    void *context;
};

struct store *store_of(const struct gateway *gateway);
/* A zeroed listener ends it. */
void store_listen(struct store *store, struct store_listener listener);

/* A record of the subject's last sample. */
struct record *store_sample_record(const struct subject *subject, enum record_kind kind);
/* Takes a RECORD_UNSENT, which is on the disk within 10 s of its `when`. */
void store_unsent(struct store *store, struct record *record);
/* The broker has accepted this record from the listener or from store_read_unsent(). */
void store_delivered(struct store *store, const struct record *record);
/* The last event whose write has ended. */
int64_t store_written_event(const struct store *store);

/* Takes what it wants of `records`. `after` is where the next read goes on. */
typedef void store_unsent_fn(void *context, struct records *records, int64_t after, bool more);
/*
 * Calls `done` later, unless bmsd stops first. The range is copied. With `fresh` it sees all that the store
 * has been given, at the price of a write.
 */
void store_read_unsent(struct store *store, const struct unsent_range *range, bool fresh,
                       store_unsent_fn *done, void *context);
