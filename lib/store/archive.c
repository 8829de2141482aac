#include "lib/base/text.h"
#include "lib/store/parts.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define TIDY_EVERY_MS (300 * MS_PER_S)
/* A delivery that is forgotten only makes a duplicate, and takes little memory. */
#define CARRIED_DELIVERIES_MAX 16384

const char *const store_counter_names[COUNTER_COUNT] = {
    [COUNTER_BACKLOG] = "backlog",
    [COUNTER_EVENTS_WAITING] = "events_waiting",
    [COUNTER_BACKLOG_DROPPED] = "backlog_dropped",
    [COUNTER_HISTORY_DROPPED] = "history_dropped",
    [COUNTER_EVENTS_DROPPED] = "events_dropped",
};

struct archive *archive_new(const char *folder, const struct store_settings *settings)
{
    struct archive *archive = xcalloc(1, sizeof *archive);
    archive->database.path = xasprintf("%s/" ARCHIVE_FILE, folder);
    archive->settings = *settings;
    records_init(&archive->carried);
    return archive;
}

void archive_free(struct archive *archive)
{
    database_close(&archive->database);
    recorder_free(archive);
    records_clear(&archive->carried);
    free(archive->database.path);
    free(archive);
}

void archive_configure(struct archive *archive, const struct store_settings *settings)
{
    if (memcmp(&archive->settings, settings, sizeof *settings) != 0)
        archive->tidy_due_us = 0;
    archive->settings = *settings;
}

const struct archive_status *archive_status(const struct archive *archive)
{
    return &archive->status;
}

void archive_count_drops(struct archive *archive, enum store_counter counter, int64_t count)
{
    archive->status.counters[counter] += count;
    archive->status.drops += count;
}

/* What has been counted before the database could be opened comes on top. */
static void load_counters(struct archive *archive)
{
    struct database *database = &archive->database;
    for (size_t i = 0; i < COUNTER_COUNT; i++)
        archive->saved_counters[i] =
            database_number(database, "SELECT value FROM counters WHERE name = :text",
                            VALUES(.text = store_counter_names[i]), 0);
    int64_t last_id = database_number(database, "SELECT max(key) FROM backlog", NULL, 0);
    archive->counters_loaded = !database->fault;
    archive->backlog_id = MAX(archive->backlog_id, last_id);
    for (size_t i = 0; i < COUNTER_COUNT && archive->counters_loaded; i++)
        archive->status.counters[i] += archive->saved_counters[i];
}

static void save_counters(struct archive *archive)
{
    for (size_t i = 0; i < COUNTER_COUNT; i++)
        if (archive->status.counters[i] != archive->saved_counters[i])
            database_run(
                &archive->database,
                "INSERT INTO counters VALUES (:text, :1) ON CONFLICT (name) DO UPDATE SET value = :1",
                VALUES(.text = store_counter_names[i], .numbers = {archive->status.counters[i]}));
}

static void set_aside(struct archive *archive)
{
    struct archive_status *status = &archive->status;
    char *path = database_set_aside(&archive->database);
    if (!path)
        return;
    text_copy(status->corruption, sizeof status->corruption, "");
    text_append(status->corruption, sizeof status->corruption, "set aside as %s (%s)", strrchr(path, '/') + 1,
                archive->database.error.message);
    free(path);
    status->corruptions++;
    status->counters[COUNTER_BACKLOG_DROPPED] += status->counters[COUNTER_BACKLOG];
    status->counters[COUNTER_EVENTS_DROPPED] += status->counters[COUNTER_EVENTS_WAITING];
    status->counters[COUNTER_BACKLOG] = status->counters[COUNTER_EVENTS_WAITING] = 0;
    archive->counters_loaded = false;
    archive->epoch.id = archive->epoch.first_id = 0;
}

void archive_recover(struct archive *archive)
{
    database_roll_back(&archive->database);
    if (archive->database.fault == STORE_CORRUPT)
        set_aside(archive);
}

bool archive_begin(struct archive *archive)
{
    archive->database.fault = STORE_HEALTHY;
    if (!archive->database.handle) {
        database_open(&archive->database);
        archive->log_bytes = 0;
    }
    if (!archive->counters_loaded)
        load_counters(archive);
    return !archive->database.fault;
}

static bool report(struct archive *archive)
{
    archive->status.fault = archive->database.fault;
    archive->status.error = archive->database.fault ? archive->database.error : (struct error){0};
    return !archive->status.fault;
}

