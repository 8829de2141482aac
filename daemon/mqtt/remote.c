#include "daemon/mqtt/remote.h"

#include "daemon/mqtt/mqtt.h"
#include "daemon/request.h"
#include "lib/base/log.h"
#include "lib/base/text.h"
#include "lib/control/control.h"
#include "lib/fleet/command.h"
#include "lib/fleet/ledger.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/queue.h>

/* So many at once, and then one for each `every_us`. */
struct allowance {
    int64_t burst, every_us;
    int64_t spent_until_us;
};

/* A command that has been dispatched and not yet answered. */
struct call {
    LIST_ENTRY(call) link;
    struct remote *remote;
    char id[NAME_SIZE];
    struct ledger *ledger; /* the one that has its id; NULL for status and alarms */
    struct request *request;
    sd_event_source *timer;
    bool expired;
};

struct remote {
    struct gateway *gateway;
    struct mqtt_listener commands, queries;
    struct ledger *changes; /* on disk */
    struct ledger *others;  /* what writes to no board is not worth the SD card's wear */
    LIST_HEAD(, call) calls;
    struct allowance writing, reading, asking, recording;
    int64_t taken, refused, repeated;
};

static bool spend(struct allowance *allowance)
{
    int64_t now_us = clock_mono_us();
    int64_t until_us = MAX(allowance->spent_until_us, now_us) + allowance->every_us;

    if (until_us - now_us > allowance->burst * allowance->every_us)
        return false;
    allowance->spent_until_us = until_us;
    return true;
}

/* Takes `body`. The caller frees the line. */
static char *format_reply(const char *id, json_t *body)
{
    json_t *message = json_pack("{s:s}", "id", id);
    json_object_update_new(message, body);
    char *line = json_line(message);
    json_decref(message);
    return line;
}

static char *format_error(const char *id, const struct error *error)
{
    return format_reply(id, json_pack("{s:o}", "error", error_to_json(error)));
}

/* Takes the line. Whoever floods us gets only half of the connection: the rest is for samples and results. */
static void reply_if_room(const struct remote *remote, char *line)
{
    if (mqtt_link_status(remote->gateway).pending < MQTT_PENDING_MAX / 2)
        mqtt_publish_own(remote->gateway, REMOTE_REPLY_TOPIC, line);
    free(line);
}

static void refuse(struct remote *remote, const struct remote_command *command, const struct error *error)
{
    remote->refused++;
    if (*command->id)
        reply_if_room(remote, format_error(command->id, error));
    if (!spend(&remote->recording))
        return;

    json_t *cause = error_to_json(error);
    log_warning("mqtt: refused a command by %s: %s", command->who, json_get_text(cause, "message", ""));
    gateway_emit(remote->gateway,
                 json_pack("{s:s, s:s, s:o, s:o, s:o, s:s, s:o}", "type", "command_refused", "gateway",
                           remote->gateway->config->gateway, "id", json_text(command->id), "command",
                           json_text(json_get_text(command->request, "command", NULL)), "who",
                           json_text(command->who), "via", "mqtt", "error", cause),
                 clock_now());
}

static struct call *find_call(const struct remote *remote, const char *id)
{
    struct call *call = LIST_FIRST(&remote->calls);

    while (call && strcmp(call->id, id) != 0)
        call = LIST_NEXT(call, link);
    return call;
}

static void free_call(struct call *call)
{
    LIST_REMOVE(call, link);
    sd_event_source_disable_unref(call->timer);
    free(call);
}

/* The request path knows only that it was interrupted. */
static void blame_expiry(const json_t *results)
{
    for (size_t i = 0; i < json_array_size(results); i++) {
        json_t *result = json_array_get(results, i);
        struct error error;

        error_from_json(json_object_get(result, "error"), &error);
        if (error.kind != ERROR_CANCELLED)
            continue;
        error_prefix(&error, "the command expired and was ");
        json_object_set_new(result, "error", error_to_json(&error));
    }
}

