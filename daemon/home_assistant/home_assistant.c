/*
 * A retained message outlives the run that sent it, so the store keeps a record under each discovery topic:
 *
 *   "reported"    see struct hass_device: a pack that is offline at the start keeps its entities
 *   "protocol", "identity"   of the board that reported them
 *   "relearn"     another board has taken its place, so its next sample begins "reported" afresh
 *   "components"  the platform of each entity that Home Assistant may know
 *
 * An entity or a record is forgotten only once the broker has taken its removal.
 */
#include "daemon/home_assistant/home_assistant.h"

#include "daemon/home_assistant/device.h"
#include "daemon/mqtt/mqtt.h"
#include "daemon/store/store.h"
#include "lib/base/log.h"
#include "lib/base/timer.h"
#include "lib/model/sample_json.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/random.h>

#define STATE_KEY "home_assistant"
#define STATE_VERSION 1
#define CHORES_US (500 * US_PER_MS)
/* Every gateway hears the birth message at once; their answers are spread over this long. */
#define BIRTH_SPREAD_US (2 * US_PER_S)
/* How long Home Assistant gets to subscribe to what has been announced. */
#define SUBSCRIBING_US (1 * US_PER_S)
/* And how long a poll is awaited after that, so that at the usual rate no sample is repeated. */
#define POLL_AWAITED_US (1500 * US_PER_MS)

struct announcer {
    struct gateway *gateway;
    json_t *records;
    json_t *leaving;   /* as keys, the topics that are being deleted */
    json_t *shrinking; /* and those whose message removes entities */
    bool unsaved;
    bool owes_samples;
    int64_t announced_us;
    sd_event_source *chores, *birth;
    struct mqtt_listener listener;
    char birth_topic[HASS_TOPIC_SIZE];
};

static bool is_enabled(const struct announcer *announcer)
{
    return announcer->gateway->config->home_assistant.enabled;
}

static void arm(sd_event_source *timer, int64_t delay_us)
{
    if (sd_event_source_get_enabled(timer, NULL) <= 0)
        timer_set_after(timer, delay_us);
}

static void expect_subscriptions(struct announcer *announcer)
{
    announcer->owes_samples = is_enabled(announcer);
    announcer->announced_us = clock_mono_us();
    arm(announcer->chores, CHORES_US);
}

/* The gateway first, since the others hang on it. The subject is NULL past the last. */
static struct hass_device device_at(const struct gateway *gateway, size_t index)
{
    if (index-- == 0)
        return (struct hass_device){.subject = &gateway->self};
    if (index < gateway->pack_count)
        return (struct hass_device){.subject = &gateway->packs[index]->subject,
                                    .pack = gateway->packs[index]};
    index -= gateway->pack_count;
    return (struct hass_device){.subject =
                                    index < gateway->bank_count ? &gateway->banks[index]->subject : NULL};
}

static json_t *object_in(json_t *parent, const char *key)
{
    if (!json_is_object(json_object_get(parent, key)))
        json_object_set_new(parent, key, json_object());
    return json_object_get(parent, key);
}

static bool differs(const char *before, const char *now)
{
    return *before && *now && strcmp(before, now) != 0;
}

static void note_board(json_t *record, const struct pack *pack)
{
    json_t *identity = object_in(record, "identity");
    bool other_protocol = differs(json_get_text(record, "protocol", ""), pack->config->driver->name);

    if (other_protocol ||
        (pack->identified && differs(json_get_text(identity, "serial_number", ""), pack->identity.serial)))
        json_object_set_new(record, "relearn", json_true());
    json_object_set_new(record, "protocol", json_text(pack->config->driver->name));
    if (other_protocol)
        json_object_clear(identity);
    else if (pack->identified)
        identity_add_to_json(&pack->identity, identity);
}

/* An entity is removed by a component with nothing but its platform. True if any was added. */
static bool add_removals(json_t *components, json_t *known)
{
    size_t count = json_object_size(components);
    const char *key;
    json_t *value;

    json_object_foreach (components, key, value)
        json_object_set(known, key, json_object_get(value, "platform"));
    json_object_foreach (known, key, value)
        if (!json_object_get(components, key))
            json_object_set_new(components, key, json_pack("{s:O}", "platform", value));
    return json_object_size(components) > count;
}

