#include "daemon/actions/actions.h"

#include "daemon/actions/hold.h"
#include "daemon/services.h"
#include "lib/alarm/harm.h"
#include "lib/base/log.h"
#include "lib/base/text.h"
#include "lib/change/result.h"

#include <stdlib.h>
#include <string.h>

#define VIA_ALARM "alarm"
#define ATTEMPTS_MAX 3
#define RETRY_US (2 * US_PER_S)
/* A fault that returns whenever the switch closes must not wear out the relay, or the cells. */
#define CLOSINGS_MAX 3
#define CLOSINGS_SPAN_US (24 * 3600 * US_PER_S)

struct actions {
    struct gateway *gateway;
    struct holds holds;
};

/* What the configuration wants of one switch just now. */
struct wish {
    const struct alarm *alarm; /* that calls for it to be open, or NULL */
    bool for_good;             /* and by an action that leaves the closing to a person */
    int64_t close_after_ms;    /* the longest of the actions on this switch; 0 if none closes it */
};

static bool calls_for(const struct alarm *alarm, enum flow flow)
{
    return (harm_flows_to_stop(alarm->name) & FLOW_BIT(flow)) && (!alarm->flow || alarm->flow == flow);
}

static struct wish find_wish(const struct pack *pack, enum flow flow)
{
    const struct actions_config *config = &pack->subject.gateway->config->actions;
    struct wish wish = {0};
    for (const struct action_config *action = config->at; action < config->at + config->count; action++) {
        if (!(action->opens & FLOW_BIT(flow)) || !globs_match(&action->filter.packs, pack->subject.name))
            continue;
        wish.close_after_ms = MAX(wish.close_after_ms, action->close_after_ms);
        for (size_t i = 0; i < alarm_engine_count(pack->subject.alarms); i++) {
            const struct alarm *alarm = alarm_engine_at(pack->subject.alarms, i);
            if (!calls_for(alarm, flow) || !alarm_filter_matches(&action->filter, alarm, pack->subject.name))
                continue;
            wish.alarm = wish.alarm ? wish.alarm : alarm;
            wish.for_good |= action->close_after_ms == 0;
        }
    }
    return wish;
}

static bool switch_reads(const struct pack *pack, enum flow flow, bool closed)
{
    int64_t value = 0;
    return sample_get(&pack->subject.sample, flow_switch(flow), &value) && (value != 0) == closed;
}

static void set_ours(struct hold *hold, bool ours)
{
    struct gateway *gateway = hold->pack->subject.gateway;
    struct actions *actions = service_state(gateway, &actions_service);
    if (hold->ours == ours)
        return;
    hold->ours = ours;
    holds_save(&actions->holds, gateway);
}

/* The event also takes the saved state to the disk at once. */
static void leave_to_people(struct hold *hold, const char *reason)
{
    struct subject *subject = &hold->pack->subject;
    if (!hold->ours)
        return;
    set_ours(hold, false);
    log_info("pack %s: bmsd will not close the %s switch: %s", subject->name, flow_name(hold->flow), reason);
    gateway_emit(subject->gateway,
                 json_pack("{s:s, s:s, s:s, s:o}", "type", "switch_handed_over", "pack", subject->name,
                           "switch", flow_name(hold->flow), "reason", json_text(reason)),
                 clock_now());
}

/* `trouble` is NULL to clear it. */
static void report_failure(struct pack *pack, enum flow flow, const char *trouble)
{
    struct alarm alarm = {.name = ACTION_FAILED, .severity = SEVERITY_CRITICAL, .flow = flow};
    if (trouble)
        text_append(alarm.detail, sizeof alarm.detail, "the %s switch %s", flow_name(flow), trouble);
    subject_set_alarm(&pack->subject, &alarm, trouble != NULL);
}

/* A command that failed may have been carried out all the same. If it was not, the next sample says so. */
static bool has_opened_a_closed_switch(const json_t *result)
{
    const json_t *change = json_array_get(json_object_get(result, "changes"), 0);
    enum outcome outcome = result_outcome(result);
    return (outcome == OUTCOME_DONE || outcome == OUTCOME_FAILED) && json_get_flag(change, "old");
}