static void on_answer(void *context, const json_t *message, bool last)
{
    struct call *call = context;
    struct gateway *gateway = call->remote->gateway;
    json_t *body = json_deep_copy(message);

    if (call->expired)
        blame_expiry(json_object_get(json_object_get(body, "result"), "results"));
    char *line = format_reply(call->id, body);
    if (!last) {
        reply_if_room(call->remote, line);
        return;
    }
    if (call->ledger)
        ledger_set_answer(call->ledger, call->id, line);
    if (mqtt_publish_own(gateway, REMOTE_REPLY_TOPIC, line) == MQTT_DENIED) {
        struct error error = {ERROR_FAILED, "the answer is too large for the broker: name fewer packs"};
        reply_if_room(call->remote, format_error(call->id, &error));
    }
    free(line);
    free_call(call);
}

static int on_expiry(UNUSED sd_event_source *source, UNUSED uint64_t due_us, void *context)
{
    struct call *call = context;

    call->expired = true;
    request_cancel(call->request);
    return 0;
}

/* On the monotonic clock, so that no jump of the other one lengthens a command's life. */
static bool watch_expiry(struct call *call, int64_t expires_ms, struct error *error)
{
    struct moment now = clock_now();
    int64_t due_us = now.mono_us + (expires_ms - now.wall_ms) * US_PER_MS;

    if (!remote_check_expiry(expires_ms, now.wall_ms, error)) /* saving its id may have taken long */
        return false;
    int result = sd_event_add_time(call->remote->gateway->loop, &call->timer, CLOCK_MONOTONIC,
                                   (uint64_t)due_us, 1, on_expiry, call);
    if (result >= 0) /* ahead of whatever would free the bus for it */
        result = sd_event_source_set_priority(call->timer, SD_EVENT_PRIORITY_IMPORTANT);
    return result >= 0 || failure(error, ERROR_FAILED, "cannot make a timer: %s", strerror(-result));
}

static bool is_allowed(const struct remote *remote, const struct remote_command *command)
{
    return (remote->gateway->config->mqtt.rights & command->right) == command->right;
}

static bool dispatch(struct remote *remote, const struct remote_command *command, struct ledger *ledger,
                     struct error *error)
{
    struct call *call = xcalloc(1, sizeof *call);

    *call = (struct call){.remote = remote, .ledger = ledger};
    text_copy(call->id, sizeof call->id, command->id);
    LIST_INSERT_HEAD(&remote->calls, call, link);
    if (ledger && !watch_expiry(call, command->expires_ms, error)) {
        free_call(call);
        return false;
    }
    struct request *request = request_new(remote->gateway, json_incref(command->request));
    bool allowed = is_allowed(remote, command);
    request->asker =
        (struct asker){.via = "mqtt", .may_change = allowed && command->right > RIGHT_PARAM_READ};
    text_copy(request->asker.who, sizeof request->asker.who, command->who);
    snprintf(request->asker.refusal, sizeof request->asker.refusal,
             "mqtt.commands in the gateway's bmsd.yaml does not list %s", command->word);
    request->send = on_answer;
    request->context = call;
    call->request = request;
    remote->taken += allowed;
    remote->refused += !allowed;
    if (ledger && allowed)
        request_progress(request, json_object());
    request_dispatch(request);
    return true;
}

/* False if it is no repeat. */
static bool answer_repeat(struct remote *remote, const char *id)
{
    const struct error unknown = {ERROR_REFUSED,
                                  "a command with this id was taken before, and is not carried "
                                  "out again; its result is no longer known"};
    const char *answer = NULL;
    json_t *body;

    if (find_call(remote, id))
        body = json_pack("{s:{}}", "progress");
    else if (ledger_find(remote->changes, id, &answer) || ledger_find(remote->others, id, &answer))
        body = answer ? json_loads(answer, 0, NULL) : json_pack("{s:o}", "error", error_to_json(&unknown));
    else
        return false;
    remote->repeated++;
    json_object_set_new(body, "repeat", json_true());
    if (answer && !spend(&remote->reading)) /* a short message must not draw long ones without end */
        json_decref(body);
    else
        reply_if_room(remote, format_reply(id, body));
    return true;
}

static bool check_rate(struct allowance *allowance, struct error *error)
{
    return spend(allowance) || failure(error, ERROR_REFUSED, "too many commands at once: try again later");
}

/*
 * A change that is not allowed still goes down the request path, which refuses and records it pack by pack,
 * for as long as refusals are being recorded.
 */
