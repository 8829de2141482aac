/* The commands "history", "events" and "positions". */
#include "daemon/store/parts.h"

#include "daemon/store/query_keys.h"
#include "lib/base/text.h"

#include <fnmatch.h>
#include <stdlib.h>
#include <string.h>

#define QUERIES_MAX 16

struct query_job {
    struct store_job job;
    struct store *store;
    struct request *request;
    struct query query;
    struct page page;
    struct error error;
};

static void work(struct store_job *store_job, struct archive *archive)
{
    struct query_job *job = (struct query_job *)store_job;
    if (!archive_query(archive, &job->query, &job->page, &job->error))
        job->page.rows = NULL;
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
    const char *kind = json_get_text(job->request->body, "bank", NULL) ? "bank" : "pack";
    const char *glob = json_get_text(job->request->body, kind, NULL);
    struct near_miss miss = {.word = glob};
    if (!glob || job->page.matched || job->query.source == QUERY_FIXES)
        return true;
    for (size_t i = 0; i < job->store->ledger_count; i++) {
        const struct subject *subject = subjects_at(job->store, i);
        if (strcmp(subject_key(subject), kind) != 0)
            continue;
        if (fnmatch(glob, subject->name, 0) == 0)
            return true;
        near_miss_offer(&miss, subject->name);
    }
    return failure(&job->error, ERROR_INVALID, "no %s matches \"%s\"%s", kind, glob, near_miss_hint(&miss));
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

    if (!job->store)
        return failure(&job->error, ERROR_CANCELLED, "bmsd is stopping");
    if (job->store->queries_running == QUERIES_MAX)
        return failure(&job->error, ERROR_FAILED, "the database is busy with %d queries: try again",
                       QUERIES_MAX);
    return store_query_parse(job->request->body, &job->query, &job->error);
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
