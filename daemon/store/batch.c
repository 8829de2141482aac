/* Gathers records, and has the thread write them. */
#include "daemon/store/parts.h"
#include "lib/base/timer.h"

#include <stdlib.h>
#include <string.h>

/* A batch that reaches the first size goes early. It reaches the second only if the disk hangs. */
#define BATCH_RECORDS 1024
#define BATCH_RECORDS_MAX 8192
#define WRITES_MAX 4
#define RETRY_US (30 * US_PER_S)

struct write_job {
    struct store_job job;
    struct store *store;
    struct records records;
    struct store_settings settings;
    struct moment now;
    bool summarise, load;
    bool backlog_grows; /* or may, from what failed writes have left over */
    int64_t last_event;
    int64_t changes[COUNTER_COUNT];
    int64_t overflowed[COUNTER_COUNT];
    struct archive_state loaded;
};

static void count_change(const struct record *record, int64_t counters[COUNTER_COUNT])
{
    counters[COUNTER_BACKLOG] += (record->kind == RECORD_UNSENT) - (record->kind == RECORD_DELIVERED);
    counters[COUNTER_EVENTS_WAITING] +=
        (record->kind == RECORD_UNSENT_EVENT) - (record->kind == RECORD_DELIVERED_EVENT);
}

void batch_write_by(struct store *store, int64_t due_us)
{
    if (due_us >= store->due_us)
        return;
    store->due_us = due_us;
    timer_set(store->timer, MAX(due_us, 0));
}

/* Samples give way first. */
static bool overflows(struct store *store, const struct record *record)
{
    bool sample =
        record->kind == RECORD_SAMPLE || record->kind == RECORD_FIX || record->kind == RECORD_UNSENT;
    if (store->batch.count < (sample ? BATCH_RECORDS_MAX : 2 * BATCH_RECORDS_MAX) ||
        record->kind == RECORD_CLOCK)
        return false;
    store->overflowed[COUNTER_HISTORY_DROPPED] += record->kind == RECORD_SAMPLE || record->kind == RECORD_FIX;
    store->overflowed[COUNTER_BACKLOG_DROPPED] += record->kind == RECORD_UNSENT;
    store->overflowed[COUNTER_EVENTS_DROPPED] += record->kind == RECORD_EVENT;
    store->overflows++;
    return true;
}

void batch_add(struct store *store, struct record *record)
{
    bool urgent =
        record->kind == RECORD_EVENT || record->kind == RECORD_CLOCK || store->batch.count >= BATCH_RECORDS;
    batch_write_by(store, urgent ? 0 : record->when.mono_us + BATCH_US);
    store->took_records |= record->kind != RECORD_CLOCK;
    if (overflows(store, record)) {
        free(record);
        return;
    }
    count_change(record, store->unwritten);
    records_add(&store->batch, record);
}

static void work(struct store_job *job, struct archive *archive)
{
    struct write_job *write = (struct write_job *)job;
    archive_configure(archive, &write->settings);
    for (enum store_counter i = 0; i < COUNTER_COUNT; i++)
        archive_count_drops(archive, i, write->overflowed[i]);
    if (write->load && !archive_load(archive, &write->loaded))
        write->loaded.values = NULL;
    archive_write(archive, &write->records, write->now, write->summarise);
}

static void discard(struct store_job *job)
{
    json_decref(((struct write_job *)job)->loaded.values);
    free(job);
}

static void account(struct store *store, const struct write_job *write)
{
    for (size_t i = 0; i < COUNTER_COUNT; i++)
        store->unwritten[i] -= write->changes[i] + write->overflowed[i];
    store->written_event = write->last_event;
    if (write->loaded.values && !store->loaded)
        state_load_late(store, &write->loaded);
    if (store->status.fault) {
        state_save_all_again(store);
        batch_write_by(store, clock_mono_us() + RETRY_US);
    }
}

static void finish(struct store_job *job)
{
    struct write_job *write = (struct write_job *)job;
    struct store *store = write->store;

    account(store, write);
    if (store->writes_running-- == WRITES_MAX && store->due_us != INT64_MAX)
        sd_event_source_set_enabled(store->timer, SD_EVENT_ONESHOT); /* it may have passed in vain */
    if (store->writes_running == 0 && !store->status.fault)
        subjects_confirm_saved(store);
    health_judge(store);
    if (store->listener.written)
        store->listener.written(store->listener.context, write->backlog_grows);
    discard(job);
}

static struct write_job *take_batch(struct store *store, bool summarise, bool last)
{
    struct write_job *write = xcalloc(1, sizeof *write);
    *write = (struct write_job){.job = {.work = work, .finish = finish, .discard = discard},
                                .store = store,
                                .settings = store->gateway->config->storage,
                                .now = clock_watch_check(store),
                                .summarise = summarise,
                                .load = !store->loaded,
                                .last_event = store->batched_event,
                                .backlog_grows = store->status.fault != STORE_HEALTHY};
    records_init(&write->records);
    records_move(&write->records, &store->batch);
    for (const struct record *record = TAILQ_FIRST(&write->records.list); record;
         record = TAILQ_NEXT(record, link)) {
        count_change(record, write->changes);
        write->backlog_grows |= record->kind == RECORD_UNSENT;
    }
    for (size_t i = 0; i < COUNTER_COUNT; i++) {
        store->unwritten[i] += write->overflowed[i] = store->overflowed[i];
        store->overflowed[i] = 0;
    }
    subjects_save(store, last);
    state_add_changes(store, &write->records, last);
    store->due_us = INT64_MAX;
    sd_event_source_set_enabled(store->timer, SD_EVENT_OFF);
    return write;
}

void batch_write(struct store *store, bool summarise)
{
    if (store->due_us == INT64_MAX && !summarise)
        return;
    store->writes_running++;
    store_thread_submit(store->thread, &take_batch(store, summarise, false)->job);
}

bool batch_write_here(struct store *store, bool last)
{
    struct write_job *write = take_batch(store, last, last);
    write->load = false;
    work(&write->job, store->archive);
    store->status = *archive_status(store->archive);
    account(store, write);
    discard(&write->job);
    return !store->status.fault;
}

static int on_due(UNUSED sd_event_source *source, UNUSED uint64_t now_us, void *context)
{
    struct store *store = context;
    subjects_settle(store);
    health_judge(store);
    if (store->writes_running < WRITES_MAX)
        batch_write(store, false);
    return 0;
}

bool batch_start(struct store *store, struct error *error)
{
    records_init(&store->batch);
    store->due_us = INT64_MAX;
    store->timer = timer_new(store->gateway->loop, US_PER_MS, on_due, store, error);
    return store->timer != NULL;
}
