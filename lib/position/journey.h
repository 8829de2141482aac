/* Reads the position records back as trips, stops and mileage. */
#pragma once

#include "lib/position/place.h"

struct waypoint {
    int64_t wall_ms;
    struct place place;
    int64_t altitude_mm, speed_m_h; /* or FIX_UNKNOWN */
    int64_t travelled_m;            /* since the waypoint before */
    int64_t standing_ms;
    bool moving;
    bool after_loss; /* there was no fix between the one before and this */
};

enum leg_kind {
    LEG_STOP,
    LEG_TRIP,
    LEG_GAP, /* nothing is known of it but its ends */
};

struct leg {
    enum leg_kind kind;
    int64_t start_ms, end_ms;
    struct place from, to;
    int64_t distance_m;
    int64_t top_speed_m_h; /* or FIX_UNKNOWN */
};

/* Zeroed, it is empty. */
struct journey {
    size_t waypoint_count, leg_count;
    struct waypoint *waypoints;
    struct leg *legs;
    int64_t odometer_m;
    bool lost;
};

/* Records must come oldest first. */
void journey_add(struct journey *journey, const json_t *record);
void journey_free(struct journey *journey);
