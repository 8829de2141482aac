#include "daemon/contacts.h"

#include "daemon/status.h"
#include "lib/base/log.h"
#include "lib/base/text.h"
#include "lib/base/timer.h"
#include "lib/gpio/gpio.h"

#include <stdlib.h>
#include <string.h>
#include <unistd.h>

/* A missing line is tried again this often, and a held one set again, which shows if its chip has gone. */
#define RETRY_US (2 * US_PER_S)
#define TIMER_ACCURACY_US US_PER_MS

struct contact {
    struct contact_config config; /* a copy: it is needed after a reload that removes it */
    int descriptor;               /* or -1 */
    bool informed;                /* each of its packs has answered or been given up, since the start */
    bool alarm;
    bool energised;
    int64_t due_us;
    struct error trouble; /* an empty message if there is none */
};

struct contacts {
    struct gateway *gateway;
    size_t count;
    struct contact *at;
    sd_event_source *timer;
    bool stale; /* alarms, packs or contacts have changed */
};

static bool level_for(const struct contact_config *config, bool energised)
{
    return energised != config->active_low;
}

static void drive(struct contact *contact, bool energised)
{
    const struct contact_config *config = &contact->config;
    bool high = level_for(config, energised);
    contact->energised = energised;
    if (contact->descriptor >= 0 && !gpio_set(contact->descriptor, high, &contact->trouble)) {
        close(contact->descriptor);
        contact->descriptor = -1;
    }
    if (contact->descriptor < 0)
        contact->descriptor = gpio_take_output(config->chip, config->line, high, &contact->trouble);
    if (contact->descriptor >= 0)
        contact->trouble.message[0] = '\0';
}

/* A released line may keep its level, so it is de-energised first. */
static void release(struct contact *contact)
{
    struct error error;
    if (contact->descriptor < 0)
        return;
    if (!gpio_set(contact->descriptor, level_for(&contact->config, false), &error))
        log_warning("contact %s: %s", contact->config.name, error.message);
    close(contact->descriptor);
}

static bool has_heard_its_packs(const struct contact_config *config, const struct gateway *gateway)
{
    for (size_t i = 0; config->follows_alarms && i < gateway->pack_count; i++)
        if (!gateway->packs[i]->judged && globs_match(&config->filter.packs, gateway->packs[i]->subject.name))
            return false;
    return true;
}

static bool any_alarm_matches(const struct contact_config *config, const json_t *alarms)
{
    for (size_t i = 0; config->follows_alarms && i < json_array_size(alarms); i++) {
        const json_t *object = json_array_get(alarms, i);
        struct alarm alarm;
        struct error error;
        const char *pack = json_get_text(object, json_object_get(object, "bank") ? "member" : "pack", "");
        if (alarm_from_json(object, &alarm, &error) && alarm_filter_matches(&config->filter, &alarm, pack))
            return true;
    }
    return false;
}

static void follow_alarms(struct contacts *contacts)
{
    json_t *alarms = status_alarms(contacts->gateway);
    for (struct contact *contact = contacts->at; contact < contacts->at + contacts->count; contact++) {
        const struct contact_config *config = &contact->config;
        contact->informed = contact->informed || has_heard_its_packs(config, contacts->gateway);
        /* "All is well" is a claim, which a fail-safe contact does not make before it knows. */
        bool alarm = any_alarm_matches(config, alarms) || (config->fail_safe && !contact->informed);
        if (alarm == contact->alarm)
            continue;
        log_info("contact %s: %s", config->name, alarm ? "alarm" : "no alarm");
        contact->alarm = alarm;
        contact->due_us = 0;
    }
    json_decref(alarms);
}

static void serve(struct contacts *contacts, struct contact *contact, int64_t now_us)
{
    const struct contact_config *config = &contact->config;
    bool beats = config->heartbeat_ms && !contact->alarm;
    drive(contact, beats ? !contact->energised : contact->alarm != config->fail_safe);
    bool works = contact->descriptor >= 0;
    contact->due_us = now_us + (beats && works ? config->heartbeat_ms * US_PER_MS : RETRY_US);

    struct alarm fault = {.name = CONTACT_FAULT, .severity = SEVERITY_CRITICAL};
    text_copy(fault.member, sizeof fault.member, config->name);
    if (!works)
        text_append(fault.detail, sizeof fault.detail, "contact %s: %s", config->name,
                    contact->trouble.message);
    subject_set_alarm(&contacts->gateway->self, &fault, !works);
}

static void wake_at(struct contacts *contacts, int64_t time_us)
{
    sd_event_source_set_time(contacts->timer, (uint64_t)time_us);
    sd_event_source_set_enabled(contacts->timer, contacts->count ? SD_EVENT_ONESHOT : SD_EVENT_OFF);
}