static bool load(struct archive *archive, struct archive_state *state)
{
    struct database *database = &archive->database;
    archive_begin(archive);
    json_t *values = json_object();
    sqlite3_stmt *rows = database_select(database, "SELECT name, body FROM state", NULL);
    while (database_next(database, rows))
        json_object_set_new(values, column_text(rows, 0), encoding_unpack(column_bytes(rows, 1)));
    sqlite3_finalize(rows);
    int64_t last_run_ms = database_number(
        database, "SELECT start_ms + shift_ms + length_ms FROM epochs WHERE NOT uncertain ORDER BY id DESC",
        NULL, 0);
    archive_recover(archive);
    if (report(archive))
        *state = (struct archive_state){json_incref(values), last_run_ms};
    json_decref(values);
    return !database->fault;
}

bool archive_load(struct archive *archive, struct archive_state *state)
{
    if (load(archive, state))
        return true;
    return archive->status.fault == STORE_CORRUPT && load(archive, state);
}

static void write_state(struct archive *archive, const struct record *record, const json_t *value)
{
    if (!value) {
        database_run(&archive->database, "DELETE FROM state WHERE name = :text",
                     VALUES(.text = record->subject));
        return;
    }
    struct encoded body = encoding_pack(value);
    database_run(&archive->database,
                 "INSERT INTO state VALUES (:text, :blob) ON CONFLICT (name) DO UPDATE SET body = :blob",
                 VALUES(.text = record->subject, .blob = {body.data, body.size}));
    free(body.data);
}

static void write_past(struct archive *archive, const char *table, const struct record *record,
                       json_t *message)
{
    struct encoded body = row_pack(message, record->subject);
    row_insert(archive, table, key_of(record->when.wall_ms, archive->serial++), record->subject, body);
    free(body.data);
}

static int64_t write_unsent(struct archive *archive, const char *table, int64_t key,
                            const struct record *record, json_t *message)
{
    struct encoded body = row_pack(message, record->subject);
    int64_t subject = subject_id(archive, record->subject);
    int64_t added = database_run(
        &archive->database, "INSERT OR IGNORE INTO %s VALUES (:1, :2, :3, :blob, :4)",
        VALUES(.table = table, .numbers = {key, subject, archive->epoch.id, record->when.wall_ms},
               .blob = {body.data, body.size}));
    free(body.data);
    return added;
}

static int64_t delete_unsent(struct archive *archive, const char *table, int64_t key)
{
    return database_run(&archive->database, "DELETE FROM %s WHERE key = :1",
                        VALUES(.table = table, .numbers = {key}));
}

static bool raises_critical_alarm(const json_t *event)
{
    return strcmp(json_get_text(event, "type", ""), "alarm") == 0 &&
           strcmp(json_get_text(event, "state", ""), "raised") == 0 &&
           strcmp(json_get_text(event, "severity", ""), "critical") == 0;
}

static void write_record(struct archive *archive, const struct record *record, json_t *message)
{
    int64_t *counters = archive->status.counters;

    switch (record->kind) {
    case RECORD_SAMPLE:
        recorder_add(archive, record, message);
        break;
    case RECORD_FIX:
        write_past(archive, "positions", record, message);
        break;
    case RECORD_EVENT:
        write_past(archive, "events", record, message);
        if (raises_critical_alarm(message))
            recorder_trigger(archive, record->subject, record->when);
        break;
    case RECORD_UNSENT:
        counters[COUNTER_BACKLOG] += write_unsent(archive, "backlog", ++archive->backlog_id, record, message);
        break;
    case RECORD_UNSENT_EVENT:
        counters[COUNTER_EVENTS_WAITING] +=
            write_unsent(archive, "unsent_events", record->number, record, message);
        break;
    case RECORD_DELIVERED:
        counters[COUNTER_BACKLOG] -= delete_unsent(archive, "backlog", record->number);
        break;
    case RECORD_DELIVERED_EVENT:
        counters[COUNTER_EVENTS_WAITING] -= delete_unsent(archive, "unsent_events", record->number);
        break;
    case RECORD_STATE:
        write_state(archive, record, message);
        break;
    case RECORD_CLOCK:
        epoch_change(archive, record);
        break;
    }
}

