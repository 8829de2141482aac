#include "daemon/store/parts.h"

#include <stdlib.h>

struct read_job {
    struct store_job job;
    struct unsent_range range;
    struct records records;
    bool more;
    store_unsent_fn *done;
    void *context;
};

void store_listen(struct store *store, struct store_listener listener)
{
    store->listener = listener;
}

struct record *store_sample_record(const struct subject *subject, enum record_kind kind)
{
    char path[SUBJECT_SIZE];
    return record_new(kind, subject_path(subject, path), subject->message, subject->taken, 0);
}

void store_unsent(struct store *store, struct record *record)
{
    record->when = wall_clock_restamp(&store->clock, record->when);
    batch_add(store, record);
}

void store_delivered(struct store *store, const struct record *record)
{
    enum record_kind kind = record->kind == RECORD_UNSENT ? RECORD_DELIVERED : RECORD_DELIVERED_EVENT;
    batch_add(store, record_new(kind, "", "", clock_now(), record->number));
}

int64_t store_written_event(const struct store *store)
{
    return store->written_event;
}

static void work(struct store_job *job, struct archive *archive)
{
    struct read_job *read = (struct read_job *)job;
    read->more = archive_read_unsent(archive, &read->range, &read->records);
}

static void discard(struct store_job *job)
{
    struct read_job *read = (struct read_job *)job;
    records_clear(&read->records);
    json_decref(read->range.skip);
    free(read);
}

static void finish(struct store_job *job)
{
    struct read_job *read = (struct read_job *)job;
    read->done(read->context, &read->records, read->range.after, read->more);
    discard(job);
}

void store_read_unsent(struct store *store, const struct unsent_range *range, bool fresh,
                       store_unsent_fn *done, void *context)
{
    struct read_job *read = xcalloc(1, sizeof *read);
    *read = (struct read_job){.job = {.work = work, .finish = finish, .discard = discard},
                              .range = *range,
                              .done = done,
                              .context = context};
    read->range.skip = json_deep_copy(range->skip);
    records_init(&read->records);
    if (fresh)
        batch_write(store, false);
    store_thread_submit(store->thread, &read->job);
}