static void announce(struct announcer *announcer, struct hass_device device)
{
    char topic[HASS_TOPIC_SIZE];
    json_t *record = object_in(announcer->records, hass_discovery_topic(device.subject, topic));

    if (device.pack)
        note_board(record, device.pack);
    device.reported = object_in(record, "reported");
    json_t *message = hass_discovery_message(&device, json_object_get(record, "identity"));
    if (add_removals(json_object_get(message, "components"), object_in(record, "components")))
        json_object_set_new(announcer->shrinking, topic, json_true());

    char *payload = json_line(message);
    mqtt_retained_set(mqtt_link_retained(announcer->gateway), topic, payload);
    free(payload);
    json_decref(message);
    announcer->unsaved = true;
    expect_subscriptions(announcer);
}

static void on_sample(void *state, const struct subject *subject)
{
    struct announcer *announcer = state;
    char topic[HASS_TOPIC_SIZE];

    if (!is_enabled(announcer))
        return;
    json_t *record = object_in(announcer->records, hass_discovery_topic(subject, topic));
    if (json_object_del(record, "relearn") == 0)
        json_object_del(record, "reported");
    if (!hass_note_reported(object_in(record, "reported"), &subject->sample))
        return;
    /* A pack begins with its subject. */
    const struct pack *pack = subject->kind == SUBJECT_PACK ? (const struct pack *)subject : NULL;
    announce(announcer, (struct hass_device){.subject = subject, .pack = pack});
}

static void on_identity(void *state, const struct pack *pack)
{
    if (is_enabled(state))
        announce(state, (struct hass_device){.subject = &pack->subject, .pack = pack});
}

/* Deletions go first: under a new discovery prefix, the same ids come again. */
static void announce_all(struct announcer *announcer)
{
    const struct gateway *gateway = announcer->gateway;
    char topic[HASS_TOPIC_SIZE];
    struct hass_device device;
    const char *key;
    json_t *value;

    json_object_clear(announcer->leaving);
    json_object_clear(announcer->shrinking);
    if (!gateway->config->mqtt.enabled)
        return;
    json_object_update(announcer->leaving, announcer->records);
    for (size_t i = 0; is_enabled(announcer) && (device = device_at(gateway, i)).subject; i++)
        json_object_del(announcer->leaving, hass_discovery_topic(device.subject, topic));
    json_object_foreach (announcer->leaving, key, value)
        mqtt_retained_clear(mqtt_link_retained(gateway), key);
    arm(announcer->chores, CHORES_US);

    for (size_t i = 0; is_enabled(announcer) && (device = device_at(gateway, i)).subject; i++) {
        json_t *record = object_in(announcer->records, hass_discovery_topic(device.subject, topic));
        if (device.subject->online && !json_object_get(record, "relearn"))
            hass_note_reported(object_in(record, "reported"), &device.subject->sample);
        announce(announcer, device);
    }
}

static void forget_removed(struct announcer *announcer)
{
    struct mqtt_retained *retained = mqtt_link_retained(announcer->gateway);
    char topic[HASS_TOPIC_SIZE];
    struct hass_device device;

    for (void *at = json_object_iter(announcer->leaving); at;) {
        const char *key = json_object_iter_key(at);

        at = json_object_iter_next(announcer->leaving, at);
        if (!mqtt_retained_is_settled(retained, key))
            continue;
        json_object_del(announcer->records, key);
        json_object_del(announcer->leaving, key);
        announcer->unsaved = true;
    }
    for (size_t i = 0;
         json_object_size(announcer->shrinking) && (device = device_at(announcer->gateway, i)).subject; i++) {
        hass_discovery_topic(device.subject, topic);
        if (!mqtt_retained_is_settled(retained, topic) || json_object_del(announcer->shrinking, topic) != 0)
            continue;
        json_object_del(json_object_get(announcer->records, topic), "components");
        announce(announcer, device);
    }
}

/*
 * State is not retained, so without this a pack that is polled rarely would be unknown until its next poll.
 */
static void repeat_slow_samples(struct announcer *announcer)
{
    int64_t subscribed_us = announcer->announced_us + SUBSCRIBING_US;
    /* Then a recent sample need not have been published. */
    bool thinned = announcer->gateway->config->mqtt.publish_interval_ms * US_PER_MS > POLL_AWAITED_US;
    struct hass_device device;
    char leaf[2 * NAME_SIZE];

    if (!announcer->owes_samples || clock_mono_us() < subscribed_us + POLL_AWAITED_US)
        return;
    announcer->owes_samples = false;
    for (size_t i = 0; (device = device_at(announcer->gateway, i)).subject; i++) {
        const struct subject *subject = device.subject;
        if (!subject->online || !subject->message || (!thinned && subject->taken.mono_us > subscribed_us))
            continue;
        snprintf(leaf, sizeof leaf, "%s/%s/state", subject_key(subject), subject->name);
        mqtt_publish_own(announcer->gateway, leaf, subject->message);
    }
}

