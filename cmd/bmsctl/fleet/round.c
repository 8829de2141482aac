#include "cmd/bmsctl/fleet/round.h"

#include "cmd/bmsctl/fleet/broker.h"
#include "cmd/bmsctl/fleet/glance.h"
#include "lib/base/files.h"
#include "lib/base/text.h"
#include "lib/control/control.h"
#include "lib/fleet/command.h"

#include <fnmatch.h>
#include <stdlib.h>
#include <string.h>

#define GATEWAYS_MAX 10000
/* A gateway that has taken a command sends a sign of life every 5 s. */
#define BUSY_SILENCE_MS (20 * MS_PER_S)
/* For a broker that hands over its retained messages late. */
#define FIRST_GATEWAY_MS MS_PER_S

struct member {
    char name[NAME_SIZE];
    int number;            /* of the message to it; 0 until it is asked */
    int64_t deadline_us;   /* for its next word */
    bool busy;             /* it has taken the command */
    struct glance *glance; /* if we may not ask it */
    json_t *finished, *answer;
};

struct tally {
    const struct round *round;
    struct broker *broker;
    bool query, cancelled, overflowed;
    char id[NAME_SIZE];
    int64_t expires_ms;
    size_t count;
    struct member *members;
};

static int64_t after_ms(int64_t ms)
{
    return clock_mono_us() + ms * US_PER_MS;
}

static struct member *find_member(const struct tally *tally, const char *name)
{
    for (size_t i = 0; i < tally->count; i++)
        if (strcmp(tally->members[i].name, name) == 0)
            return &tally->members[i];
    return NULL;
}

static struct member *add_member(struct tally *tally, const char *name)
{
    tally->members = xreallocarray(tally->members, tally->count + 1, sizeof *tally->members);
    struct member *member = &tally->members[tally->count++];
    *member =
        (struct member){.finished = json_array(), .deadline_us = after_ms(tally->round->fleet->wait_ms)};
    text_copy(member->name, sizeof member->name, name);
    return member;
}

static void fail_member(struct member *member, const struct error *error)
{
    member->answer = json_pack("{s:s, s:o, s:O}", "gateway", member->name, "error", error_to_json(error),
                               "finished", member->finished);
}

/* For a gateway that may have the command. */
static void give_up(const struct tally *tally, struct member *member, struct error error)
{
    char expiry[TIME_TEXT_SIZE];

    if (tally->round->writes && member->number)
        text_append(error.message, sizeof error.message,
                    "; whether the change was made is not known, and the command expires at %s",
                    time_format(tally->expires_ms, expiry));
    fail_member(member, &error);
}

static json_t *entries_for(const json_t *only, const char *gateway)
{
    json_t *own = json_array();

    for (size_t i = 0; i < json_array_size(only); i++)
        if (strcmp(json_get_text(json_array_get(only, i), "gateway", ""), gateway) == 0)
            json_array_append(own, json_array_get(only, i));
    return own;
}

static void ask(const struct tally *tally, struct member *member)
{
    const json_t *only = json_object_get(tally->round->request, "only");
    json_t *message = json_pack("{s:s, s:i, s:o, s:o*}", "id", tally->id, "version", REMOTE_VERSION, "who",
                                json_text(tally->round->fleet->who), "expires",
                                tally->query ? NULL : json_time(tally->expires_ms));

    json_object_update(message, (json_t *)tally->round->request);
    if (only)
        json_object_set_new(message, "only", entries_for(only, member->name));
    broker_subscribe(tally->broker, member->name, REMOTE_REPLY_TOPIC, 1);
    member->number = broker_publish(tally->broker, member->name,
                                    tally->query ? REMOTE_QUERY_TOPIC : REMOTE_COMMAND_TOPIC, message);
}

static void send_cancel(const struct tally *tally, const struct member *member)
{
    if (!tally->query && member->number)
        broker_publish(tally->broker, member->name, REMOTE_COMMAND_TOPIC,
                       json_pack("{s:s, s:b}", "id", tally->id, "cancel", true));
}

