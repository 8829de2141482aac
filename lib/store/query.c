#include "lib/base/text.h"
#include "lib/store/parts.h"
#include "lib/store/summary.h"

#include <fnmatch.h>
#include <stdlib.h>
#include <string.h>

/* A page ends early at any of these, so that it holds little memory and keeps no write waiting. */
#define ROWS_SEEN_MAX 50000
#define BYTES_READ_MAX ((size_t)256 * 1024)
/* The event loop prints a page, and live samples wait meanwhile: about a millisecond for this much. */
#define BYTES_LISTED_MAX ((size_t)8 * 1024)

/* A point cannot be split across pages, so it may take this many times the work of one. */
#define POINT_PAGES_MAX 16

#define SELECT_ROWS(table, is_summary, range)                                                                \
    "SELECT key, subject, epoch, body, " is_summary " FROM " table " WHERE " range
#define SAMPLES(table) SELECT_ROWS(table, "0", "key >= :1 AND key < :2")

static const char select_history[] = SAMPLES("history") " UNION ALL " SAMPLES(
    "flight") " UNION ALL " SELECT_ROWS("summaries", "1", "key >= :3 AND key < :4") " ORDER BY 1";

/* A subject that the glob matches, and the summary that is being gathered for it. */
struct chosen {
    int64_t id;
    char name[SUBJECT_SIZE];
    bool by_member;
    struct summary *summary;
    int64_t interval_ms;
    bool uncertain;
};

struct scan {
    struct archive *archive;
    const struct query *query;
    struct page *page;
    size_t chosen_count;
    struct chosen *chosen; /* by rising id */
    int64_t step_ms;       /* of the points, or 0 */
    int64_t summaries_until_ms;

    size_t gathering;  /* how many of the chosen have a summary */
    int64_t bucket_ms; /* the time of those */
    int64_t epoch_id;  /* the last that was looked up */
    bool epoch_uncertain;
    bool too_coarse;
    size_t rows_seen, bytes_read, bytes_listed;
};

static void choose_subjects(struct scan *scan)
{
    struct database *database = &scan->archive->database;
    sqlite3_stmt *rows = database_select(database, "SELECT id, name FROM subjects ORDER BY id", NULL);
    while (database_next(database, rows)) {
        bool matches = fnmatch(scan->query->subjects, column_text(rows, 1), 0) == 0;
        scan->page->matched |= matches;
        if (!matches && !(*scan->query->members && fnmatch("bank/*", column_text(rows, 1), 0) == 0))
            continue;
        scan->chosen = xreallocarray(scan->chosen, scan->chosen_count + 1, sizeof *scan->chosen);
        struct chosen *chosen = &scan->chosen[scan->chosen_count++];
        *chosen = (struct chosen){.id = sqlite3_column_int64(rows, 0), .by_member = !matches};
        text_copy(chosen->name, sizeof chosen->name, column_text(rows, 1));
    }
    sqlite3_finalize(rows);
}

static int compare_id(const void *id, const void *chosen)
{
    int64_t wanted = *(const int64_t *)id, found = ((const struct chosen *)chosen)->id;
    return (wanted > found) - (wanted < found);
}

static bool is_uncertain(struct scan *scan, int64_t epoch_id)
{
    if (epoch_id != scan->epoch_id)
        scan->epoch_uncertain = database_number(
            &scan->archive->database, "SELECT uncertain FROM epochs WHERE id = :1", NUMBERS(epoch_id), 0);
    scan->epoch_id = epoch_id;
    return scan->epoch_uncertain;
}

static void keep_fields(json_t *row, const json_t *fields)
{
    static const char *const always[] = {"pack", "bank",       "time",   "time_uncertain",
                                         "seq",  "interval_s", "samples"};
    const char *key = NULL;
    json_t *value = NULL;
    void *next = NULL;
    json_object_foreach_safe(row, next, key, value)
    {
        bool kept = json_object_get(fields, key) != NULL;
        for (size_t i = 0; i < COUNT_OF(always) && !kept; i++)
            kept = strcmp(always[i], key) == 0;
        if (!kept)
            json_object_del(row, key);
    }
}

static void list_summaries(struct scan *scan)
{
    for (struct chosen *chosen = scan->chosen; scan->gathering > 0; chosen++) {
        if (!chosen->summary)
            continue;
        json_t *row = row_heading(chosen->name, scan->bucket_ms, chosen->uncertain);
        json_object_set_new(row, "interval_s",
                            chosen->interval_ms % MS_PER_S ? json_milli(chosen->interval_ms)
                                                           : json_integer(chosen->interval_ms / MS_PER_S));
        summary_to_row(chosen->summary, row);
        json_array_append_new(scan->page->rows, row);
        summary_free(chosen->summary);
        chosen->summary = NULL;
        scan->gathering--;
    }
}

/* Even with no points asked for: a restart leaves two summaries of one interval. */
static void gather(struct scan *scan, struct chosen *chosen, const json_t *row, bool is_summary, size_t size)
{
    int64_t interval_ms = 0;
    if (!chosen->summary) {
        chosen->summary = summary_new();
        chosen->interval_ms = scan->step_ms;
        chosen->uncertain = false;
        scan->gathering++;
        scan->bytes_listed += size;
    }
    chosen->uncertain |= scan->epoch_uncertain;
    if (json_to_milli(json_object_get(row, "interval_s"), &interval_ms))
        chosen->interval_ms = MAX(chosen->interval_ms, interval_ms);
    if (is_summary)
        summary_add_stored(chosen->summary, row);
    else
        summary_add_sample(chosen->summary, row);
}

static bool names_member(const json_t *event, const char *glob)
{
    const char *member = json_get_text(event, "member", NULL),
               *other = json_get_text(event, "or_member", NULL);
    return (member && fnmatch(glob, member, 0) == 0) || (other && fnmatch(glob, other, 0) == 0);
}