static bool admit(struct remote *remote, const struct remote_command *command, struct error *error)
{
    bool allowed = is_allowed(remote, command), writes = allowed && command->writes;
    struct ledger *ledger = writes ? remote->changes : remote->others;

    if (!command->right)
        return check_rate(&remote->asking, error) && dispatch(remote, command, NULL, error);
    if (!allowed && (command->right == RIGHT_PARAM_READ || (command->writes && !spend(&remote->recording))))
        return failure(error, ERROR_REFUSED, "mqtt.commands in the gateway's bmsd.yaml does not list %s",
                       command->word);
    return check_rate(writes ? &remote->writing : &remote->reading, error) &&
           ledger_add(ledger, command->id, command->expires_ms, clock_now().wall_ms, error) &&
           dispatch(remote, command, ledger, error);
}

static bool take_command(struct remote *remote, const struct remote_command *command, struct error *error)
{
    const char *protocol = mqtt_link_status(remote->gateway).protocol;

    if (command->cancel) {
        const struct call *call = find_call(remote, command->id);
        if (call)
            request_cancel(call->request);
        return true;
    }
    if (answer_repeat(remote, command->id))
        return true;
    if (command->right > RIGHT_PARAM_READ && (!protocol || strcmp(protocol, "5") != 0))
        return failure(error, ERROR_REFUSED,
                       "changes need a broker that speaks MQTT 5: under 3.1.1 a retained command can pass "
                       "for a live one");
    return remote_check_expiry(command->expires_ms, clock_now().wall_ms, error) &&
           admit(remote, command, error);
}

static bool check_live(const struct mqtt_message *message, struct error *error)
{
    return !message->retained ||
           failure(error, ERROR_REFUSED,
                   "a retained command is never carried out; delete it with mosquitto_pub -r -n -t %s",
                   message->topic);
}

static void take_message(struct remote *remote, const struct mqtt_message *message, bool query)
{
    struct bytes payload = {(const uint8_t *)message->payload, message->size};
    struct remote_command command;
    struct error error;

    if (message->size == 0) /* the deletion of a retained one */
        return;
    if (!remote_command_parse(payload, query, &command, &error) || !check_live(message, &error) ||
        !(query ? admit(remote, &command, &error) : take_command(remote, &command, &error)))
        refuse(remote, &command, &error);
    json_decref(command.request);
}

static void on_command(void *context, const struct mqtt_message *message)
{
    take_message(context, message, false);
}

static void on_query(void *context, const struct mqtt_message *message)
{
    take_message(context, message, true);
}

static void *start(struct gateway *gateway, UNUSED struct error *error)
{
    struct remote *remote = xcalloc(1, sizeof *remote);
    char *path = xasprintf("%s/remote-commands.json", gateway->config->state_dir);

    *remote = (struct remote){
        .gateway = gateway,
        .commands = {.filter = REMOTE_COMMAND_TOPIC, .own = true, .message = on_command, .context = remote},
        .queries = {.filter = REMOTE_QUERY_TOPIC, .own = true, .message = on_query, .context = remote},
        .changes = ledger_open(path, clock_now().wall_ms),
        .others = ledger_open(NULL, 0),
        .writing = {.burst = 32, .every_us = US_PER_S},
        .reading = {.burst = 64, .every_us = US_PER_S / 10},
        .asking = {.burst = 64, .every_us = US_PER_S / 10},
        .recording = {.burst = 32, .every_us = 60 * US_PER_S},
    };
    free(path);
    mqtt_listen(gateway, &remote->commands);
    mqtt_listen(gateway, &remote->queries);
    return remote;
}

/* Every call has been answered by now: see change_wind_down(). */
static void stop(void *state)
{
    struct remote *remote = state;

    mqtt_unlisten(remote->gateway, &remote->commands);
    mqtt_unlisten(remote->gateway, &remote->queries);
    ledger_free(remote->changes);
    ledger_free(remote->others);
    free(remote);
}

static void add_status(void *state, json_t *status)
{
    const struct remote *remote = state;

    if (remote->gateway->config->mqtt.enabled)
        json_object_set_new(status, "remote",
                            json_pack("{s:I, s:I, s:I}", "taken", (json_int_t)remote->taken, "refused",
                                      (json_int_t)remote->refused, "repeated", (json_int_t)remote->repeated));
}

const struct service remote_service = {.start = start, .stop = stop, .status = add_status};
