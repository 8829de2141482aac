#include "lib/store/parts.h"

#include <stdlib.h>

/* How many rows one call may pass over. */
#define SKIPPED_MAX 20000

static const char select_unsent[] =
    "SELECT key, name, time_ms + ifnull(shift_ms, 0), uncertain, body FROM %s "
    "LEFT JOIN subjects ON subjects.id = subject LEFT JOIN epochs ON epochs.id = epoch "
    "WHERE key > :1 AND key < :2 ORDER BY key";

static void take_row(struct archive *archive, sqlite3_stmt *row, enum record_kind kind,
                     struct records *records)
{
    int64_t number = sqlite3_column_int64(row, 0);
    const char *subject = column_text(row, 1);
    struct moment when = {.wall_ms = sqlite3_column_int64(row, 2)};
    json_t *message = row_unpack(column_bytes(row, 4), subject, when.wall_ms, sqlite3_column_int(row, 3));
    if (!message) { /* it could never be sent */
        bool event = kind == RECORD_UNSENT_EVENT;
        archive_count_drops(archive, event ? COUNTER_EVENTS_DROPPED : COUNTER_BACKLOG_DROPPED, 1);
        records_add(&archive->carried,
                    record_new(event ? RECORD_DELIVERED_EVENT : RECORD_DELIVERED, "", "", when, number));
        return;
    }
    char *line = json_line(message);
    records_add(records, record_new(kind, subject, line, when, number));
    free(line);
    json_decref(message);
}

bool archive_read_unsent(struct archive *archive, struct unsent_range *range, struct records *records)
{
    struct database *database = &archive->database;
    const struct values *values = VALUES(.table = range->kind == RECORD_UNSENT ? "backlog" : "unsent_events",
                                         .numbers = {range->after, range->before});
    archive_begin(archive);
    sqlite3_stmt *rows = database_select(database, select_unsent, values);
    bool more = database_next(database, rows);
    for (size_t skipped = 0; more && records->count < range->limit && skipped < SKIPPED_MAX;
         more = database_next(database, rows)) {
        range->after = sqlite3_column_int64(rows, 0);
        if (json_object_get(range->skip, column_text(rows, 1)))
            skipped++;
        else
            take_row(archive, rows, range->kind, records);
    }
    sqlite3_finalize(rows);
    archive_recover(archive);
    return more;
}
