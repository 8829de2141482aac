/*
 * Turns one pack's or bank's samples into raised and cleared alarms.
 * It reads no clock: the time is passed in.
 */
#pragma once

#include "lib/alarm/rules.h"
#include "lib/model/sample.h"

struct alarm_engine;

/* Called for each change, after the engine's list of active alarms has taken it in. */
typedef void alarm_change_fn(const struct alarm *alarm, bool raised, struct moment when, void *context);

/* The rules are copied. */
struct alarm_engine *alarm_engine_new(const struct rule_set *rules, alarm_change_fn *changed, void *context);
void alarm_engine_free(struct alarm_engine *engine);
/* Active alarms and running delays carry on, except that an alarm whose rule has gone is cleared. */
void alarm_engine_set_rules(struct alarm_engine *engine, const struct rule_set *rules, struct moment now);

/* A sample with its derived fields. An unknown value neither trips nor clears. */
void alarm_engine_sample(struct alarm_engine *engine, const struct sample *sample, struct moment now);
/*
 * The pack is offline: called when it goes so, and after each further miss. Raises pack_offline, which the
 * next sample clears. The time until that sample counts towards no delay.
 */
void alarm_engine_offline(struct alarm_engine *engine, struct moment now);
/* The same for a pack that is silent on purpose: it raises nothing. */
void alarm_engine_pause(struct alarm_engine *engine);
/* Raises or clears an alarm that is judged elsewhere. Nothing happens if it is already so. */
void alarm_engine_set(struct alarm_engine *engine, const struct alarm *alarm, bool active, struct moment now);
/* Takes back an alarm that was active before a restart, and reports no change. False if its rule has gone. */
MUST_CHECK bool alarm_engine_restore(struct alarm_engine *engine, const struct alarm *alarm,
                                     bool judged_elsewhere);
/* Whether it is active, and was raised by alarm_engine_set(). */
bool alarm_engine_judged_elsewhere(const struct alarm_engine *engine, const struct alarm *alarm);

size_t alarm_engine_count(const struct alarm_engine *engine);
const struct alarm *alarm_engine_at(const struct alarm_engine *engine, size_t index);
/* A sample's "alarms": a new list with the name of each active alarm, once. */
json_t *alarm_engine_names(const struct alarm_engine *engine);
