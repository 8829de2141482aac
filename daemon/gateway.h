/*
 * The daemon's state.
 * All of it belongs to the event loop's thread; services read it and call these functions.
 */
#pragma once

#include "lib/alarm/engine.h"
#include "lib/config/config.h"

#include <systemd/sd-event.h>

enum subject_kind {
    SUBJECT_PACK,
    SUBJECT_BANK,
    SUBJECT_GATEWAY,
};

/* What samples and alarms are about. */
struct subject {
    struct gateway *gateway;
    enum subject_kind kind;
    char name[NAME_SIZE];
    struct alarm_engine *alarms;
    int64_t seq;          /* of the last sample */
    struct sample sample; /* the last one: live only while `online` */
    struct moment taken;
    char *message; /* that sample as a line of JSON, or NULL before the first */
    json_t *extra; /* further keys for the next message, or NULL; whoever sets it frees it */
    bool online;

    bool to_publish;         /* `mqtt.publish_interval` lets that sample through */
    bool alarms_unpublished; /* they have changed since the last one that it let through */
    int64_t publish_due_us;
};

/* Packs that are wired together. Its subject is online while any of them is. */
struct bank {
    struct subject subject;
    const struct bank_layout *layout;
    struct bank_cycle *cycle; /* private to bank.c */
};

struct pack {
    struct subject subject;
    const struct pack_config *config;
    struct bus *bus;
    bool judged; /* it has answered or been given up, so `subject.online` means something */
    bool identified;
    bool shut_down; /* on purpose, and not yet seen on again */
    /*
     * Not 0 while it is offline only because a command holds its bus: until then it does not count as lost.
     */
    int64_t excused_until_us;
    struct identity identity;
    struct traffic traffic;
    uint64_t impossible_values;
    struct error trouble; /* why the last poll failed; an empty message if it did not */
};

struct bus {
    struct gateway *gateway;
    const struct bus_config *config;
    struct worker *worker; /* NULL while a worker from before a reload still holds the port */
    struct pack **packs;   /* as in `config` */
    bool open;
    struct error trouble;   /* why it is not being polled; an empty message if it is */
    char link_advice[256];  /* see struct link */
    const char *link_state; /* or NULL */
    struct traffic traffic;
};

struct gateway {
    sd_event *loop;
    struct config *config;
    bool trace;
    struct moment started;
    struct subject self; /* for the gateway's own alarms */
    int64_t event_seq;   /* of the last event */
    size_t bus_count, pack_count;
    struct bus **buses;
    struct pack **packs; /* in the configuration's order; a pack keeps its address in memory across reloads */
    size_t bank_count;
    struct bank **banks; /* likewise; the bank service keeps them */
    struct crew *crew;
    void **service_states;
    bool alarms_changed; /* since the services were last told */
};

/* Takes the configuration, also on failure. Polling starts at once. */
MUST_CHECK struct gateway *gateway_start(sd_event *loop, struct config *config, bool trace,
                                         struct error *error);
/*
 * Takes the configuration.
 * Buses that are unchanged carry on, and a pack that keeps its name keeps its alarms.
 */
void gateway_reload(struct gateway *gateway, struct config *config);
void gateway_stop(struct gateway *gateway);

/* Gives the event its "time" and "seq" and hands it to the services. Takes the reference. */
void gateway_emit(struct gateway *gateway, json_t *event, struct moment when);

/* "pack", "bank" or "gateway": the key that names it in messages, and its level in topics. */
const char *subject_key(const struct subject *subject);

void subject_init(struct subject *subject, struct gateway *gateway, enum subject_kind kind, const char *name,
                  const struct rule_set *rules);
/* Clears its alarms, tells the services that it has left the configuration, and frees what it holds. */
void subject_remove(struct subject *subject);
void subject_free(struct subject *subject);

/* Numbers the sample, judges its alarms and hands it to the services. The subject is then online. */
void subject_take_sample(struct subject *subject, const struct sample *sample, struct moment when);
/* alarm_engine_set(), and the services are told. */
void subject_set_alarm(struct subject *subject, const struct alarm *alarm, bool active);
