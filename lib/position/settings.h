/* What the gateway does with its position. Plain data. */
#pragma once

#include "lib/alarm/alarm.h"
#include "lib/base/endpoint.h"
#include "lib/position/area.h"

#define GEOFENCES_MAX 32
#define GEOFENCE_ALARM_PREFIX "geofence_"
#define PARKED_ALARM "moved_while_parked"

struct geofence {
    char alarm[NAME_SIZE]; /* the prefix and its name */
    struct area area;
    bool keep_out;
    int64_t delay_ms;
    enum severity severity;
};

enum parked_when {
    PARKED_WHEN_IDLE,
    PARKED_ALWAYS,
    PARKED_NEVER,
};

struct parked_settings {
    enum parked_when when;
    int64_t current_ma; /* a pack that discharges more is in use */
    int64_t after_ms;
    int64_t radius_mm;
    int64_t delay_ms;
    int64_t release_after_ms;
    enum severity severity;
};

struct position_settings {
    bool enabled;
    struct endpoint gpsd;
    int64_t interval_ms, standing_interval_ms;
    int64_t timeout_ms;
    struct parked_settings parked;
    size_t geofence_count;
    struct geofence geofences[GEOFENCES_MAX];
};
