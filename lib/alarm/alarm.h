/*
 * An alarm: what is wrong with one pack, bank or gateway. Its name, severity, source, member and flow
 * together identify it.
 */
#pragma once

#include "lib/base/clock.h"
#include "lib/base/error.h"
#include "lib/base/json.h"
#include "lib/model/field.h"

enum severity {
    SEVERITY_INFO,
    SEVERITY_WARNING,
    SEVERITY_CRITICAL,
};

enum alarm_source {
    SOURCE_RULE,  /* ours */
    SOURCE_BOARD, /* the board's own flag */
};

/* A way in which current flows, and so the switch that stops it. */
enum flow {
    FLOW_NONE,
    FLOW_CHARGE,
    FLOW_DISCHARGE,
};

#define FLOW_BIT(flow) (1U << (flow))

struct alarm {
    char name[NAME_SIZE];
    enum severity severity;
    enum alarm_source source;
    char member[NAME_SIZE];    /* a bank's pack or the gateway's contact, if it is about one; or "" */
    char or_member[NAME_SIZE]; /* another pack that may just as well be at fault; or "" */
    enum flow flow;            /* that does the harm, where an alarm of one name can mean either */
    int cell, probe;           /* from 1; 0 for none */
    bool has_value, has_limit;
    enum field_id field; /* of the value and the limit */
    int64_t value, limit;
    int64_t since_wall_ms;
    char detail[240]; /* words for people, or "" */
};

/* In the order of their enums, NULL-terminated. */
extern const char *const severity_names[];
extern const char *const alarm_source_names[];

const char *severity_name(enum severity severity);
/* "charge" or "discharge"; "" for none. */
const char *flow_name(enum flow flow);
/* The field that says whether its switch is closed. */
enum field_id flow_switch(enum flow flow);

bool alarm_is_same(const struct alarm *one, const struct alarm *other);

/*
 * Adds "name", "severity", "source" and what it has of "member", "or_member", "switch", "cell", "probe",
 * "field", "value", "limit" and "detail".
 */
void alarm_add_to_json(const struct alarm *alarm, json_t *object);
/* The alarm's event, less "time" and "seq". `key` is "pack", "bank" or "gateway". */
json_t *alarm_event(const struct alarm *alarm, bool raised, const char *key, const char *name);
/* From either form above, with "since" or else "time" as its start. */
MUST_CHECK bool alarm_from_json(const json_t *object, struct alarm *alarm, struct error *error);

#define ALARM_TEXT_SIZE 480
/* For people: "cell_overvoltage: cell 7 at 3.762 V, limit 3.75 V". Returns `text`. */
const char *alarm_describe(const struct alarm *alarm, char text[ALARM_TEXT_SIZE]);
