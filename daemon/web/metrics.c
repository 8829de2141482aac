#include "daemon/web/metrics.h"

#include "lib/alarm/alarm.h"

#include <stdlib.h>
#include <string.h>

/* A number or boolean of the status as a metric. These tables end with a NULL key. */
struct row {
    const char *key, *name, *help;
};

// clang-format off
static const struct row gateway_rows[] = {
    {"uptime_s",          "uptime_seconds",          "Time since bmsd started"},
    {0},
};
static const struct row subject_rows[] = {
    {"online",            "online",                  "1 while it gives samples"},
    {"age_s",             "sample_age_seconds",      "Time since its last sample"},
    {"shut_down",         "shut_down",               "1 if it was shut down on purpose"},
    {"impossible_values", "impossible_values_total", "Values left out as physically impossible"},
    {0},
};
static const struct row bus_rows[] = {
    {"open",              "open",                    "1 while its port is open"},
    {0},
};
static const struct row traffic_rows[] = {
    {"requests",          "requests_total",          "Requests sent"},
    {"timeouts",          "timeouts_total",          "Requests that got no reply"},
    {"bad_frames",        "bad_frames_total",        "Frames that were damaged or cut short"},
    {"stray_frames",      "stray_frames_total",      "Frames that came late or from another address"},
    {"echoes",            "echoes_total",            "Requests that the adapter returned"},
    {"noise_bytes",       "noise_bytes_total",       "Bytes outside any frame"},
    {0},
};
static const struct row mqtt_rows[] = {
    {"connected",         "connected",               "1 while logged in to the broker"},
    {"connections",       "connections_total",       "Logins to the broker"},
    {"accepted",          "accepted_messages_total", "Messages that the broker accepted"},
    {"denied",            "denied_messages_total",   "Messages that the broker denied"},
    {"lost",              "lost_messages_total",     "Messages unanswered when a connection ended"},
    {"pending",           "pending_messages",        "Messages that await the broker's answer"},
    {0},
};
static const struct row storage_rows[] = {
    {"used_bytes",        "used_bytes",              "Size of the database"},
    {"max_bytes",         "limit_bytes",             "Size to which the database may grow"},
    {"history_dropped",   "dropped_samples_total",   "Samples that could not be kept in the history"},
    {"events_dropped",    "dropped_events_total",    "Events that could not be kept"},
    {0},
};
static const struct row backlog_rows[] = {
    {"backlog",           "messages",                "Samples and fixes that wait for the broker"},
    {"events_waiting",    "events",                  "Events that wait for the broker"},
    {"backlog_dropped",   "dropped_messages_total",  "Messages that were given up before they could be sent"},
    {0},
};
// clang-format on

static void write_object(struct exposition *exposition, const char *group, const struct row *rows,
                         const json_t *object)
{
    for (const struct row *row = rows; row->key; row++) {
        exposition_family(exposition, group, row->name, row->help);
        exposition_json(exposition, NO_LABELS, json_object_get(object, row->key), 1);
    }
}

/* `key` names each item of the list. Its values are in its object `within`, unless that is NULL. */
static void write_list(struct exposition *exposition, const char *key, const struct row *rows,
                       const json_t *list, const char *within)
{
    for (const struct row *row = rows; row->key; row++) {
        exposition_family(exposition, key, row->name, row->help);
        for (size_t i = 0; i < json_array_size(list); i++) {
            const json_t *item = json_array_get(list, i);
            exposition_json(exposition, LABELS(key, json_get_text(item, key, NULL)),
                            json_object_get(within ? json_object_get(item, within) : item, row->key), 1);
        }
    }
}

#define INFO_LABELS_MAX 12

/* A series of value 1, labelled with what the object has under these keys. */
static void write_info(struct exposition *exposition, const json_t *object, const char *const keys[])
{
    const char *labels[2 * INFO_LABELS_MAX + 1] = {NULL};
    char numbers[INFO_LABELS_MAX][METRIC_TEXT_SIZE];
    for (size_t i = 0; i < INFO_LABELS_MAX && keys[i]; i++) {
        const json_t *value = json_object_get(object, keys[i]);
        snprintf(numbers[i], sizeof numbers[i], "%" JSON_INTEGER_FORMAT, json_integer_value(value));
        labels[2 * i] = keys[i];
        labels[2 * i + 1] = json_is_integer(value) ? numbers[i] : json_string_value(value);
    }
    exposition_series(exposition, labels, 1);
}

