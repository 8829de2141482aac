#include "cmd/bmsctl/fleet/broker.h"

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

struct broker {
    const struct fleet *fleet;
    const struct broker_handlers *handlers;
    void *context;
    struct mosquitto *handle;
    size_t unanswered;
    bool subscribed; /* since the last marker */
    bool broken;
    struct error trouble;
};

static void check(struct broker *broker, int result)
{
    if (result == MOSQ_ERR_SUCCESS || broker->broken)
        return;
    broker->broken = true;
    mqtt_cause_from_result(result, errno, &broker->trouble);
    broker->trouble.kind = ERROR_NO_ANSWER;
    error_prefix(&broker->trouble, "lost the broker: ");
}

static void on_message(UNUSED struct mosquitto *handle, void *context,
                       const struct mosquitto_message *message)
{
    const struct broker *broker = context;
    size_t length = strlen(broker->fleet->mqtt.prefix);
    char gateway[NAME_SIZE];

    if (strncmp(message->topic, broker->fleet->mqtt.prefix, length) != 0 || message->topic[length] != '/')
        return;
    const char *name = message->topic + length + 1, *slash = strchr(name, '/');
    if (!slash || slash - name >= NAME_SIZE)
        return;
    text_copy(gateway, (size_t)(slash - name) + 1, name);
    if (name_is_valid(gateway))
        broker->handlers->message(broker->context, gateway, slash + 1,
                                  message->payload ? message->payload : "", message->retain);
}

static void on_publish(UNUSED struct mosquitto *handle, void *context, int number, int reason,
                       UNUSED const mosquitto_property *properties)
{
    struct broker *broker = context;

    broker->unanswered--;
    if (reason >= MQTT_RC_UNSPECIFIED)
        broker->handlers->denied(broker->context, number, mosquitto_reason_string(reason));
}

static void on_subscribe(UNUSED struct mosquitto *handle, void *context, UNUSED int number, int count,
                         const int *granted)
{
    struct broker *broker = context;

    broker->unanswered--;
    if (count > 0 && granted[0] >= MQTT_RC_UNSPECIFIED) {
        broker->broken = true;
        error_set(&broker->trouble, ERROR_REFUSED,
                  "the broker denied a subscription under %s/: check its ACL", broker->fleet->mqtt.prefix);
    }
}

static void on_unsubscribe(UNUSED struct mosquitto *handle, void *context, UNUSED int number)
{
    struct broker *broker = context;
    broker->unanswered--;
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

struct broker *broker_open(const struct fleet *fleet, int cancel_fd, const struct broker_handlers *handlers,
                           void *context, struct error *error)
{
    struct mqtt_session session;

    if (!dial_broker(fleet, cancel_fd, &session, error)) {
        if (error->kind == ERROR_LINK)
            error->kind = ERROR_NO_ANSWER;
        error_prefix(error, "cannot connect to %s:%d: ", fleet->mqtt.broker.host, fleet->mqtt.broker.port);
        return NULL;
    }
    struct broker *broker = xcalloc(1, sizeof *broker);
    *broker =
        (struct broker){.fleet = fleet, .handlers = handlers, .context = context, .handle = session.handle};
    mosquitto_user_data_set(broker->handle, broker);
    mosquitto_message_callback_set(broker->handle, on_message);
    mosquitto_publish_v5_callback_set(broker->handle, on_publish);
    mosquitto_subscribe_callback_set(broker->handle, on_subscribe);
    mosquitto_unsubscribe_callback_set(broker->handle, on_unsubscribe);
    return broker;
}

void broker_close(struct broker *broker)
{
    if (!broker->broken && mosquitto_disconnect(broker->handle) == MOSQ_ERR_SUCCESS)
        mosquitto_loop_write(broker->handle, 1);
    mosquitto_destroy(broker->handle);
    free(broker);
}

static char *topic_of(const struct broker *broker, const char *gateway, const char *leaf)
{
    return xasprintf("%s/%s/%s", broker->fleet->mqtt.prefix, gateway, leaf);
}

void broker_subscribe(struct broker *broker, const char *gateway, const char *leaf, int qos)
{
    char *filter = topic_of(broker, gateway, leaf);

    broker->unanswered++;
    broker->subscribed = true;
    check(broker, mosquitto_subscribe(broker->handle, NULL, filter, qos));
    free(filter);
}

int broker_publish(struct broker *broker, const char *gateway, const char *leaf, json_t *message)
{
    char *topic = topic_of(broker, gateway, leaf), *payload = json_line(message);
    int number = 0;

    broker->unanswered++;
    check(broker, mosquitto_publish(broker->handle, &number, topic, (int)strlen(payload), payload, 1, false));
    free(payload);
    free(topic);
    json_decref(message);
    return number;
}

bool broker_is_settled(const struct broker *broker)
{
    return broker->unanswered == 0 && !broker->subscribed;
}

/* MQTT marks no end of the retained messages. But the answer to a later request queues behind them. */
static void send_marker(struct broker *broker)
{
    char *filter = topic_of(broker, "+", "marker");

    broker->unanswered++;
    broker->subscribed = false;
    check(broker, mosquitto_unsubscribe(broker->handle, NULL, filter));
    free(filter);
}

bool broker_serve(struct broker *broker, struct error *error)
{
    if (broker->subscribed && broker->unanswered == 0)
        send_marker(broker);
    check(broker, mosquitto_loop(broker->handle, SERVE_MS, 1));
    if (broker->broken)
        *error = broker->trouble;
    return !broker->broken;
}
