/* What is deleted: that which is old enough, and that which the size cap has no room for. */
#include "lib/store/parts.h"

#include <stdlib.h>

/* These keep one transaction short when a limit has been lowered by much. */
#define EXPIRY_ROWS_MAX 8192
#define DROP_ROUNDS_MAX 512
#define DROP_ROWS 32

#define LOG_BYTES_MAX (2 * MEBIBYTE)

static int64_t delete_oldest(struct archive *archive, const char *table, int64_t below_key, int64_t count)
{
    return database_run(
        &archive->database,
        "DELETE FROM %s WHERE key IN (SELECT key FROM %s WHERE key < :1 ORDER BY key LIMIT :2)",
        VALUES(.table = table, .numbers = {below_key, count}));
}

bool limits_expire(struct archive *archive, struct moment now)
{
    const struct store_settings *settings = &archive->settings;
    /* Samples go a whole summary at a time, so that the two meet with no gap. */
    int64_t step_ms =
        settings->summary_interval_ms <= settings->history_keep_ms ? settings->summary_interval_ms : 1;
    const struct {
        const char *table;
        int64_t keep_ms, step_ms;
    } tables[] = {
        {"history", settings->history_keep_ms, step_ms},
        {"summaries", settings->summary_keep_ms, settings->summary_interval_ms},
        {"flight", settings->event_keep_ms, 1},
        {"positions", settings->position_keep_ms, 1},
        {"events", settings->event_keep_ms, 1},
    };
    bool more = false;
    for (size_t i = 0; i < COUNT_OF(tables); i++) {
        int64_t time_ms = epoch_time_aged(archive, tables[i].keep_ms, now);
        int64_t key = key_of(time_ms - time_ms % tables[i].step_ms, 0);
        more |= delete_oldest(archive, tables[i].table, key, EXPIRY_ROWS_MAX) == EXPIRY_ROWS_MAX;
    }
    return more;
}

static int64_t log_bytes(const struct archive *archive)
{
    return MIN(archive->settings.max_bytes / 16, LOG_BYTES_MAX);
}

void limits_bound_log(struct archive *archive)
{
    int64_t bytes = log_bytes(archive);
    if (archive->log_bytes == bytes)
        return;
    char *pages = xasprintf("PRAGMA wal_autocheckpoint = %d", (int)(bytes / DATABASE_PAGE_BYTES));
    char *size = xasprintf("PRAGMA journal_size_limit = %d", (int)(bytes + bytes / 8));
    database_run(&archive->database, pages, NULL);
    database_run(&archive->database, size, NULL);
    archive->log_bytes = bytes;
    free(pages);
    free(size);
}

static int64_t used_bytes(struct database *database)
{
    return database_number(database, "PRAGMA page_size", NULL, 0) *
           (database_number(database, "PRAGMA page_count", NULL, 0) -
            database_number(database, "PRAGMA freelist_count", NULL, 0));
}

static int64_t backlog_since_ms(struct database *database)
{
    return database_number(
        database, "SELECT time_ms + shift_ms FROM backlog LEFT JOIN epochs ON id = epoch ORDER BY key", NULL,
        0);
}

static bool backlog_is_older_than_history(struct database *database)
{
    int64_t history_key = database_number(database, "SELECT min(key) FROM history", NULL, INT64_MAX);
    return backlog_since_ms(database) <= history_key >> KEY_TIME_SHIFT;
}

/* False if there is nothing left to drop. */
static bool drop_some(struct archive *archive)
{
    static const struct {
        const char *table;
        enum store_counter dropped, waiting;
    } victims[] = {
        {"backlog", COUNTER_BACKLOG_DROPPED, COUNTER_BACKLOG},
        {"history", COUNTER_HISTORY_DROPPED, COUNTER_COUNT},
        {"positions", COUNTER_HISTORY_DROPPED, COUNTER_COUNT},
        {"summaries", COUNTER_HISTORY_DROPPED, COUNTER_COUNT},
        {"flight", COUNTER_HISTORY_DROPPED, COUNTER_COUNT},
        {"events", COUNTER_EVENTS_DROPPED, COUNTER_COUNT},
        {"unsent_events", COUNTER_EVENTS_DROPPED, COUNTER_EVENTS_WAITING},
    };
    for (size_t i = backlog_is_older_than_history(&archive->database) ? 0 : 1; i < COUNT_OF(victims); i++) {
        int64_t count = delete_oldest(archive, victims[i].table, INT64_MAX, DROP_ROWS);
        archive_count_drops(archive, victims[i].dropped, count);
        if (victims[i].waiting != COUNTER_COUNT)
            archive->status.counters[victims[i].waiting] -= count;
        if (count > 0)
            return true;
    }
    return false;
}

void limits_apply_cap(struct archive *archive)
{
    /* The log counts too, and one transaction may take it past its limit. */
    int64_t most_bytes = archive->settings.max_bytes - 3 * log_bytes(archive);
    int rounds = 0;
    do
        archive->status.used_bytes = used_bytes(&archive->database);
    while (archive->status.used_bytes > most_bytes && rounds++ < DROP_ROUNDS_MAX && drop_some(archive));
    archive->status.backlog_since_ms = backlog_since_ms(&archive->database);
}