static void write_records(struct archive *archive)
{
    const char *line = "";
    json_t *message = NULL;
    for (const struct record *record = TAILQ_FIRST(&archive->carried.list);
         record && !archive->database.fault; record = TAILQ_NEXT(record, link)) {
        /* In an outage each sample comes twice in a row, and parsing is most of the work. */
        if (strcmp(record->line, line) != 0) {
            line = record->line;
            json_decref(message);
            message = json_loads(line, JSON_DECODE_ANY, NULL);
        }
        write_record(archive, record, message);
    }
    json_decref(message);
}

static void tidy(struct archive *archive, struct moment now)
{
    const struct store_settings *settings = &archive->settings;
    int64_t shortest_ms = MIN(MIN(settings->history_keep_ms, settings->summary_keep_ms),
                              MIN(settings->event_keep_ms, settings->position_keep_ms));
    recorder_summarise(archive, now);
    epoch_save(archive, now);
    if (!limits_expire(archive, now))
        archive->tidy_due_us = now.mono_us + MIN(TIDY_EVERY_MS, shortest_ms / 4) * US_PER_MS;
}

static void transact(struct archive *archive, struct moment now, bool summarise)
{
    struct database *database = &archive->database;
    struct archive_status before = archive->status;
    struct epoch epoch = archive->epoch;

    limits_bound_log(archive);
    database_run(database, "BEGIN IMMEDIATE", NULL);
    if (archive->epoch.id == 0)
        epoch_save(archive, now);
    write_records(archive);
    if (summarise || now.mono_us >= archive->tidy_due_us)
        tidy(archive, now);
    limits_apply_cap(archive);
    save_counters(archive);
    database_run(database, "COMMIT", NULL);

    if (database->fault) {
        archive->status = before;
        archive->epoch = epoch;
    } else {
        memcpy(archive->saved_counters, archive->status.counters, sizeof archive->saved_counters);
        records_clear(&archive->carried);
    }
}

/* Keeps the newest of each kind for the next try. */
static void trim_carried(struct archive *archive)
{
    static const struct {
        size_t most;
        enum store_counter dropped;
    } kinds[] = {
        [RECORD_SAMPLE] = {0, COUNTER_COUNT},
        [RECORD_FIX] = {ARCHIVE_CARRY_MAX, COUNTER_HISTORY_DROPPED},
        [RECORD_EVENT] = {ARCHIVE_CARRY_MAX, COUNTER_EVENTS_DROPPED},
        [RECORD_UNSENT] = {ARCHIVE_CARRY_MAX, COUNTER_BACKLOG_DROPPED},
        [RECORD_UNSENT_EVENT] = {ARCHIVE_CARRY_MAX, COUNTER_COUNT},
        [RECORD_DELIVERED] = {CARRIED_DELIVERIES_MAX, COUNTER_COUNT},
        [RECORD_DELIVERED_EVENT] = {CARRIED_DELIVERIES_MAX, COUNTER_COUNT},
        [RECORD_STATE] = {0, COUNTER_COUNT},
        [RECORD_CLOCK] = {ARCHIVE_CARRY_MAX, COUNTER_COUNT},
    };
    size_t counts[COUNT_OF(kinds)] = {0};
    for (struct record *record = TAILQ_FIRST(&archive->carried.list); record;
         record = TAILQ_NEXT(record, link))
        counts[record->kind]++;
    for (struct record *record = TAILQ_FIRST(&archive->carried.list), *next = NULL; record; record = next) {
        next = TAILQ_NEXT(record, link);
        if (counts[record->kind]-- <= kinds[record->kind].most)
            continue;
        if (kinds[record->kind].dropped != COUNTER_COUNT)
            archive_count_drops(archive, kinds[record->kind].dropped, 1);
        free(records_take(&archive->carried, record));
    }
}

static bool write_carried(struct archive *archive, struct moment now, bool summarise)
{
    /* A file that was opened for reading only, or on a card that has been remounted, needs opening anew. */
    if (archive->status.fault && archive->status.fault != STORE_FULL)
        database_close(&archive->database);
    if (archive_begin(archive))
        transact(archive, now, summarise);
    archive_recover(archive);
    return report(archive);
}

bool archive_write(struct archive *archive, struct records *records, struct moment now, bool summarise)
{
    records_move(&archive->carried, records);
    if (write_carried(archive, now, summarise) ||
        (archive->status.fault == STORE_CORRUPT && write_carried(archive, now, summarise)))
        return true;
    trim_carried(archive);
    return false;
}