static void take_row(struct scan *scan, sqlite3_stmt *columns, int64_t time_ms)
{
    int64_t id = sqlite3_column_int64(columns, 1);
    struct chosen *chosen = bsearch(&id, scan->chosen, scan->chosen_count, sizeof *chosen, compare_id);
    bool is_summary = sqlite3_column_int(columns, 4);
    /* The flight recorder's samples are in the summaries already. */
    if (!chosen || (scan->step_ms && !is_summary && time_ms < scan->summaries_until_ms))
        return;
    struct bytes body = column_bytes(columns, 3);
    json_t *row =
        row_unpack(body, chosen->name, time_ms, is_uncertain(scan, sqlite3_column_int64(columns, 2)));
    scan->bytes_read += body.size;
    if (row && scan->query->fields)
        keep_fields(row, scan->query->fields);
    if (row && (is_summary || scan->step_ms)) {
        gather(scan, chosen, row, is_summary, body.size);
    } else if (row && (!chosen->by_member || names_member(row, scan->query->members))) {
        list_summaries(scan);
        json_array_append(scan->page->rows, row);
        scan->bytes_listed += body.size;
    }
    json_decref(row);
}

static bool page_is_full(const struct scan *scan)
{
    return json_array_size(scan->page->rows) >= scan->query->limit || scan->rows_seen >= ROWS_SEEN_MAX ||
           scan->bytes_read >= BYTES_READ_MAX || scan->bytes_listed >= BYTES_LISTED_MAX;
}

static int64_t bucket_of(const struct scan *scan, int64_t time_ms)
{
    int64_t since_ms = scan->query->since_ms;
    return scan->step_ms ? since_ms + MAX(time_ms - since_ms, 0) / scan->step_ms * scan->step_ms : time_ms;
}

static void read_rows(struct scan *scan, sqlite3_stmt *rows)
{
    int64_t last_key = -1;
    while (database_next(&scan->archive->database, rows)) {
        int64_t key = sqlite3_column_int64(rows, 0), bucket_ms = bucket_of(scan, key >> KEY_TIME_SHIFT);
        bool is_summary = sqlite3_column_int(rows, 4);
        if (key == last_key && !is_summary) /* it is in the history and in the flight recorder */
            continue;
        if (bucket_ms != scan->bucket_ms)
            list_summaries(scan);
        if (scan->gathering == 0 && page_is_full(scan)) {
            scan->page->cursor = key;
            return;
        }
        scan->too_coarse = scan->rows_seen > POINT_PAGES_MAX * ROWS_SEEN_MAX ||
                           scan->bytes_read > POINT_PAGES_MAX * BYTES_READ_MAX;
        if (scan->too_coarse)
            break;
        last_key = is_summary ? last_key : key;
        scan->bucket_ms = bucket_ms;
        scan->rows_seen++;
        take_row(scan, rows, key >> KEY_TIME_SHIFT);
    }
    list_summaries(scan);
}

/* Summaries stand in for the samples before this time. */
static int64_t summaries_until_ms(struct scan *scan, enum query_source source)
{
    int64_t interval_ms = scan->archive->settings.summary_interval_ms;
    if (source != QUERY_HISTORY)
        return source == QUERY_SUMMARIES ? KEY_TIME_MAX_MS : 0;
    int64_t oldest_ms =
        database_number(&scan->archive->database, "SELECT min(key) FROM history", NULL, INT64_MAX) >>
        KEY_TIME_SHIFT;
    return oldest_ms - oldest_ms % interval_ms;
}

static void scan_source(struct scan *scan)
{
    const struct query *query = scan->query;
    enum query_source source = query->source;
    if (source == QUERY_HISTORY && scan->step_ms >= scan->archive->settings.summary_interval_ms)
        source = QUERY_SUMMARIES;
    scan->summaries_until_ms = summaries_until_ms(scan, source);

    int64_t first = key_of(query->since_ms, 0), end = key_of(query->until_ms, 0);
    if (query->cursor && query->newest_first)
        end = MIN(end - 1, query->cursor) + 1;
    else
        first = MAX(first, query->cursor);
    struct values values = {.numbers = {first, source == QUERY_SUMMARIES ? first : end, first,
                                        MIN(end, key_of(scan->summaries_until_ms, 0))}};
    if (source == QUERY_EVENTS || source == QUERY_FIXES)
        values.table = source == QUERY_EVENTS ? "events" : "positions";
    const char *select_table =
        query->newest_first ? SAMPLES("%s") " ORDER BY key DESC" : SAMPLES("%s") " ORDER BY key";
    sqlite3_stmt *rows =
        database_select(&scan->archive->database, values.table ? select_table : select_history, &values);
    read_rows(scan, rows);
    sqlite3_finalize(rows);
}

bool archive_query(struct archive *archive, const struct query *query, struct page *page, struct error *error)
{
    struct scan scan = {.archive = archive, .query = query, .page = page};
    if (query->points > 0)
        scan.step_ms = MAX((query->until_ms - query->since_ms + query->points - 1) / query->points, 1);
    *page = (struct page){.rows = json_array()};
    archive_begin(archive);
    choose_subjects(&scan);
    if (scan.chosen_count > 0)
        scan_source(&scan);
    free(scan.chosen);
    if (!archive->database.fault && !scan.too_coarse)
        return true;
    if (scan.too_coarse)
        error_set(error, ERROR_INVALID,
                  "one point would cover too much: ask for more points, a shorter time or fewer packs");
    else
        error_set(error, ERROR_FAILED, "cannot read the database: %s", archive->database.error.message);
    archive_recover(archive);
    json_decref(page->rows);
    return false;
}
