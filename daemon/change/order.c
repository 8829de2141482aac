#include "daemon/change/order.h"

#include "daemon/actions/actions.h"
#include "daemon/bank/bank.h"
#include "daemon/bus/worker.h"
#include "daemon/change/access.h"
#include "daemon/change/record.h"
#include "lib/base/text.h"
#include "lib/control/control.h"

#include <fnmatch.h>
#include <stdlib.h>
#include <string.h>

static bool is_ours(const json_t *entry, const struct gateway *gateway)
{
    return strcmp(json_get_text(entry, "gateway", gateway->config->gateway), gateway->config->gateway) == 0;
}

/* The entries of "only" that concern this gateway, by pack. */
static json_t *index_entries(const json_t *only, const struct gateway *gateway, struct error *error)
{
    json_t *entries = json_object();
    bool good = json_is_array(only);
    for (size_t i = 0; good && i < json_array_size(only); i++) {
        json_t *entry = json_array_get(only, i);
        const json_t *plan = json_object_get(entry, "plan");
        const char *name = json_get_text(entry, "pack", "");
        good = name_is_valid(name) && (!plan || json_is_string(plan));
        if (good && is_ours(entry, gateway))
            json_object_set(entries, name, entry);
    }
    if (good && json_object_size(entries) <= CONFIG_PACKS_MAX)
        return entries;
    error_set(error, ERROR_INVALID, "\"only\" must be a list of at most %d {\"pack\": NAME, \"plan\": TEXT}",
              CONFIG_PACKS_MAX);
    json_decref(entries);
    return NULL;
}

static void add_target(struct order *order, const char *name, size_t index, const json_t *entry)
{
    struct target *target = &order->targets[order->count++];
    *target = (struct target){.order = order, .index = index, .plan = json_get_text(entry, "plan", NULL)};
    text_copy(target->name, sizeof target->name, name);
}

/* A pack that was shown and has left the configuration since still gets a result. */
static void find_targets(struct order *order, const char *glob, json_t *entries)
{
    const struct gateway *gateway = order->request->gateway;
    order->targets = xcalloc(gateway->pack_count + json_object_size(entries), sizeof *order->targets);
    for (size_t i = 0; i < gateway->pack_count; i++) {
        const char *name = gateway->packs[i]->subject.name;
        const json_t *entry = json_object_get(entries, name);
        if (fnmatch(glob, name, 0) == 0 && (entry || !entries))
            add_target(order, name, i, entry);
        json_object_del(entries, name);
    }
    for (void *at = json_object_iter(entries); at; at = json_object_iter_next(entries, at))
        add_target(order, json_object_iter_key(at), SIZE_MAX, NULL);
}

static int by_falling_address(const void *a, const void *b)
{
    const struct pack *first = target_pack(a), *second = target_pack(b);
    if (!first || !second)
        return !first - !second;
    if (first->bus != second->bus)
        return first->bus->config < second->bus->config ? -1 : 1;
    return second->config->address - first->config->address;
}

struct order *order_new(struct request *request, const struct action *action, struct error *error)
{
    const json_t *body = request->body, *only = json_object_get(body, "only");
    if (!action_validate(action, body, error))
        return NULL;
    bool changes = action_changes(action, body);
    if (changes && !json_is_string(json_object_get(body, "pack"))) {
        error_set(error, ERROR_INVALID, "a change must name its \"pack\"; \"*\" stands for all");
        return NULL;
    }
    const char *glob = request_pack_glob(request, error);
    json_t *entries = glob && only ? index_entries(only, request->gateway, error) : NULL;
    if (!glob || (only && !entries))
        return NULL;

    struct order *order = xcalloc(1, sizeof *order);
    order->request = request;
    order->action = action;
    order->writes = changes && !json_get_flag(body, "dry_run");
    find_targets(order, glob, entries);
    json_decref(entries);
    if (action->highest_first)
        qsort(order->targets, order->count, sizeof *order->targets, by_falling_address);
    return order;
}

void order_end(struct order *order)
{
    struct request *request = order->request;
    json_t *results = json_array();
    for (size_t i = 0; i < order->count; i++)
        json_array_append_new(results, order->targets[i].result);
    free(order->targets);
    free(order);
    request->cancel = NULL;
    request_finish(request, json_pack("{s:o}", "results", results));
}

void order_cancel(struct order *order, const char *reason)
{
    if (!order->cancelled)
        order->cancelled = reason;
    for (size_t i = 0; i < order->count; i++)
        if (order->targets[i].job)
            atomic_store(&order->targets[i].job->cancelled, true);
}