static void on_answer(void *context, const json_t *message, bool last)
{
    struct hold *hold = context;
    if (!last)
        return;
    const json_t *result = json_array_get(json_object_get(json_object_get(message, "result"), "results"), 0);
    hold->request = NULL;
    hold->retry_us = clock_mono_us() + RETRY_US;
    if (result_outcome(result) == OUTCOME_CANCELLED)
        hold->attempts--;
    if (hold->closing && result_is_good(result))
        set_ours(hold, false);
    else if (!hold->closing && has_opened_a_closed_switch(result))
        set_ours(hold, true);
}

static void attempt(struct hold *hold, bool closing, int64_t now_us)
{
    struct subject *subject = &hold->pack->subject;
    if (now_us < hold->retry_us)
        return;
    if (hold->attempts >= ATTEMPTS_MAX) {
        report_failure(hold->pack, hold->flow,
                       closing
                           ? "does not close: see the change events, and use bmsctl switch"
                           : "does not stay open: see the change events, and stop the current another way");
        return;
    }
    struct request *request = request_new(
        subject->gateway, json_pack("{s:s, s:s, s:s, s:b}", "command", "switch", "pack", subject->name,
                                    "switch", flow_name(hold->flow), "on", closing));
    request->asker = (struct asker){.via = VIA_ALARM, .may_change = true};
    text_copy(request->asker.who, sizeof request->asker.who, hold->alarm);
    request->send = on_answer;
    request->context = hold;
    hold->request = request;
    hold->closing = closing;
    hold->attempts++;
    request_dispatch(request);
}

/* A switch that is open already may be so by somebody's wish, so it is only watched. */
static void keep_open(struct hold *hold, const struct wish *wish, int64_t now_us)
{
    bool open = switch_reads(hold->pack, hold->flow, false);
    if (wish->for_good)
        leave_to_people(hold, "its action has no close_after");
    if (open || hold->overruled)
        report_failure(hold->pack, hold->flow, NULL);
    else
        attempt(hold, false, now_us);
}

static bool count_closing(struct hold *hold, int64_t now_us)
{
    if (hold->closings == 0 || now_us - hold->first_closing_us >= CLOSINGS_SPAN_US) {
        hold->closings = 0;
        hold->first_closing_us = now_us;
    }
    return ++hold->closings <= CLOSINGS_MAX;
}

static void close_in_time(struct hold *hold, const struct wish *wish, int64_t now_us)
{
    if (!wish->close_after_ms)
        leave_to_people(hold, "no action on it has close_after");
    if (!hold->ours || now_us - hold->calm_us < wish->close_after_ms * US_PER_MS || now_us < hold->retry_us)
        return;
    if (hold->attempts == 0 && !count_closing(hold, now_us))
        leave_to_people(hold, "the alarm has returned too often in a day");
    else
        attempt(hold, true, now_us);
}

static void tend(struct hold *hold, const struct wish *wish, int64_t now_us)
{
    bool called_for = wish->alarm != NULL;
    if (called_for || !hold->calm_us)
        hold->calm_us = called_for ? 0 : now_us;
    if (called_for && hold->request && hold->closing)
        request_cancel(hold->request);
    if (hold->request)
        return;

    if (called_for != hold->called_for) {
        hold->called_for = called_for;
        hold->overruled = false;
        hold->attempts = 0;
        hold->retry_us = 0;
    }
    if (switch_reads(hold->pack, hold->flow, true))
        set_ours(hold, false);
    if (!called_for) {
        close_in_time(hold, wish, now_us);
        return;
    }
    if (!hold->ours)
        text_copy(hold->alarm, sizeof hold->alarm, wish->alarm->name);
    keep_open(hold, wish, now_us);
}

static void on_sample(void *state, const struct subject *subject)
{
    struct actions *actions = state;
    if (subject->kind != SUBJECT_PACK)
        return;
    struct pack *pack = (struct pack *)subject; /* its first member */
    for (enum flow flow = FLOW_CHARGE; flow <= FLOW_DISCHARGE; flow++) {
        struct wish wish = find_wish(pack, flow);
        struct hold *hold = hold_find(&actions->holds, pack, flow);
        if (!hold && wish.alarm)
            hold = hold_add(&actions->holds, pack, flow);
        if (hold)
            tend(hold, &wish, subject->taken.mono_us);
        if (!hold || (!hold->called_for && !hold->ours))
            report_failure(pack, flow, NULL);
    }
}

