#include "cmd/bmsctl/fleet/line.h"

#include "lib/base/clock.h"
#include "lib/base/text.h"
#include "lib/mqtt/cause.h"
#include "lib/mqtt/dial.h"

#include <errno.h>
#include <mosquitto.h>
#include <mqtt_protocol.h>
#include <poll.h>
#include <stdlib.h>
#include <string.h>

#define SERVE_MS 50
#define DIAL_EXIT_WAIT_MS 500

struct line {
    const struct fleet *fleet;
    const struct line_handlers *handlers;
    void *context;
    struct mosquitto *handle;
    size_t unanswered;
    bool subscribed; /* since the last marker */
    bool broken;
    struct error trouble;
};

static void check(struct line *line, int result)
{
    if (result == MOSQ_ERR_SUCCESS || line->broken)
        return;
    line->broken = true;
    mqtt_cause_from_result(result, errno, &line->trouble);
    line->trouble.kind = ERROR_NO_ANSWER;
    error_prefix(&line->trouble, "lost the broker: ");
}

static void on_message(UNUSED struct mosquitto *handle, void *context,
                       const struct mosquitto_message *message)
{
    const struct line *line = context;
    size_t length = strlen(line->fleet->mqtt.prefix);
    char gateway[NAME_SIZE];

    if (strncmp(message->topic, line->fleet->mqtt.prefix, length) != 0 || message->topic[length] != '/')
        return;
    const char *name = message->topic + length + 1, *slash = strchr(name, '/');
    if (!slash || slash - name >= NAME_SIZE)
        return;
    text_copy(gateway, (size_t)(slash - name) + 1, name);
    if (name_is_valid(gateway))
        line->handlers->message(line->context, gateway, slash + 1, message->payload ? message->payload : "",
                                message->retain);
}

static void on_publish(UNUSED struct mosquitto *handle, void *context, int number, int reason,
                       UNUSED const mosquitto_property *properties)
{
    struct line *line = context;

    line->unanswered--;
    if (reason >= MQTT_RC_UNSPECIFIED)
        line->handlers->denied(line->context, number, mosquitto_reason_string(reason));
}

static void on_subscribe(UNUSED struct mosquitto *handle, void *context, UNUSED int number, int count,
                         const int *granted)
{
    struct line *line = context;

    line->unanswered--;
    if (count > 0 && granted[0] >= MQTT_RC_UNSPECIFIED) {
        line->broken = true;
        error_set(&line->trouble, ERROR_REFUSED, "the broker denied a subscription under %s/: check its ACL",
                  line->fleet->mqtt.prefix);
    }
}

static void on_unsubscribe(UNUSED struct mosquitto *handle, void *context, UNUSED int number)
{
    struct line *line = context;
    line->unanswered--;
}

static bool dial_broker(const struct fleet *fleet, int cancel_fd, struct mqtt_session *session,
                        struct error *error)
{
    struct mqtt_dial *dial = mqtt_dial_start(&fleet->mqtt.broker, NULL, NULL, error);
    if (!dial)
        return false;

    struct pollfd watched[] = {{.fd = mqtt_dial_fd(dial), .events = POLLIN},
                               {.fd = cancel_fd, .events = POLLIN}};
    poll(watched, COUNT_OF(watched), (int)fleet->wait_ms);
    if (watched[0].revents && !watched[1].revents)
        return mqtt_dial_finish(dial, session, error);
    mqtt_dial_abandon(dial, DIAL_EXIT_WAIT_MS);
    if (watched[1].revents)
        return failure(error, ERROR_CANCELLED, "interrupted");
    return failure(error, ERROR_NO_ANSWER, "no answer; a longer --wait may help");
}

struct line *line_open(const struct fleet *fleet, int cancel_fd, const struct line_handlers *handlers,
                       void *context, struct error *error)
{
    struct mqtt_session session;

    if (!dial_broker(fleet, cancel_fd, &session, error)) {
        if (error->kind == ERROR_LINK)
            error->kind = ERROR_NO_ANSWER;
        error_prefix(error, "cannot connect to %s:%d: ", fleet->mqtt.broker.host, fleet->mqtt.broker.port);
        return NULL;
    }
    struct line *line = xcalloc(1, sizeof *line);
    *line = (struct line){.fleet = fleet, .handlers = handlers, .context = context, .handle = session.handle};
    mosquitto_user_data_set(line->handle, line);
    mosquitto_message_callback_set(line->handle, on_message);
    mosquitto_publish_v5_callback_set(line->handle, on_publish);
    mosquitto_subscribe_callback_set(line->handle, on_subscribe);
    mosquitto_unsubscribe_callback_set(line->handle, on_unsubscribe);
    return line;
}

void line_close(struct line *line)
{
    if (!line->broken && mosquitto_disconnect(line->handle) == MOSQ_ERR_SUCCESS)
        mosquitto_loop_write(line->handle, 1);
    mosquitto_destroy(line->handle);
    free(line);
}

static char *topic_of(const struct line *line, const char *gateway, const char *leaf)
{
    return xasprintf("%s/%s/%s", line->fleet->mqtt.prefix, gateway, leaf);
}

void line_subscribe(struct line *line, const char *gateway, const char *leaf, int qos)
{
    char *filter = topic_of(line, gateway, leaf);

    line->unanswered++;
    line->subscribed = true;
    check(line, mosquitto_subscribe(line->handle, NULL, filter, qos));
    free(filter);
}

int line_publish(struct line *line, const char *gateway, const char *leaf, json_t *message)
{
    char *topic = topic_of(line, gateway, leaf), *payload = json_line(message);
    int number = 0;

    line->unanswered++;
    check(line, mosquitto_publish(line->handle, &number, topic, (int)strlen(payload), payload, 1, false));
    free(payload);
    free(topic);
    json_decref(message);
    return number;
}

bool line_is_settled(const struct line *line)
{
    return line->unanswered == 0 && !line->subscribed;
}

/* MQTT marks no end of the retained messages. But the answer to a later request queues behind them. */
static void send_marker(struct line *line)
{
    char *filter = topic_of(line, "+", "marker");

    line->unanswered++;
    line->subscribed = false;
    check(line, mosquitto_unsubscribe(line->handle, NULL, filter));
    free(filter);
}

bool line_serve(struct line *line, struct error *error)
{
    if (line->subscribed && line->unanswered == 0)
        send_marker(line);
    check(line, mosquitto_loop(line->handle, SERVE_MS, 1));
    if (line->broken)
        *error = line->trouble;
    return !line->broken;
}