static int on_timer(UNUSED sd_event_source *source, UNUSED uint64_t time_us, void *context)
{
    struct contacts *contacts = context;
    int64_t now_us = clock_mono_us();
    int64_t next_us = now_us + RETRY_US;
    if (contacts->stale)
        follow_alarms(contacts);
    contacts->stale = false;
    for (struct contact *contact = contacts->at; contact < contacts->at + contacts->count; contact++) {
        if (contact->due_us <= now_us)
            serve(contacts, contact, now_us);
        next_us = MIN(next_us, contact->due_us);
    }
    wake_at(contacts, contacts->stale ? now_us : next_us);
    return 0;
}

/* The lines follow in the loop's next turn, so they never show a sample or a reload that is half judged. */
static void on_alarms(void *state)
{
    struct contacts *contacts = state;
    contacts->stale = true;
    wake_at(contacts, 0);
}

static void on_availability(void *state, UNUSED const struct pack *pack)
{
    on_alarms(state);
}

static const struct contact *find_named(const struct contacts *contacts, const char *name)
{
    for (size_t i = 0; i < contacts->count; i++)
        if (strcmp(contacts->at[i].config.name, name) == 0)
            return &contacts->at[i];
    return NULL;
}

static void clear_faults_of_former_contacts(struct contacts *contacts)
{
    struct subject *self = &contacts->gateway->self;
    for (size_t i = alarm_engine_count(self->alarms); i-- > 0;) {
        struct alarm alarm = *alarm_engine_at(self->alarms, i);
        if (strcmp(alarm.name, CONTACT_FAULT) == 0 && !find_named(contacts, alarm.member))
            subject_set_alarm(self, &alarm, false);
    }
}

/* A line that stays in the configuration stays held, whatever else changes, so that it does not flicker. */
static struct contact carry_over(struct contacts *contacts, const struct contact_config *config)
{
    struct contact fresh = {.descriptor = -1, .alarm = config->fail_safe};
    for (struct contact *old = contacts->at; old < contacts->at + contacts->count; old++) {
        if (old->config.line == config->line && strcmp(old->config.chip, config->chip) == 0) {
            fresh = *old;
            old->descriptor = -1;
        }
    }
    fresh.config = *config;
    fresh.due_us = 0;
    return fresh;
}

static void release_all(struct contacts *contacts)
{
    for (size_t i = 0; i < contacts->count; i++)
        release(&contacts->at[i]);
    free(contacts->at);
}

static void reload(void *state, UNUSED const struct config *old)
{
    struct contacts *contacts = state;
    const struct contacts_config *config = &contacts->gateway->config->contacts;
    struct contact *fresh = xcalloc(config->count + 1, sizeof *fresh);
    for (size_t i = 0; i < config->count; i++)
        fresh[i] = carry_over(contacts, &config->at[i]);
    release_all(contacts);
    contacts->at = fresh;
    contacts->count = config->count;
    clear_faults_of_former_contacts(contacts);
    on_alarms(contacts);
}

static void *start(struct gateway *gateway, struct error *error)
{
    struct contacts *contacts = xcalloc(1, sizeof *contacts);
    contacts->gateway = gateway;
    contacts->timer = timer_new(gateway->loop, TIMER_ACCURACY_US, on_timer, contacts, error);
    if (!contacts->timer) {
        free(contacts);
        return NULL;
    }
    reload(contacts, NULL);
    return contacts;
}

static void stop(void *state)
{
    struct contacts *contacts = state;
    sd_event_source_disable_unref(contacts->timer);
    release_all(contacts);
    free(contacts);
}

static void add_status(void *state, json_t *status)
{
    const struct contacts *contacts = state;
    json_t *list = json_array();
    for (const struct contact *contact = contacts->at; contact < contacts->at + contacts->count; contact++) {
        const struct contact_config *config = &contact->config;
        json_t *energised = contact->descriptor >= 0 ? json_boolean(contact->energised) : json_null();
        json_array_append_new(list, json_pack("{s:s, s:o, s:i, s:b, s:o, s:o}", "contact", config->name,
                                              "chip", json_text(config->chip), "line", (int)config->line,
                                              "alarm", contact->alarm, "energised", energised, "error",
                                              json_text(contact->trouble.message)));
    }
    json_object_set_new(status, "contacts", list);
}

const struct service contacts_service = {
    .start = start,
    .stop = stop,
    .reload = reload,
    .availability = on_availability,
    .alarms = on_alarms,
    .status = add_status,
};

bool contacts_release(const struct config *config, struct error *error)
{
    bool good = true;
    for (size_t i = 0; i < config->contacts.count; i++) {
        const struct contact_config *contact = &config->contacts.at[i];
        struct error trouble;
        int descriptor = gpio_take_output(contact->chip, contact->line, level_for(contact, false), &trouble);
        if (descriptor >= 0)
            close(descriptor);
        else if (good)
            good = failure(error, ERROR_FAILED, "contact %s: %s", contact->name, trouble.message);
    }
    return good;
}