static void take_status(struct tally *tally, struct member *member, const char *gateway, const char *status)
{
    bool online = strcmp(status, "online") == 0;

    if (!online && strcmp(status, "offline") != 0)
        return;
    if (!member && !json_object_get(tally->round->request, "only") &&
        fnmatch(tally->round->fleet->glob, gateway, 0) == 0) {
        tally->overflowed = tally->count == GATEWAYS_MAX;
        member = tally->overflowed ? NULL : add_member(tally, gateway);
    }
    if (!member || member->answer)
        return;
    if (!online)
        give_up(tally, member, (struct error){ERROR_NO_ANSWER, "the gateway is offline"});
    else if (!member->number && !tally->cancelled)
        ask(tally, member);
}

static void take_reply(const struct tally *tally, struct member *member, const json_t *reply)
{
    json_t *result = json_object_get(reply, "result"), *progress = json_object_get(reply, "progress");

    if (result) {
        member->answer = json_pack("{s:s, s:O}", "gateway", member->name, "result", result);
    } else if (progress) {
        json_t *early = json_object_get(progress, "result");
        if (json_is_object(early))
            json_array_append(member->finished, early);
        member->busy = true;
        /* Signs of life alone hold us no longer than the command can last. */
        if (clock_now().wall_ms < tally->expires_ms + REMOTE_AHEAD_MAX_MS)
            member->deadline_us = after_ms(MAX(tally->round->fleet->wait_ms, BUSY_SILENCE_MS));
    } else {
        struct error error;
        error_from_json(json_object_get(reply, "error"), &error);
        fail_member(member, &error);
    }
}

static void on_message(void *context, const char *gateway, const char *leaf, const char *payload,
                       bool retained)
{
    struct tally *tally = context;
    struct member *member = find_member(tally, gateway);
    bool awaited = member && !member->answer;

    if (strcmp(leaf, "status") == 0) {
        take_status(tally, member, gateway, payload);
    } else if (awaited && member->glance) {
        glance_take(member->glance, leaf, payload, retained);
    } else if (awaited && strcmp(leaf, REMOTE_REPLY_TOPIC) == 0) {
        json_t *reply = json_loads(payload, 0, NULL);
        if (strcmp(json_get_text(reply, "id", ""), tally->id) == 0)
            take_reply(tally, member, reply);
        json_decref(reply);
    }
}

static void on_denied(void *context, int number, const char *reason)
{
    const struct tally *tally = context;
    struct error error;

    for (struct member *member = tally->members; member < tally->members + tally->count; member++) {
        if (member->number != number || member->answer)
            continue;
        if (tally->query) {
            member->glance = glance_new(tally->broker, member->name);
            continue;
        }
        error_set(&error, ERROR_REFUSED, "the broker denied publishing to %s/%s/command (%s): check its ACL",
                  tally->round->fleet->mqtt.prefix, member->name, reason);
        fail_member(member, &error);
    }
}

static void end_glance(const struct tally *tally, struct member *member)
{
    struct error error;
    json_t *result = glance_result(member->glance, tally->round->request, &error);

    if (result)
        member->answer = json_pack("{s:s, s:o}", "gateway", member->name, "result", result);
    else
        fail_member(member, &error);
}

static void end_silence(const struct tally *tally, struct member *member)
{
    char wait[TIME_TEXT_SIZE];
    struct error error = {ERROR_NO_ANSWER, "the gateway took the command and then fell silent"};

    if (!member->number)
        error_set(&error, ERROR_NO_ANSWER, "the broker no longer knows the gateway, so nothing was sent");
    else if (!member->busy)
        error_set(&error, ERROR_NO_ANSWER, "the gateway did not answer within %s",
                  duration_format(tally->round->fleet->wait_ms, wait));
    send_cancel(tally, member); /* should the command only be late, this is right behind it */
    give_up(tally, member, error);
}

