/* What the files behind archive.h share. */
#pragma once

#include "lib/store/database.h"
#include "lib/store/encoding.h"

#define KEY_TIME_SHIFT 20
#define KEY_TIME_MAX_MS (INT64_MAX >> KEY_TIME_SHIFT)

/* A stretch of one run in which the clock did not jump. */
struct epoch {
    int64_t id;       /* 0 until it has a row */
    int64_t first_id; /* of this run */
    struct moment start;
    bool uncertain;
};

struct archive {
    struct database database;
    struct store_settings settings;
    struct archive_status status;
    int64_t saved_counters[COUNTER_COUNT];
    bool counters_loaded;
    int64_t log_bytes; /* the limit that the open file has been given, or 0 */
    struct records carried;
    struct epoch epoch;
    uint64_t serial; /* for the low bits of keys */
    int64_t backlog_id;
    int64_t tidy_due_us;
    size_t track_count, next_track;
    struct track **tracks; /* the recorder's, one a subject */
};

/* archive.c. Opens the database unless it is open. False on a fault. */
bool archive_begin(struct archive *archive);
/* Deals with the fault of the statements since, if there is one. */
void archive_recover(struct archive *archive);

/* rows.c */
int64_t key_of(int64_t time_ms, uint64_t low_bits);
int64_t subject_id(struct archive *archive, const char *subject);
/* Takes the time, its flag and the subject's name out of the message: a row has them in its columns. */
struct encoded row_pack(json_t *message, const char *subject);
/* And puts them back. NULL if the row is damaged. */
json_t *row_unpack(struct bytes body, const char *subject, int64_t time_ms, bool uncertain);
/* A message with only those. */
json_t *row_heading(const char *subject, int64_t time_ms, bool uncertain);
/* Into a table of the past. */
void row_insert(struct archive *archive, const char *table, int64_t key, const char *subject,
                struct encoded body);

/* recorder.c: which samples are kept. */
void recorder_add(struct archive *archive, const struct record *record, json_t *sample);
/* Keeps the subject's samples around that time. */
void recorder_trigger(struct archive *archive, const char *subject, struct moment when);
/* Writes the unfinished summaries, and forgets the subjects that have long been silent. */
void recorder_summarise(struct archive *archive, struct moment now);
/* Starts anew on a clock that has jumped. */
void recorder_follow_clock(struct archive *archive, int64_t shift_ms);
void recorder_free(struct archive *archive);

/* epochs.c. Gives the present epoch its row, or brings that up to date. */
void epoch_save(struct archive *archive, struct moment now);
void epoch_change(struct archive *archive, const struct record *change);
/* What is stamped earlier than this is older than `age_ms`, however the clock has jumped. */
int64_t epoch_time_aged(struct archive *archive, int64_t age_ms, struct moment now);

/* limits.c. True if there is more to expire. */
bool limits_expire(struct archive *archive, struct moment now);
void limits_apply_cap(struct archive *archive);
void limits_bound_log(struct archive *archive);