static void save(struct announcer *announcer)
{
    if (!announcer->unsaved)
        return;
    announcer->unsaved = false;
    json_t *state = json_object_size(announcer->records) == 0
                        ? NULL
                        : json_pack("{s:i, s:o}", "version", STATE_VERSION, "devices",
                                    json_deep_copy(announcer->records));
    if (json_equal(state, store_state_get(announcer->gateway, STATE_KEY)))
        json_decref(state);
    else
        store_state_put(announcer->gateway, STATE_KEY, state);
}

static json_t *load(const struct gateway *gateway)
{
    const json_t *state = store_state_get(gateway, STATE_KEY), *devices = json_object_get(state, "devices");

    if (json_get_integer(state, "version") == STATE_VERSION && json_is_object(devices))
        return json_deep_copy(devices);
    if (state)
        log_warning(
            "home assistant: the record of announced devices is from a newer bmsd, so those that have "
            "left since are not removed");
    return json_object();
}

static int on_chores(UNUSED sd_event_source *source, UNUSED uint64_t due_us, void *context)
{
    struct announcer *announcer = context;

    forget_removed(announcer);
    repeat_slow_samples(announcer);
    save(announcer);
    if (announcer->owes_samples || json_object_size(announcer->leaving) ||
        json_object_size(announcer->shrinking))
        arm(announcer->chores, CHORES_US);
    return 0;
}

static int on_birth_due(UNUSED sd_event_source *source, UNUSED uint64_t due_us, void *context)
{
    struct announcer *announcer = context;
    json_t *last = hass_gateway_topic(announcer->gateway, "status");

    mqtt_retained_resend(mqtt_link_retained(announcer->gateway), json_string_value(last));
    json_decref(last);
    expect_subscriptions(announcer);
    return 0;
}

static void on_birth(void *context, const struct mqtt_message *message)
{
    const struct announcer *announcer = context;
    uint32_t chance = 0;

    if (strcmp(message->payload, "online") != 0)
        return;
    if (getrandom(&chance, sizeof chance, GRND_NONBLOCK) < 0)
        chance = (uint32_t)clock_mono_us();
    arm(announcer->birth, chance % BIRTH_SPREAD_US);
}

/* The retained topics are sent again without us. */
static void on_connected(void *context)
{
    expect_subscriptions(context);
}

static void listen_for_birth(struct announcer *announcer)
{
    char topic[HASS_TOPIC_SIZE] = "";

    if (is_enabled(announcer))
        snprintf(topic, sizeof topic, "%s/status",
                 announcer->gateway->config->home_assistant.discovery_prefix);
    if (strcmp(topic, announcer->birth_topic) == 0)
        return;
    mqtt_unlisten(announcer->gateway, &announcer->listener);
    memcpy(announcer->birth_topic, topic, sizeof topic);
    if (*topic)
        mqtt_listen(announcer->gateway, &announcer->listener);
}

static void reload(void *state, UNUSED const struct config *old)
{
    struct announcer *announcer = state;

    announcer->owes_samples = false;
    listen_for_birth(announcer);
    announce_all(announcer);
}

static void stop(void *state)
{
    struct announcer *announcer = state;

    mqtt_unlisten(announcer->gateway, &announcer->listener);
    save(announcer);
    sd_event_source_disable_unref(announcer->chores);
    sd_event_source_disable_unref(announcer->birth);
    json_decref(announcer->records);
    json_decref(announcer->leaving);
    json_decref(announcer->shrinking);
    free(announcer);
}

static void *start(struct gateway *gateway, struct error *error)
{
    struct announcer *announcer = xcalloc(1, sizeof *announcer);

    *announcer = (struct announcer){
        .gateway = gateway,
        .records = load(gateway),
        .leaving = json_object(),
        .shrinking = json_object(),
        .listener = {.filter = announcer->birth_topic,
                     .message = on_birth,
                     .connected = on_connected,
                     .context = announcer},
    };
    announcer->chores = timer_new(gateway->loop, TIMER_LOOSE, on_chores, announcer, error);
    announcer->birth = timer_new(gateway->loop, TIMER_LOOSE, on_birth_due, announcer, error);
    if (!announcer->chores || !announcer->birth) {
        stop(announcer);
        return NULL;
    }
    reload(announcer, NULL);
    return announcer;
}

const struct service home_assistant_service = {
    .start = start,
    .stop = stop,
    .reload = reload,
    .sample = on_sample,
    .identity = on_identity,
};