/* True once every gateway has its answer. */
static bool review(const struct tally *tally)
{
    int64_t now_us = clock_mono_us();
    bool complete = true;

    for (struct member *member = tally->members; member < tally->members + tally->count; member++) {
        bool late = now_us >= member->deadline_us;
        if (member->answer)
            continue;
        if (member->glance && (late || (broker_is_settled(tally->broker) &&
                                        glance_is_whole(member->glance, tally->round->request))))
            end_glance(tally, member);
        else if (late)
            end_silence(tally, member);
        complete &= member->answer != NULL;
    }
    return complete;
}

static void heed_interrupt(struct tally *tally)
{
    if (tally->cancelled || !fd_is_readable(tally->round->cancel_fd, 0))
        return;
    tally->cancelled = true;
    for (struct member *member = tally->members; member < tally->members + tally->count; member++) {
        if (member->answer)
            continue;
        send_cancel(tally, member);
        if (!member->number || !tally->round->writes)
            fail_member(member, &(struct error){ERROR_CANCELLED, "interrupted; nothing was changed"});
    }
}

static bool gather(struct tally *tally, struct error *error)
{
    const struct fleet *fleet = tally->round->fleet;
    int64_t patience_us = after_ms(fleet->wait_ms),
            first_us = after_ms(MIN(fleet->wait_ms, FIRST_GATEWAY_MS));

    broker_subscribe(tally->broker, name_is_valid(fleet->glob) ? fleet->glob : "+", "status", 0);
    while (broker_serve(tally->broker, error)) {
        int64_t now_us = clock_mono_us();
        heed_interrupt(tally);
        if (!review(tally))
            patience_us = after_ms(fleet->wait_ms);
        else if (broker_is_settled(tally->broker) ? tally->count > 0 || now_us >= first_us
                                                  : now_us >= patience_us)
            return tally->count > 0 ||
                   failure(
                       error, ERROR_NO_ANSWER,
                       "no gateway matches \"%s\" under %s/: check --gateway, --prefix and the broker's ACL",
                       fleet->glob, fleet->mqtt.prefix);
    }
    return false;
}

static int by_name(const void *a, const void *b)
{
    return strverscmp(((const struct member *)a)->name, ((const struct member *)b)->name);
}

/* `cause` is why those that have no answer will get none. */
static json_t *collect(struct tally *tally, const struct error *cause)
{
    json_t *answers = tally->count ? json_array() : NULL;

    if (tally->count)
        qsort(tally->members, tally->count, sizeof *tally->members, by_name);
    for (struct member *member = tally->members; member < tally->members + tally->count; member++) {
        if (!member->answer)
            give_up(tally, member, *cause);
        json_array_append_new(answers, member->answer);
        json_decref(member->finished);
        glance_free(member->glance);
    }
    free(tally->members);
    return answers;
}

json_t *round_run(const struct round *round, struct error *error)
{
    static const struct broker_handlers handlers = {on_message, on_denied};
    const char *command = json_get_text(round->request, "command", "");
    const json_t *only = json_object_get(round->request, "only");
    struct tally tally = {.round = round,
                          .query = strcmp(command, "status") == 0 || strcmp(command, "alarms") == 0};
    struct error cause = {0};

    tally.broker = broker_open(round->fleet, round->cancel_fd, &handlers, &tally, &cause);
    for (size_t i = 0; i < json_array_size(only); i++) {
        const char *name = json_get_text(json_array_get(only, i), "gateway", "");
        if (!find_member(&tally, name))
            add_member(&tally, name);
    }
    fleet_make_id("", tally.id, sizeof tally.id);
    tally.expires_ms = clock_now().wall_ms + round->fleet->expiry_ms;
    if (!tally.broker || !gather(&tally, &cause))
        *error = cause;
    if (tally.broker)
        broker_close(tally.broker);

    json_t *answers = collect(&tally, &cause);
    if (!tally.overflowed)
        return answers;
    json_decref(answers);
    error_set(error, ERROR_INVALID, "more than %d gateways match: narrow --gateway", GATEWAYS_MAX);
    return NULL;
}
