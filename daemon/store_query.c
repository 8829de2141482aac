/* The commands "history", "events" and "positions". */
#include "daemon/store_parts.h"

#include "lib/base/number.h"
#include "lib/base/text.h"

#include <fnmatch.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define QUERIES_MAX 16
#define LIMIT_DEFAULT 500
#define LIMIT_MAX 1000
#define POINTS_MAX 10000
#define FIELDS_MAX 256

struct query_job {
    struct store_job job;
    struct store *store;
    struct request *request;
    struct query query;
    const char *kind, *glob; /* in the request; NULL if it names no subject */
    struct page page;
    struct error error;
};

/* NULL for a null too. */
static const json_t *given(const json_t *body, const char *key)
{
    const json_t *value = json_object_get(body, key);
    return json_is_null(value) ? NULL : value;
}

static bool read_time(const json_t *body, const char *key, int64_t *time_ms, struct error *error)
{
    return !given(body, key) || time_parse(json_get_text(body, key, ""), time_ms) ||
           failure(error, ERROR_INVALID, "\"%s\" must be a time such as 2026-03-01T12:00:00Z", key);
}

static bool read_count(const json_t *body, const char *key, int most, int64_t *count, struct error *error)
{
    if (!given(body, key))
        return true;
    *count = json_integer_value(given(body, key));
    return (*count >= 1 && *count <= most) ||
           failure(error, ERROR_INVALID, "\"%s\" must be a whole number from 1 to %d", key, most);
}

static bool read_subjects(const json_t *body, struct query_job *job, struct error *error)
{
    if (given(body, "pack") && given(body, "bank"))
        return failure(error, ERROR_INVALID, "give \"pack\" or \"bank\", not both");
    job->kind = given(body, "bank") ? "bank" : "pack";
    if (!given(body, job->kind))
        return true;
    job->glob = json_string_value(given(body, job->kind));
    if (!job->glob || strlen(job->glob) >= 2 * NAME_SIZE)
        return failure(error, ERROR_INVALID, "\"%s\" must be a name or a glob, of under %d characters",
                       job->kind, 2 * NAME_SIZE);
    if (job->query.source == QUERY_EVENTS && given(body, "pack"))
        text_copy(job->query.members, sizeof job->query.members, job->glob);
    snprintf(job->query.subjects, sizeof job->query.subjects, "%s/%s", job->kind, job->glob);
    return true;
}

static bool read_range(const json_t *body, struct query *query, struct error *error)
{
    int64_t limit = LIMIT_DEFAULT;
    query->until_ms = INT64_MAX;
    if (!read_time(body, "since", &query->since_ms, error) ||
        !read_time(body, "until", &query->until_ms, error) ||
        !read_count(body, "limit", LIMIT_MAX, &limit, error))
        return false;
    query->newest_first = json_is_true(given(body, "newest_first"));
    if (given(body, "newest_first") &&
        (!json_is_boolean(given(body, "newest_first")) || query->source == QUERY_HISTORY))
        return failure(error, ERROR_INVALID,
                       "\"newest_first\" must be true or false, and is not for history");
    query->limit = (size_t)limit;
    const char *cursor = json_get_text(body, "cursor", "");
    if (given(body, "cursor") && (!integer_parse(cursor, &query->cursor) || query->cursor < 0))
        return failure(error, ERROR_INVALID, "\"cursor\" must be the text that the page before gave");
    if (given(body, "since") && query->since_ms > query->until_ms)
        return failure(error, ERROR_INVALID, "\"since\" is later than \"until\"");
    return true;
}

static bool read_fields(const json_t *list, struct query *query, struct error *error)
{
    if (!list)
        return true;
    bool good = json_is_array(list) && json_array_size(list) <= FIELDS_MAX;
    query->fields = json_object();
    for (size_t i = 0; good && i < json_array_size(list); i++)
        good =
            json_object_set_new(query->fields, json_string_value(json_array_get(list, i)), json_true()) == 0;
    return good || failure(error, ERROR_INVALID, "\"fields\" must be a list of at most %d names", FIELDS_MAX);
}

