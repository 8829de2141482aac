#include "lib/position/journey.h"

#include "lib/base/clock.h"

#include <stdlib.h>

/* A tunnel is part of its trip, and a night indoors part of its stop. */
#define TUNNEL_MOST_MS (300 * MS_PER_S)
#define SAME_STOP_MM (500 * MM_PER_M)

static int64_t milli_or(const json_t *record, const char *key, int64_t otherwise)
{
    int64_t milli = 0;
    return json_to_milli(json_object_get(record, key), &milli) ? milli : otherwise;
}

static struct leg *last_leg(const struct journey *journey)
{
    return &journey->legs[journey->leg_count - 1];
}

static void begin_leg(struct journey *journey, enum leg_kind kind, int64_t wall_ms, struct place place)
{
    journey->legs = xgrow(journey->legs, journey->leg_count, sizeof(struct leg));
    journey->legs[journey->leg_count++] = (struct leg){kind, wall_ms, wall_ms, place, place, 0, FIX_UNKNOWN};
}

static void extend_leg(struct leg *leg, const struct waypoint *to)
{
    leg->end_ms = MAX(leg->end_ms, to->wall_ms);
    leg->to = to->place;
    leg->distance_m += to->travelled_m;
    if (leg->kind == LEG_TRIP)
        leg->top_speed_m_h = MAX(leg->top_speed_m_h, to->speed_m_h);
}

static bool is_gap(const struct waypoint *from, const struct waypoint *to)
{
    if (!from->moving && !to->moving)
        return to->travelled_m > 0 || place_distance_mm(from->place, to->place) > SAME_STOP_MM;
    return to->after_loss && to->wall_ms - from->wall_ms > TUNNEL_MOST_MS;
}

static void add_step(struct journey *journey, const struct waypoint *from, const struct waypoint *to)
{
    if (is_gap(from, to)) {
        begin_leg(journey, LEG_GAP, from->wall_ms, from->place);
        extend_leg(last_leg(journey), to);
        begin_leg(journey, to->moving ? LEG_TRIP : LEG_STOP, to->wall_ms, to->place);
        return;
    }
    if (to->moving && !from->moving) {
        last_leg(journey)->end_ms = MAX(last_leg(journey)->end_ms, to->wall_ms);
        begin_leg(journey, LEG_TRIP, to->wall_ms, from->place);
    }
    extend_leg(last_leg(journey), to);
    if (from->moving && !to->moving) {
        /* A stop is only recognised when it has lasted a while. */
        struct leg *trip = last_leg(journey);
        trip->end_ms = MAX(trip->start_ms, to->wall_ms - to->standing_ms);
        begin_leg(journey, LEG_STOP, trip->end_ms, to->place);
        last_leg(journey)->end_ms = MAX(last_leg(journey)->end_ms, to->wall_ms);
    }
}

void journey_add(struct journey *journey, const json_t *record)
{
    int64_t odometer_m = milli_or(record, "odometer_km", journey->odometer_m);
    struct waypoint point = {
        .altitude_mm = milli_or(record, "altitude_m", FIX_UNKNOWN),
        .speed_m_h = milli_or(record, "speed_kmh", FIX_UNKNOWN),
        .travelled_m = journey->waypoint_count ? MAX(odometer_m - journey->odometer_m, 0) : 0,
        .standing_ms = milli_or(record, "standing_s", 0),
        .moving = json_get_flag(record, "moving"),
        .after_loss = journey->lost,
    };
    journey->lost = !place_from_json(record, &point.place) ||
                    !time_parse(json_get_text(record, "time", ""), &point.wall_ms);
    if (journey->lost)
        return;

    journey->odometer_m = odometer_m;
    if (journey->waypoint_count) {
        add_step(journey, &journey->waypoints[journey->waypoint_count - 1], &point);
    } else {
        begin_leg(journey, point.moving ? LEG_TRIP : LEG_STOP, point.wall_ms, point.place);
        extend_leg(last_leg(journey), &point);
    }
    journey->waypoints = xgrow(journey->waypoints, journey->waypoint_count, sizeof point);
    journey->waypoints[journey->waypoint_count++] = point;
}

void journey_free(struct journey *journey)
{
    free(journey->waypoints);
    free(journey->legs);
}
