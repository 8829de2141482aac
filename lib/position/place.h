/* Places on the earth (WGS 84), and what a receiver says of its own. */
#pragma once

#include "lib/base/json.h"

/* Angles are in 10^-7 degrees, about a centimetre. */
#define E7_PER_DEGREE INT64_C(10000000)
#define MM_PER_M INT64_C(1000)
#define FIX_UNKNOWN INT64_MIN

struct place {
    int32_t latitude_e7, longitude_e7;
};

/* Any of the numbers may be FIX_UNKNOWN. */
struct fix {
    struct place place;
    bool three_dimensional;
    int64_t receiver_ms; /* since 1970, by the receiver's clock */
    int64_t altitude_mm; /* above sea level */
    int64_t speed_mm_s;
    int64_t heading_mdeg;
    int64_t accuracy_mm;
};

/* False if they are not a latitude and a longitude. */
MUST_CHECK bool place_from_degrees(double latitude, double longitude, struct place *place);
double degrees_of(int32_t angle_e7);
int64_t place_distance_mm(struct place from, struct place to);

/* Adds "latitude" and "longitude", and returns the object. */
json_t *place_add_to_json(struct place place, json_t *object);
MUST_CHECK bool place_from_json(const json_t *object, struct place *place);

#define PLACE_TEXT_SIZE 32
/* "52.52001, 13.40495", as maps take it. Returns `text`. */
const char *place_format(struct place place, char text[PLACE_TEXT_SIZE]);

/* How far off the fix may be: the receiver's estimate, or a usual figure if it gives none. */
int64_t fix_doubt_mm(const struct fix *fix);
/* Adds "fix", the place, and what is known of the rest. */
void fix_add_to_json(const struct fix *fix, json_t *object);