static bool read_history_keys(const json_t *body, struct query *query, struct error *error)
{
    static const char *const resolutions[] = {
        [QUERY_HISTORY] = "auto", [QUERY_RAW] = "raw", [QUERY_SUMMARIES] = "summary"};
    const char *resolution = given(body, "resolution") ? json_get_text(body, "resolution", "") : "auto";
    while (query->source < COUNT_OF(resolutions) && strcmp(resolutions[query->source], resolution) != 0)
        query->source++;
    if (query->source == COUNT_OF(resolutions))
        return failure(error, ERROR_INVALID, "\"resolution\" must be auto, raw or summary");
    if (given(body, "points") && !(given(body, "since") && given(body, "until")))
        return failure(error, ERROR_INVALID, "\"points\" needs \"since\" and \"until\"");
    return read_count(body, "points", POINTS_MAX, &query->points, error) &&
           read_fields(given(body, "fields"), query, error);
}

static void work(struct store_job *store_job, struct archive *archive)
{
    struct query_job *job = (struct query_job *)store_job;
    if (!archive_query(archive, &job->query, &job->page, &job->error))
        error_prefix(&job->error, "cannot read the database: ");
}

static void job_free(struct query_job *job)
{
    json_decref(job->page.rows);
    json_decref(job->query.fields);
    free(job);
}

static void fail(struct query_job *job)
{
    request_fail(job->request, &job->error);
    job_free(job);
}

static void discard(struct store_job *store_job)
{
    struct query_job *job = (struct query_job *)store_job;
    error_set(&job->error, ERROR_CANCELLED, "bmsd is stopping");
    fail(job);
}

static bool names_a_subject(struct query_job *job)
{
    struct near_miss miss = {.word = job->glob};
    if (!job->glob || job->page.matched)
        return true;
    for (size_t i = 0; i < job->store->ledger_count; i++) {
        const struct subject *subject = subjects_at(job->store, i);
        if (strcmp(subject_key(subject), job->kind) != 0)
            continue;
        if (fnmatch(job->glob, subject->name, 0) == 0)
            return true;
        near_miss_offer(&miss, subject->name);
    }
    return failure(&job->error, ERROR_INVALID, "no %s matches \"%s\"%s", job->kind, job->glob,
                   near_miss_hint(&miss));
}

static void finish(struct store_job *store_job)
{
    struct query_job *job = (struct query_job *)store_job;
    job->store->queries_running--;
    if (!job->page.rows || !names_a_subject(job)) {
        fail(job);
        return;
    }
    json_t *cursor = job->page.cursor ? json_sprintf("%lld", (long long)job->page.cursor) : json_null();
    request_finish(job->request, json_pack("{sO so}", "rows", job->page.rows, "cursor", cursor));
    job_free(job);
}

static bool admit(struct query_job *job)
{
    const json_t *body = job->request->body;
    struct query *query = &job->query;
    if (!job->store)
        return failure(&job->error, ERROR_CANCELLED, "bmsd is stopping");
    if (job->store->queries_running == QUERIES_MAX)
        return failure(&job->error, ERROR_FAILED, "the database is busy with %d queries: try again",
                       QUERIES_MAX);
    return read_range(body, query, &job->error) &&
           (query->source == QUERY_FIXES || read_subjects(body, job, &job->error)) &&
           (query->source != QUERY_HISTORY || read_history_keys(body, query, &job->error));
}

static void begin(struct request *request, enum query_source source, const char *subjects)
{
    struct query_job *job = xcalloc(1, sizeof *job);
    *job = (struct query_job){.job = {.work = work, .finish = finish, .discard = discard},
                              .store = store_of(request->gateway),
                              .request = request,
                              .query.source = source};
    text_copy(job->query.subjects, sizeof job->query.subjects, subjects);
    if (!admit(job)) {
        fail(job);
        return;
    }
    /* Only a query that reaches the present is worth a write of its own. */
    const struct query *query = &job->query;
    int64_t interval_ms = request->gateway->config->storage.summary_interval_ms;
    if (query->cursor == 0 &&
        query->until_ms > clock_watch_check(job->store).wall_ms - interval_ms - 60 * MS_PER_S)
        batch_write(job->store, query->source == QUERY_SUMMARIES ||
                                    (query->points &&
                                     (query->until_ms - query->since_ms) / query->points >= interval_ms - 1));
    job->store->queries_running++;
    store_thread_submit(job->store->thread, &job->job);
}

void store_handle_history(struct request *request)
{
    begin(request, QUERY_HISTORY, "pack/*");
}

void store_handle_events(struct request *request)
{
    begin(request, QUERY_EVENTS, "*");
}

void store_handle_positions(struct request *request)
{
    begin(request, QUERY_FIXES, SUBJECT_OF_FIXES);
}
