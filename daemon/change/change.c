#include "daemon/change/change.h"

#include "daemon/change/order.h"
#include "daemon/services.h"
#include "lib/base/timer.h"

#include <stdlib.h>
#include <string.h>

/*
 * How many requests may wait for one bus.
 * Those that write have more room, so that readers cannot shut them out.
 */
#define READS_WAITING_MAX 16
#define WRITES_WAITING_MAX 32
#define KEEP_ALIVE_US (5 * US_PER_S)

struct changes {
    struct gateway *gateway;
    TAILQ_HEAD(, order) orders; /* those that write come first; otherwise by arrival */
    sd_event_source *timer;
    bool stopping;
    /* An event or an answer may bring a new request, in the midst of advancing. */
    bool advancing, again;
};

static void advance(struct changes *changes)
{
    changes->again = true;
    if (changes->advancing)
        return;
    changes->advancing = true;
    while (changes->again) {
        changes->again = false;
        for (struct order *order = TAILQ_FIRST(&changes->orders), *next = NULL; order; order = next) {
            order_advance(order);
            next = TAILQ_NEXT(order, link);
            if (order->finished == order->count) {
                TAILQ_REMOVE(&changes->orders, order, link);
                order_end(order);
            }
        }
    }
    changes->advancing = false;
}

void change_advance(const struct gateway *gateway)
{
    struct changes *changes = service_state(gateway, &change_service);
    if (changes)
        advance(changes);
}

static void on_cancel(void *work, bool abandoned)
{
    struct order *order = work;
    if (abandoned && order->writes && order->action->carries_on)
        return;
    order_cancel(order, abandoned ? "the client went away" : "interrupted");
    change_advance(order->request->gateway);
}

static size_t count_waiting(const struct changes *changes, const struct bus *bus)
{
    size_t count = 0;
    for (const struct order *order = TAILQ_FIRST(&changes->orders); order; order = TAILQ_NEXT(order, link))
        count += order_waits_for(order, bus);
    return count;
}

static void turn_away_from_full_buses(const struct changes *changes, struct order *order)
{
    const struct bus *bus = NULL;
    bool full = false;
    for (struct target *target = order->targets; target < order->targets + order->count; target++) {
        const struct pack *pack = target_pack(target);
        if (!pack)
            continue;
        if (pack->bus != bus)
            full =
                count_waiting(changes, pack->bus) >= (order->writes ? WRITES_WAITING_MAX : READS_WAITING_MAX);
        bus = pack->bus;
        if (full) {
            struct error error;
            error_set(&error, ERROR_FAILED, "too many commands are waiting for bus %s: try again later",
                      bus->config->name);
            target_finish(target, result_of_error(target->name, &error));
        }
    }
}

static void enqueue(struct changes *changes, struct order *order)
{
    struct order *reader = TAILQ_FIRST(&changes->orders);
    while (reader && reader->writes)
        reader = TAILQ_NEXT(reader, link);
    if (order->writes && reader)
        TAILQ_INSERT_BEFORE(reader, order, link);
    else
        TAILQ_INSERT_TAIL(&changes->orders, order, link);
}

void change_begin(struct request *request, const struct action *action)
{
    struct changes *changes = service_state(request->gateway, &change_service);
    struct error error = {ERROR_FAILED, "bmsd is starting or stopping"};
    struct order *order = changes && !changes->stopping ? order_new(request, action, &error) : NULL;
    if (!order) {
        request_fail(request, &error);
        return;
    }
    turn_away_from_full_buses(changes, order);
    request->cancel = on_cancel;
    request->work = order;
    if (TAILQ_EMPTY(&changes->orders))
        timer_set_after(changes->timer, KEEP_ALIVE_US);
    enqueue(changes, order);
    advance(changes);
}

void change_job_progress(struct job *job, json_t *progress)
{
    request_progress(job->target->order->request, json_incref(progress));
}

void change_job_done(struct job *job)
{
    struct changes *changes = service_state(job->target->order->request->gateway, &change_service);
    changes->advancing = true; /* so that the order outlasts its event */
    target_finish_job(job->target);
    changes->advancing = false;
    advance(changes);
}

bool change_keep_alive(const struct gateway *gateway)
{
    const struct changes *changes = service_state(gateway, &change_service);
    if (!changes)
        return false;
    for (const struct order *order = TAILQ_FIRST(&changes->orders); order; order = TAILQ_NEXT(order, link))
        request_progress(order->request, json_object());
    return !TAILQ_EMPTY(&changes->orders);
}

static int on_timer(UNUSED sd_event_source *source, UNUSED uint64_t due_us, void *context)
{
    struct changes *changes = context;
    if (change_keep_alive(changes->gateway))
        timer_set_after(changes->timer, KEEP_ALIVE_US);
    return 0;
}

static void cancel_all(struct changes *changes, const char *reason)
{
    for (struct order *order = TAILQ_FIRST(&changes->orders); order; order = TAILQ_NEXT(order, link))
        order_cancel(order, reason);
    advance(changes);
}

void change_wind_down(const struct gateway *gateway)
{
    struct changes *changes = service_state(gateway, &change_service);
    if (!changes)
        return;
    changes->stopping = true;
    cancel_all(changes, "bmsd is stopping");
}

static void *start(struct gateway *gateway, struct error *error)
{
    struct changes *changes = xcalloc(1, sizeof *changes);
    changes->gateway = gateway;
    TAILQ_INIT(&changes->orders);
    changes->timer = timer_new(gateway->loop, TIMER_LOOSE, on_timer, changes, error);
    if (changes->timer)
        return changes;
    free(changes);
    return NULL;
}

static void stop(void *state)
{
    struct changes *changes = state;
    sd_event_source_disable_unref(changes->timer);
    free(changes);
}

/* What was agreed to under the old configuration may mean other boards, or be forbidden, under the new. */
static void reload(void *state, UNUSED const struct config *old)
{
    cancel_all(state, "bmsd was reloaded");
}

const struct service change_service = {.start = start, .stop = stop, .reload = reload};