static void write_infos(struct exposition *exposition, const json_t *list, const char *const keys[])
{
    for (size_t i = 0; i < json_array_size(list); i++)
        write_info(exposition, json_array_get(list, i), keys);
}

static void write_packs(struct exposition *exposition, const json_t *packs)
{
    exposition_family(exposition, "pack", "info", "Where a pack is, and what its board says of itself");
    write_infos(exposition, packs,
                LABELS("pack", "bus", "bank", "protocol", "address", "profile", "manufacturer", "model",
                       "serial_number", "firmware"));
    write_list(exposition, "pack", subject_rows, packs, NULL);
    write_list(exposition, "pack", traffic_rows, packs, "traffic");
    metrics_write_fields(exposition, "pack", packs);
}

static void write_buses(struct exposition *exposition, const json_t *buses)
{
    exposition_family(exposition, "bus", "info", "A bus's port and rate");
    write_infos(exposition, buses, LABELS("bus", "port", "baud"));
    write_list(exposition, "bus", bus_rows, buses, NULL);
    write_list(exposition, "bus", traffic_rows, buses, "traffic");

    exposition_family(exposition, "bus", "can_state", "1 for the present state of a CAN controller");
    for (size_t i = 0; i < json_array_size(buses); i++)
        if (json_get_text(json_array_get(buses, i), "state", NULL))
            write_info(exposition, json_array_get(buses, i), LABELS("bus", "state"));
}

static void write_alarms(struct exposition *exposition, const json_t *alarms)
{
    exposition_family(exposition, "alarm", "active", "1 for each active alarm");
    write_infos(exposition, alarms, LABELS("pack", "bank", "member", "switch", "name", "severity", "source"));

    exposition_family(exposition, "", "alarms", "Active alarms of a severity");
    for (const char *const *severity = severity_names; *severity; severity++) {
        unsigned count = 0;
        for (size_t i = 0; i < json_array_size(alarms); i++)
            count += strcmp(json_get_text(json_array_get(alarms, i), "severity", ""), *severity) == 0;
        exposition_series(exposition, LABELS("severity", *severity), count);
    }
}

static void write_storage(struct exposition *exposition, const json_t *storage)
{
    const char *state = json_get_text(storage, "state", NULL);
    exposition_family(exposition, "storage", "state", "1 for the present state of the database");
    if (state)
        exposition_series(exposition, LABELS("state", state), 1);
    write_object(exposition, "storage", storage_rows, storage);
    write_object(exposition, "backlog", backlog_rows, storage);

    int64_t oldest_ms = 0;
    exposition_family(exposition, "backlog", "oldest_timestamp_seconds", "When its oldest message was taken");
    if (time_parse(json_get_text(storage, "backlog_since", ""), &oldest_ms))
        exposition_series(exposition, NO_LABELS, (double)oldest_ms / MS_PER_S);
}

static void write_all(struct exposition *exposition, const json_t *status)
{
    const json_t *banks = json_object_get(status, "banks");
    exposition_family(exposition, "", "info", "The gateway's name and the version of bmsd");
    write_info(exposition, status, LABELS("gateway", "version"));
    write_object(exposition, "", gateway_rows, status);
    write_alarms(exposition, json_object_get(status, "alarms"));
    write_list(exposition, "bank", subject_rows, banks, NULL);
    metrics_write_fields(exposition, "bank", banks);
    write_packs(exposition, json_object_get(status, "packs"));
    write_buses(exposition, json_object_get(status, "buses"));
    write_object(exposition, "mqtt", mqtt_rows, json_object_get(status, "mqtt"));
    write_storage(exposition, json_object_get(status, "storage"));
}

char *metrics_render(const json_t *status)
{
    char *text = NULL;
    size_t size = 0;
    struct exposition exposition = {.out = open_memstream(&text, &size)};
    if (!exposition.out)
        abort(); /* out of memory, as in xcalloc() */
    write_all(&exposition, status);
    if (fclose(exposition.out) != 0)
        abort();
    return text;
}
