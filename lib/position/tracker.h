/* Turns a receiver's fixes into records worth keeping, mileage and alarms. It reads no clock. */
#pragma once

#include "lib/position/settings.h"

struct tracker_outputs {
    /* A message of the position topic, less "time" and "seq". Takes the reference. */
    void (*record)(void *context, json_t *record, struct moment when);
    void (*alarm)(void *context, const struct alarm *alarm, bool raised);
    /*
     * What tracker_new() needs after a restart. Takes the reference. It comes before the alarm it explains.
     */
    void (*save)(void *context, json_t *saved);
    void *context;
};

struct tracker;

/* Copies the settings. `saved` may be NULL. */
struct tracker *tracker_new(const struct position_settings *settings, const json_t *saved,
                            struct tracker_outputs outputs);
void tracker_free(struct tracker *tracker);
/* Mileage, the parking place and the alarms that are still judged carry on. */
void tracker_configure(struct tracker *tracker, const struct position_settings *settings);

/* Whether the alarm is of a kind that trackers raise. */
bool tracker_owns(const struct alarm *alarm);
/* Takes over an active alarm. False if these settings do not judge it, so that nothing would clear it. */
bool tracker_adopt(struct tracker *tracker, const struct alarm *alarm);

/* False if the fix was ignored, as a jump or a repetition. */
bool tracker_take_fix(struct tracker *tracker, const struct fix *fix, struct moment when);
/* There is no fix. Records that, once. */
void tracker_lose_fix(struct tracker *tracker, struct moment when);
void tracker_take_current(struct tracker *tracker, int64_t current_ma);

/* The record that it would make now. */
json_t *tracker_describe(struct tracker *tracker, struct moment now);
