/* What the files of the store service share. */
#pragma once

#include "daemon/store/outbox.h"
#include "daemon/store/store.h"
#include "daemon/store/thread.h"
#include "lib/store/wall_clock.h"

/* How long a record waits for others to share its write. It leaves 2 s of the promised 10 for the disk. */
#define BATCH_US (8 * US_PER_S)

struct store {
    struct gateway *gateway;
    char state_dir[PATH_SIZE];
    struct archive *archive;
    struct store_thread *thread;
    struct store_listener listener;

    /* batch.c */
    struct records batch;
    sd_event_source *timer;
    int64_t due_us; /* INT64_MAX while nothing waits */
    size_t writes_running, queries_running;
    bool took_records; /* in this run, other than those about the clock */
    int64_t batched_event, written_event;
    int64_t unwritten[COUNTER_COUNT];  /* what the batches on their way will add to the counters */
    int64_t overflowed[COUNTER_COUNT]; /* what the next batch has had no room for */
    int64_t overflows;                 /* in this run */

    /* state.c */
    bool loaded;
    json_t *values;
    json_t *changed, *frozen; /* objects that serve as sets of keys */
    int64_t seq_base, fix_seq;
    bool expects_sync;

    /* subjects.c */
    size_t ledger_count;
    struct ledger *ledgers;
    json_t *ended; /* the events for restored alarms that have lost their rule; NULL when all is settled */
    int64_t hurried_us;

    /* clock.c */
    struct wall_clock clock;
    sd_event_source *clock_watch;
    int64_t sync_asked_us, jumped_us;

    /* health.c */
    struct archive_status status;
    int64_t corruptions_seen, corruptions_forgiven;
    int64_t drops_seen, dropping_until_us;
};

/* batch.c */
MUST_CHECK bool batch_start(struct store *store, struct error *error);
/* Takes the record. */
void batch_add(struct store *store, struct record *record);
void batch_write_by(struct store *store, int64_t due_us);
/* Jobs that are submitted after this see all records so far. Whoever calls it bounds those jobs. */
void batch_write(struct store *store, bool summarise);
/* While the thread is not running. */
bool batch_write_here(struct store *store, bool last);

/* state.c: the values under keys, and the numbering. */
void state_start(struct store *store, const struct archive_state *loaded);
/* Numbers from the time, for when those of the last run cannot be read or this run's cannot be saved. */
void state_renumber(struct store *store);
void state_load_late(struct store *store, const struct archive_state *loaded);
void state_put(struct store *store, const char *key, json_t *value);
void state_add_changes(struct store *store, struct records *records, bool last);
void state_save_all_again(struct store *store);
void state_free(struct store *store);

/* subjects.c: each subject's seq, energy and alarms. */
const char *subject_path(const struct subject *subject, char path[SUBJECT_SIZE]);
const struct subject *subjects_at(const struct store *store, size_t index);
void subjects_restore(struct store *store, struct subject *subject);
void subjects_load_late(struct store *store);
/* Clears the restored alarms whose rule or subject has gone. */
void subjects_settle(struct store *store);
void subjects_save(struct store *store, bool last);
void subjects_confirm_saved(struct store *store);
void subjects_interrupt(struct store *store, const struct subject *subject);
void subjects_remove(struct store *store, const struct subject *subject);
void subjects_free(struct store *store);

/* clock.c */
void clock_watch_start(struct store *store, int64_t earliest_ms);
/* Returns the present moment. */
struct moment clock_watch_check(struct store *store);

/* health.c */
void health_judge(struct store *store);
json_t *health_status(const struct store *store);
