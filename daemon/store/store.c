#include "daemon/services.h"
#include "daemon/store/parts.h"
#include "lib/base/log.h"
#include "lib/base/text.h"

#include <signal.h>
#include <stdlib.h>
#include <string.h>

/* An event that comes this soon after a jump of the clock may have been stamped before it. */
#define JUST_JUMPED_US US_PER_S

struct store *store_of(const struct gateway *gateway)
{
    return gateway->service_states ? service_state(gateway, &store_service) : NULL;
}

static void on_sample(void *state, const struct subject *subject)
{
    batch_add(state, store_sample_record(subject, RECORD_SAMPLE));
}

static char *stamped_line(const struct store *store, json_t *message, struct moment when)
{
    json_object_set_new(message, "time", json_time(when.wall_ms));
    if (store->clock.uncertain)
        json_object_set_new(message, "time_uncertain", json_true());
    return json_line(message);
}

static void subject_of_event(const json_t *event, char path[SUBJECT_SIZE])
{
    const char *key = json_get_text(event, "pack", NULL) ? "pack" : "bank",
               *name = json_get_text(event, key, NULL);
    text_copy(path, SUBJECT_SIZE, name ? key : SUBJECT_OF_GATEWAY);
    if (name)
        text_append(path, SUBJECT_SIZE, "/%s", name);
}

static void on_event(void *state, const json_t *event)
{
    struct store *store = state;
    struct moment now = clock_watch_check(store), when = now;
    if (now.mono_us - store->jumped_us < JUST_JUMPED_US ||
        !time_parse(json_get_text(event, "time", ""), &when.wall_ms))
        when = now;

    char path[SUBJECT_SIZE];
    subject_of_event(event, path);
    json_t *copy = json_deep_copy(event);
    char *line = stamped_line(store, copy, when);
    int64_t seq = store->batched_event = json_get_integer(event, "seq");
    batch_add(store, record_new(RECORD_EVENT, path, line, when, seq));
    if (store->gateway->config->mqtt.enabled) {
        batch_add(store, record_new(RECORD_UNSENT_EVENT, path, line, when, seq));
        if (store->listener.event)
            store->listener.event(store->listener.context,
                                  record_new(RECORD_UNSENT_EVENT, path, line, when, seq));
    }
    free(line);
    json_decref(copy);
}

void store_position(struct gateway *gateway, json_t *fix, struct moment when)
{
    struct store *store = store_of(gateway);
    clock_watch_check(store);
    when = wall_clock_restamp(&store->clock, when);
    json_object_set_new(fix, "seq", json_integer(++store->fix_seq));
    char *line = stamped_line(store, fix, when);
    batch_add(store, record_new(RECORD_FIX, SUBJECT_OF_FIXES, line, when, 0));
    if (gateway->config->mqtt.enabled) {
        struct record *record = record_new(RECORD_UNSENT, SUBJECT_OF_FIXES, line, when, 0);
        if (store->listener.fix)
            store->listener.fix(store->listener.context, record);
        else
            store_unsent(store, record);
    }
    free(line);
    json_decref(fix);
}

static void on_availability(void *state, const struct pack *pack)
{
    subjects_interrupt(state, &pack->subject);
}

static void on_removed(void *state, const struct subject *subject)
{
    subjects_remove(state, subject);
}

static void on_job_finished(void *state, const struct store_job *job)
{
    struct store *store = state;
    store->status = job->status;
    if (store->status.corruptions > store->corruptions_seen) {
        store->corruptions_seen = store->status.corruptions;
        state_save_all_again(store);
        batch_write_by(store, 0);
    }
}

/* A reload is how somebody says that they have seen to the trouble. */
static void reload(void *state, UNUSED const struct config *old)
{
    struct store *store = state;
    if (strcmp(store->gateway->config->state_dir, store->state_dir) != 0)
        log_warning("storage: the database stays in %s until a restart", store->state_dir);
    store->corruptions_forgiven = store->status.corruptions;
    store->dropping_until_us = 0;
    batch_write_by(store, 0);
}

static void store_free(struct store *store)
{
    archive_free(store->archive);
    sd_event_source_disable_unref(store->timer);
    sd_event_source_disable_unref(store->clock_watch);
    records_clear(&store->batch);
    subjects_free(store);
    state_free(store);
    free(store);
}

/* The one wait for the disk before polling starts: no seq or total may go out before it is known. */
static void load(struct store *store)
{
    struct archive_state loaded = {0};
    bool readable = archive_load(store->archive, &loaded);
    state_start(store, &loaded);
    clock_watch_start(store, loaded.last_run_ms);
    archive_set_clock(store->archive, wall_clock_read(), store->clock.uncertain);
    json_decref(loaded.values);

    store->corruptions_seen = archive_status(store->archive)->corruptions;
    if (!readable || store->corruptions_seen > 0)
        state_renumber(store);
    if (!batch_write_here(store, false))
        state_renumber(store);
}

static void *start(struct gateway *gateway, struct error *error)
{
    struct store *store = xcalloc(1, sizeof *store);
    store->gateway = gateway;
    text_copy(store->state_dir, sizeof store->state_dir, gateway->config->state_dir);
    store->archive = archive_new(store->state_dir, &gateway->config->storage);
    signal(SIGXFSZ, SIG_IGN); /* a limit on file sizes is a full disk, and no reason to end */
    if (batch_start(store, error)) {
        load(store);
        store->thread = store_thread_start(gateway->loop, store->archive, on_job_finished, store, error);
    }
    if (!store->thread) {
        store_free(store);
        return NULL;
    }
    subjects_restore(store, &gateway->self);
    for (size_t i = 0; i < gateway->pack_count; i++)
        subjects_restore(store, &gateway->packs[i]->subject);
    return store;
}

static void stop(void *state)
{
    struct store *store = state;
    store_thread_stop(store->thread);
    /* The outcome of the last writes has not been seen. */
    state_save_all_again(store);
    /* A start that fails, as beside another bmsd, has had nothing to lose. */
    if (!batch_write_here(store, true) && store->took_records)
        log_warning("storage: the last records are lost: %s", store->status.error.message);
    store_free(store);
}

static void add_status(void *state, json_t *status)
{
    json_object_set_new(status, "storage", health_status(state));
}

const struct service store_service = {
    .start = start,
    .stop = stop,
    .reload = reload,
    .removed = on_removed,
    .sample = on_sample,
    .event = on_event,
    .availability = on_availability,
    .status = add_status,
};
