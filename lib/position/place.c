#include "lib/position/place.h"

#include "lib/base/number.h"

#include <gps.h>
#include <math.h>
#include <stdio.h>

#define HALF_MERIDIAN_M 20003931.0
#define USUAL_DOUBT_MM (15 * MM_PER_M)

bool place_from_degrees(double latitude, double longitude, struct place *place)
{
    if (!isfinite(latitude) || !isfinite(longitude) || fabs(latitude) > 90 || fabs(longitude) > 180)
        return false;
    *place = (struct place){(int32_t)llround(latitude * E7_PER_DEGREE),
                            (int32_t)llround(longitude * E7_PER_DEGREE)};
    return true;
}

double degrees_of(int32_t angle_e7)
{
    return (double)angle_e7 / E7_PER_DEGREE;
}

int64_t place_distance_mm(struct place from, struct place to)
{
    double metres = earth_distance(degrees_of(from.latitude_e7), degrees_of(from.longitude_e7),
                                   degrees_of(to.latitude_e7), degrees_of(to.longitude_e7));
    /* Vincenty's iteration does not converge between opposite sides of the earth. */
    return llround((isfinite(metres) ? metres : HALF_MERIDIAN_M) * MM_PER_M);
}

json_t *place_add_to_json(struct place place, json_t *object)
{
    json_object_set_new(object, "latitude", json_real(degrees_of(place.latitude_e7)));
    json_object_set_new(object, "longitude", json_real(degrees_of(place.longitude_e7)));
    return object;
}

bool place_from_json(const json_t *object, struct place *place)
{
    const json_t *latitude = json_object_get(object, "latitude");
    const json_t *longitude = json_object_get(object, "longitude");
    return json_is_number(latitude) && json_is_number(longitude) &&
           place_from_degrees(json_number_value(latitude), json_number_value(longitude), place);
}

const char *place_format(struct place place, char text[PLACE_TEXT_SIZE])
{
    snprintf(text, PLACE_TEXT_SIZE, "%.5f, %.5f", degrees_of(place.latitude_e7),
             degrees_of(place.longitude_e7));
    return text;
}

int64_t fix_doubt_mm(const struct fix *fix)
{
    return fix->accuracy_mm == FIX_UNKNOWN ? USUAL_DOUBT_MM : fix->accuracy_mm;
}

static void add_tenths(json_t *object, const char *key, int64_t milli)
{
    if (milli != FIX_UNKNOWN)
        json_object_set_new(object, key, json_milli(divide_rounded(milli, 100) * 100));
}

void fix_add_to_json(const struct fix *fix, json_t *object)
{
    json_object_set_new(object, "fix", json_string(fix->three_dimensional ? "3d" : "2d"));
    place_add_to_json(fix->place, object);
    add_tenths(object, "altitude_m", fix->altitude_mm);
    add_tenths(object, "speed_kmh", fix->speed_mm_s == FIX_UNKNOWN ? FIX_UNKNOWN : fix->speed_mm_s * 36 / 10);
    add_tenths(object, "heading_deg", fix->heading_mdeg);
    add_tenths(object, "accuracy_m", fix->accuracy_mm);
}
