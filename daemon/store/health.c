/* The store's alarms, and its part of the status. */
#include "daemon/store/parts.h"

#include "lib/base/text.h"

/* At the size cap, data is dropped every so often. The alarm lasts through the pauses. */
#define DROPPING_LASTS_US (3600 * US_PER_S)

static const struct {
    const char *state, *alarm;
} faults[] = {
    [STORE_HEALTHY] = {"ok", NULL},
    [STORE_FULL] = {"full", "storage_full"},
    [STORE_READ_ONLY] = {"read_only", "storage_read_only"},
    [STORE_CORRUPT] = {"corrupt", "storage_corrupt"},
    [STORE_TOO_NEW] = {"too_new", "storage_too_new"},
    [STORE_FAILED] = {"failed", "storage_failed"},
};

static void set_alarm(struct store *store, const char *name, bool active, const char *detail)
{
    struct alarm alarm = {.severity = SEVERITY_WARNING, .source = SOURCE_RULE};
    text_copy(alarm.name, sizeof alarm.name, name);
    text_copy(alarm.detail, sizeof alarm.detail, active ? detail : "");
    subject_set_alarm(&store->gateway->self, &alarm, active);
}

static void judge_drops(struct store *store)
{
    int64_t drops = store->status.drops + store->overflows, now_us = clock_mono_us();
    if (drops > store->drops_seen)
        store->dropping_until_us = now_us + DROPPING_LASTS_US;
    store->drops_seen = drops;
    set_alarm(store, "storage_dropping", now_us < store->dropping_until_us,
              store->status.fault || store->overflows > 0
                  ? "data is being dropped, because the disk does not take it"
                  : "the oldest data is being dropped, because the database has reached max_size");
}

void health_judge(struct store *store)
{
    const struct archive_status *status = &store->status;
    for (enum store_fault fault = STORE_FULL; fault < COUNT_OF(faults); fault++) {
        bool set_aside = fault == STORE_CORRUPT && status->corruptions > store->corruptions_forgiven;
        set_alarm(store, faults[fault].alarm, status->fault == fault || set_aside,
                  set_aside ? status->corruption : status->error.message);
    }
    judge_drops(store);
}

json_t *health_status(const struct store *store)
{
    const struct archive_status *status = &store->status;
    const struct wall_clock *clock = &store->clock;
    json_t *object = json_pack("{ss so sI sI ss}", "state", faults[status->fault].state, "error",
                               json_text(status->error.message), "used_bytes", (json_int_t)status->used_bytes,
                               "max_bytes", (json_int_t)store->gateway->config->storage.max_bytes, "clock",
                               clock->uncertain      ? "uncertain"
                               : clock->synchronised ? "synchronised"
                                                     : "free_running");
    for (size_t i = 0; i < COUNTER_COUNT; i++)
        json_object_set_new(
            object, store_counter_names[i],
            json_integer(MAX(status->counters[i] + store->unwritten[i] + store->overflowed[i], 0)));
    bool waits = status->backlog_since_ms && json_get_integer(object, "backlog") > 0;
    json_object_set_new(object, "backlog_since", waits ? json_time(status->backlog_since_ms) : json_null());
    return object;
}