/* Nobody knows what the pack did while it was silent. */
static void on_availability(void *state, const struct pack *pack)
{
    struct actions *actions = state;
    for (struct hold *hold = LIST_FIRST(&actions->holds); hold; hold = LIST_NEXT(hold, link))
        if (hold->pack == pack)
            hold->calm_us = 0;
}

/* bmsctl ends at a dry run that finds nothing to do, and the "off" would never arrive. */
static void plan_hand_over(const struct hold *hold, json_t *result)
{
    if (!hold->ours || result_outcome(result) != OUTCOME_UNCHANGED)
        return;
    char *warning = xasprintf(
        "the alarm %s has switched it off; after this command bmsd will not switch it on again", hold->alarm);
    json_array_append_new(json_object_get(result, "warnings"), json_text(warning));
    result_set_outcome(result, OUTCOME_PLANNED);
    free(warning);
}

static void hand_over(struct hold *hold, const char *who, bool on)
{
    char reason[3 * NAME_SIZE] = "";
    text_append(reason, sizeof reason, "%s has switched it %s", who, on ? "on" : "off");
    if (hold->request && hold->closing)
        request_cancel(hold->request);
    leave_to_people(hold, reason);
    hold->overruled = on && hold->called_for;
}

void actions_note_change(const struct request *request, json_t *result)
{
    struct actions *actions = service_state(request->gateway, &actions_service);
    const struct asker *asker = &request->asker;
    if (!actions || !asker->may_change || strcmp(asker->via, VIA_ALARM) == 0 ||
        strcmp(json_get_text(request->body, "command", ""), "switch") != 0)
        return;
    bool on = json_get_flag(request->body, "on");
    bool dry_run = json_get_flag(request->body, "dry_run");
    for (struct hold *hold = LIST_FIRST(&actions->holds); hold; hold = LIST_NEXT(hold, link)) {
        if (strcmp(hold->pack->subject.name, json_get_text(result, "pack", "")) != 0 ||
            strcmp(flow_name(hold->flow), json_get_text(request->body, "switch", "")) != 0)
            continue;
        /* Even an "off" that failed says what its sender wants. */
        if (!dry_run && (!on || result_is_good(result)))
            hand_over(hold, asker->who, on);
        else if (!on)
            plan_hand_over(hold, result);
    }
}

static void on_removed(void *state, const struct subject *subject)
{
    struct actions *actions = state;
    for (struct hold *hold = LIST_FIRST(&actions->holds), *next = NULL; hold; hold = next) {
        next = LIST_NEXT(hold, link);
        if (&hold->pack->subject != subject)
            continue;
        set_ours(hold, false);
        hold_free(hold);
    }
}

static void reload(void *state, UNUSED const struct config *old)
{
    struct actions *actions = state;
    bool changed = false;
    for (struct hold *hold = LIST_FIRST(&actions->holds); hold; hold = LIST_NEXT(hold, link)) {
        bool another_board = hold->ours && !hold_is_saved(hold);
        hold->ours &= !another_board;
        changed |= another_board;
    }
    if (changed)
        holds_save(&actions->holds, actions->gateway);
}

static void *start(struct gateway *gateway, UNUSED struct error *error)
{
    struct actions *actions = xcalloc(1, sizeof *actions);
    actions->gateway = gateway;
    holds_load(&actions->holds, gateway);
    /* What was not loaded must not come back with a later configuration: nobody watched it meanwhile. */
    holds_save(&actions->holds, gateway);
    return actions;
}

static void stop(void *state)
{
    struct actions *actions = state;
    for (struct hold *hold = LIST_FIRST(&actions->holds), *next = NULL; hold; hold = next) {
        next = LIST_NEXT(hold, link);
        hold_free(hold);
    }
    free(actions);
}

const struct service actions_service = {
    .start = start,
    .stop = stop,
    .reload = reload,
    .removed = on_removed,
    .sample = on_sample,
    .availability = on_availability,
};
