/*
 * The database: history, events, fixes, what the broker still lacks, and small values under keys. Its calls
 * wait for the disk, and one thread at a time may make them. It reads no clock.
 *
 * No fault is final. Each write tries again, and a corrupt file is set aside for a new one.
 */
#pragma once

#include "lib/base/error.h"
#include "lib/base/json.h"
#include "lib/store/record.h"
#include "lib/store/settings.h"

#define ARCHIVE_FILE "bmsd.db"
#define ARCHIVE_SCHEMA_VERSION 1
/* How many records of each kind wait in memory for a disk that fails. */
#define ARCHIVE_CARRY_MAX 1024

enum store_fault {
    STORE_HEALTHY,
    STORE_FULL,
    STORE_READ_ONLY,
    STORE_CORRUPT,
    STORE_TOO_NEW,
    STORE_FAILED,
};

enum store_counter {
    COUNTER_BACKLOG,         /* samples and fixes that the broker lacks */
    COUNTER_EVENTS_WAITING,  /* events that it lacks */
    COUNTER_BACKLOG_DROPPED, /* these three: for the size cap, or because they could not be written */
    COUNTER_HISTORY_DROPPED,
    COUNTER_EVENTS_DROPPED,
    COUNTER_COUNT
};

/* As the database and the status call them. */
extern const char *const store_counter_names[COUNTER_COUNT];

struct archive_status {
    enum store_fault fault; /* of the last write */
    struct error error;
    int64_t corruptions; /* files set aside in this run; each takes the state with it */
    char corruption[320];
    int64_t used_bytes;
    int64_t backlog_since_ms; /* the time of its oldest record, or 0 */
    int64_t counters[COUNTER_COUNT];
    int64_t drops; /* in this run */
};

struct archive;

/* Opens nothing yet. */
struct archive *archive_new(const char *folder, const struct store_settings *settings);
void archive_free(struct archive *archive);
void archive_configure(struct archive *archive, const struct store_settings *settings);
const struct archive_status *archive_status(const struct archive *archive);
/* Also for records that never reached it. The count is saved with the next write. */
void archive_count_drops(struct archive *archive, enum store_counter counter, int64_t count);

struct archive_state {
    json_t *values;      /* an object, which the caller owns */
    int64_t last_run_ms; /* when the clock was last trusted; 0 if the database is new */
};

/* False if the database cannot be read. */
MUST_CHECK bool archive_load(struct archive *archive, struct archive_state *state);

/* Once, before the first write. Later changes of the clock are records. */
void archive_set_clock(struct archive *archive, struct moment now, bool uncertain);

/*
 * One durable transaction, in which old data also expires. Takes the records. After a failure the history's
 * samples and the state are gone, and the others are written with the next. `summarise` brings the
 * unfinished summaries up to date, as happens by itself every few minutes.
 */
bool archive_write(struct archive *archive, struct records *records, struct moment now, bool summarise);

struct unsent_range {
    enum record_kind kind; /* RECORD_UNSENT or RECORD_UNSENT_EVENT */
    int64_t after, before; /* numbers; neither is included */
    size_t limit;
    json_t *skip; /* an object whose keys are subjects to leave out, or NULL */
};

/*
 * Adds the oldest to `records`, and moves `range->after` past all that it has looked at.
 * True if more may follow.
 */
bool archive_read_unsent(struct archive *archive, struct unsent_range *range, struct records *records);

enum query_source {
    QUERY_HISTORY, /* summaries where the samples have expired, then samples */
    QUERY_RAW,
    QUERY_SUMMARIES,
    QUERY_EVENTS,
    QUERY_FIXES,
};

struct query {
    enum query_source source;
    char subjects[2 * SUBJECT_SIZE]; /* a glob */
    char members[2 * NAME_SIZE];     /* a glob that also takes the events of banks by their "member", or "" */
    bool newest_first;               /* for events and fixes */
    int64_t since_ms, until_ms;      /* the second is not included */
    int64_t cursor;                  /* from the page before, or 0 */
    size_t limit;
    int64_t points; /* 0, or at most this many summaries a subject */
    json_t *fields; /* an object whose keys are the fields to keep, or NULL for all */
};

struct page {
    json_t *rows;   /* a list, which the caller owns */
    int64_t cursor; /* 0 after the last page */
    bool matched;   /* the glob fits a subject that has ever been stored */
};

/* The work for a page is bounded, so one may be short or empty before the last. */
MUST_CHECK bool archive_query(struct archive *archive, const struct query *query, struct page *page,
                              struct error *error);
