/*
 * Each row names the epoch in which it was stamped. An epoch has its start by the clock of the time, its
 * length by the monotonic clock, and the shift by which its clock later turned out to be wrong.
 */
#include "lib/base/number.h"
#include "lib/store/parts.h"

#include <stdlib.h>

void archive_set_clock(struct archive *archive, struct moment now, bool uncertain)
{
    archive->epoch = (struct epoch){.start = now, .uncertain = uncertain};
}

void epoch_save(struct archive *archive, struct moment now)
{
    struct epoch *epoch = &archive->epoch;
    if (epoch->id == 0)
        epoch->id = database_number(&archive->database, "SELECT max(id) FROM epochs", NULL, 0) + 1;
    if (epoch->first_id == 0)
        epoch->first_id = epoch->id;
    int64_t length_ms = MAX(now.mono_us - epoch->start.mono_us, 0) / US_PER_MS;
    database_run(&archive->database, "INSERT OR REPLACE INTO epochs VALUES (:1, :2, :3, 0, :4)",
                 NUMBERS(epoch->id, epoch->start.wall_ms, length_ms, epoch->uncertain));
}

static void move_rows(struct archive *archive, const char *table, int64_t since_ms, int64_t shift_ms)
{
    if (shift_ms == 0 || llabs(shift_ms) >= KEY_TIME_MAX_MS / 2)
        return;
    int64_t shift = shift_ms * (INT64_C(1) << KEY_TIME_SHIFT);
    int64_t least = key_of(MAX(since_ms, -shift_ms), 0), most = key_of(KEY_TIME_MAX_MS - shift_ms, 0);
    database_run(&archive->database,
                 "UPDATE OR IGNORE %s SET key = key + :1 WHERE key >= :2 AND key < :3 AND epoch >= :4",
                 VALUES(.table = table, .numbers = {shift, least, most, archive->epoch.first_id}));
}

/* The tables that are ordered by time must be rewritten. The backlog gets its shift when it is read. */
static void correct_this_run(struct archive *archive, int64_t shift_ms, bool uncertain)
{
    static const char *const tables[] = {"history", "flight", "positions", "events"};
    int64_t first_id = archive->epoch.first_id, interval_ms = archive->settings.summary_interval_ms;
    int64_t since_ms =
        database_number(&archive->database, "SELECT min(start_ms + shift_ms) FROM epochs WHERE id >= :1",
                        NUMBERS(first_id), 0) -
        2 * MS_PER_DAY;
    for (size_t i = 0; i < COUNT_OF(tables); i++)
        move_rows(archive, tables[i], since_ms, shift_ms);
    move_rows(archive, "summaries", since_ms, divide_rounded(shift_ms, interval_ms) * interval_ms);
    database_run(&archive->database,
                 "UPDATE epochs SET shift_ms = shift_ms + :1, uncertain = :2 WHERE id >= :3",
                 NUMBERS(shift_ms, uncertain, first_id));
}

void epoch_change(struct archive *archive, const struct record *change)
{
    recorder_follow_clock(archive, change->corrects ? change->number : 0);
    epoch_save(archive, change->when);
    if (change->corrects)
        correct_this_run(archive, change->number, change->uncertain);
    archive->epoch = (struct epoch){0, archive->epoch.first_id, change->when, change->uncertain};
    epoch_save(archive, change->when);
}

/* Age is the time that we have run since. The wall clock can only make a row younger. */
int64_t epoch_time_aged(struct archive *archive, int64_t age_ms, struct moment now)
{
    struct database *database = &archive->database;
    int64_t time_ms = now.wall_ms - age_ms;
    sqlite3_stmt *epochs =
        database_select(database, "SELECT start_ms + shift_ms, length_ms FROM epochs ORDER BY id DESC", NULL);
    while (age_ms > 0 && database_next(database, epochs)) {
        int64_t start_ms = sqlite3_column_int64(epochs, 0), length_ms = sqlite3_column_int64(epochs, 1);
        time_ms = MIN(time_ms, start_ms + MAX(length_ms - age_ms, 0));
        age_ms -= length_ms;
    }
    sqlite3_finalize(epochs);
    return age_ms > 0 ? 0 : time_ms;
}