struct pack *target_pack(const struct target *target)
{
    const struct gateway *gateway = target->order->request->gateway;
    struct pack *pack = target->index < gateway->pack_count ? gateway->packs[target->index] : NULL;
    return pack && strcmp(pack->subject.name, target->name) == 0 ? pack : NULL;
}

static bool is_waiting(const struct target *target)
{
    return !target->job && !target->result;
}

bool order_waits_for(const struct order *order, const struct bus *bus)
{
    for (const struct target *target = order->targets; target < order->targets + order->count; target++) {
        const struct pack *pack = is_waiting(target) ? target_pack(target) : NULL;
        if (pack && pack->bus == bus)
            return true;
    }
    return false;
}

void target_finish(struct target *target, json_t *result)
{
    struct order *order = target->order;
    target->result = result;
    order->finished++;
    if (order->writes && result_outcome(result) != OUTCOME_UNCHANGED)
        change_record(order->request, order->action, result);
    actions_note_change(order->request, result);
    /* The next pack may be the one that this gateway runs from. */
    if (order->finished < order->count)
        request_progress(order->request, json_pack("{s:s, s:O}", "pack", target->name, "result", result));
}

/* Says what only the event loop knows. */
static void explain(const struct target *target, json_t *result)
{
    const struct pack *pack = target_pack(target);
    struct error error;
    if (result_is_good(result))
        return;
    error_from_json(json_object_get(result, "error"), &error);
    if (error.kind == ERROR_CANCELLED && target->order->cancelled)
        error_prefix(&error, "%s: ", target->order->cancelled);
    else if (error.kind == ERROR_NO_ANSWER && pack && pack->shut_down)
        error_prefix(&error, "it was shut down on purpose: ");
    result_set_error(result, &error);
}

void target_finish_job(struct target *target)
{
    struct job *job = target->job;
    json_t *result = job->result;
    json_decref(job->request);
    free(job->backup_dir);
    free(job->plan);
    free(job);
    target->job = NULL;
    explain(target, result);
    target_finish(target, result);
}

static void start_job(struct target *target, const struct pack *pack)
{
    const struct request *request = target->order->request;
    json_t *own_keys = json_copy(request->body);
    json_object_del(own_keys, "only");
    target->job = xcalloc(1, sizeof *target->job);
    *target->job = (struct job){
        .action = target->order->action,
        .request = json_deep_copy(own_keys), /* Jansson's values are not for two threads */
        .pack = (size_t)(pack->config - pack->bus->config->packs),
        .facts = pack_facts_of(target->name, pack->config->profile),
        .backup_dir = xasprintf("%s/backups", request->gateway->config->state_dir),
        .plan = target->plan ? xstrdup(target->plan) : NULL,
        .target = target,
    };
    target->job->facts.joining = bank_joining(pack);
    json_decref(own_keys);
    worker_give(pack->bus->worker, target->job);
}

static bool check_target(const struct order *order, const struct pack *pack, struct error *error)
{
    const struct action *action = order->action;
    if (order->cancelled)
        return failure(error, ERROR_CANCELLED, "%s: not begun", order->cancelled);
    if (!pack)
        return failure(error, ERROR_FAILED, "it is no longer in the configuration");
    if (!change_allowed(order->request, action, pack, error) ||
        (action->supports && !action->supports(pack->config->driver, order->request->body, error)))
        return false;
    const struct error *trouble = &pack->bus->trouble;
    return !*trouble->message || failure(error, trouble->kind, "%s", trouble->message);
}

static void advance_target(struct target *target)
{
    const struct pack *pack = target_pack(target);
    struct error error;
    if (!check_target(target->order, pack, &error))
        target_finish(target, result_of_error(target->name, &error));
    else if (pack->bus->worker && worker_is_free(pack->bus->worker))
        start_job(target, pack);
}

void order_advance(struct order *order)
{
    bool in_turn = order->writes && order->action->one_at_a_time;
    const struct target *culprit = NULL;
    for (struct target *target = order->targets; target < order->targets + order->count; target++) {
        if (is_waiting(target) && culprit) {
            json_t *result = result_new(target->name);
            result_set_skipped(result, culprit->name);
            target_finish(target, result);
        } else if (is_waiting(target)) {
            advance_target(target);
        }
        if (in_turn && !target->result)
            return;
        if (in_turn && !culprit && !result_is_good(target->result))
            culprit = target;
    }
}
