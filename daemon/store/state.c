/*
 * The values under keys, of which the loop has a copy, and the numbering.
 *
 * Each seq is saved as its distance from one base. A start that follows a kill raises the base past all that
 * the killed run can have used, which moves every seq at once: also that of a subject that was never saved.
 */
#include "daemon/store/parts.h"

#include "lib/base/log.h"
#include "lib/base/text.h"

#include <stdlib.h>
#include <string.h>

#define RUN_KEY "store/run"
#define OWN_PREFIX "store/"

#define SEQ_RESERVE 100000
/* On top of that, for each second since the last write: the disk may have failed long before the kill. */
#define SEQ_RESERVE_PER_S 100
#define SEQ_RESERVE_MAX_S (366 * 86400)

static int64_t base_after(const struct archive_state *loaded)
{
    const json_t *run = json_object_get(loaded->values, RUN_KEY);
    if (!run || json_get_flag(run, "stopped"))
        return json_get_integer(run, "seq_base");
    int64_t silent_s = (clock_now().wall_ms - loaded->last_run_ms) / MS_PER_S;
    return json_get_integer(run, "seq_base") + SEQ_RESERVE +
           SEQ_RESERVE_PER_S * MIN(MAX(silent_s, 0), SEQ_RESERVE_MAX_S);
}

static void raise_base(struct store *store, int64_t base)
{
    int64_t rise = MAX(base - store->seq_base, 0);
    store->seq_base += rise;
    store->fix_seq += rise;
    store->gateway->event_seq += rise;
}

void state_start(struct store *store, const struct archive_state *loaded)
{
    store->loaded = loaded->values != NULL;
    store->values = store->loaded ? json_incref(loaded->values) : json_object();
    store->changed = json_object();
    store->frozen = json_object();

    const json_t *run = json_object_get(store->values, RUN_KEY);
    store->expects_sync = json_get_flag(run, "expects_sync");
    store->gateway->event_seq = json_get_integer(run, "event_seq");
    store->fix_seq = json_get_integer(run, "fix_seq");
    raise_base(store, base_after(loaded));
}

/* Nothing is numbered faster than milliseconds pass, and JSON's numbers hold these exactly. */
void state_renumber(struct store *store)
{
    raise_base(store, MAX(clock_now().wall_ms, WALL_CLOCK_EARLIEST_MS));
}

void state_load_late(struct store *store, const struct archive_state *loaded)
{
    const char *key = NULL;
    json_t *value = NULL;
    json_object_foreach (loaded->values, key, value) {
        /* Its owner has started from nothing, and would overwrite a total such as the mileage. */
        if (!text_starts_with(key, OWN_PREFIX)) {
            log_warning("storage: \"%s\" could not be read at the start, and is not saved until a restart",
                        key);
            json_object_set_new(store->frozen, key, json_true());
        }
    }
    store->expects_sync |= json_get_flag(json_object_get(loaded->values, RUN_KEY), "expects_sync");
    json_object_update_missing(store->values, loaded->values);
    store->loaded = true;
    subjects_load_late(store);
    batch_write_by(store, 0);
}

void state_put(struct store *store, const char *key, json_t *value)
{
    /* A null stays in place of a deleted value, so that a failed write can be repeated. */
    value = value ? value : json_null();
    json_object_set_new(store->changed, key, json_true());
    json_object_set_new(store->values, key, value);
}

static void put_run(struct store *store, bool last)
{
    json_t *run = json_pack("{sI sI sI sb sb}", "seq_base", (json_int_t)store->seq_base, "event_seq",
                            (json_int_t)(store->gateway->event_seq - store->seq_base), "fix_seq",
                            (json_int_t)(store->fix_seq - store->seq_base), "expects_sync",
                            store->expects_sync || store->clock.synchronised, "stopped", last);
    if (json_equal(run, json_object_get(store->values, RUN_KEY)))
        json_decref(run);
    else
        state_put(store, RUN_KEY, run);
}

void state_add_changes(struct store *store, struct records *records, bool last)
{
    if (!store->loaded)
        return;
    put_run(store, last);
    const char *key = NULL;
    json_t *mark = NULL;
    json_object_foreach (store->changed, key, mark) {
        const json_t *value = json_object_get(store->values, key);
        char *line = json_is_null(value) ? xstrdup("") : json_line(value);
        if (!json_object_get(store->frozen, key))
            records_add(records, record_new(RECORD_STATE, key, line, (struct moment){0}, 0));
        free(line);
    }
    json_object_clear(store->changed);
}

void state_save_all_again(struct store *store)
{
    json_object_update(store->changed, store->values);
}

void state_free(struct store *store)
{
    json_decref(store->values);
    json_decref(store->changed);
    json_decref(store->frozen);
}

const json_t *store_state_get(const struct gateway *gateway, const char *key)
{
    const json_t *value = json_object_get(store_of(gateway)->values, key);
    return json_is_null(value) ? NULL : value;
}

void store_state_put(struct gateway *gateway, const char *key, json_t *value)
{
    struct store *store = store_of(gateway);
    state_put(store, key, value);
    batch_write_by(store, clock_mono_us() + BATCH_US);
}
