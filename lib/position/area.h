/* The shape of a geofence: a circle or a polygon. */
#pragma once

#include "lib/base/error.h"
#include "lib/position/place.h"

#define AREA_CORNERS_MAX 256

/* A polygon's sides are straight in latitude and longitude, and take the short way round the earth. */
struct area {
    struct place centre;
    int64_t radius_mm; /* 0 for a polygon */
    size_t corner_count;
    struct place corners[AREA_CORNERS_MAX];
};

/* Refuses a polygon that has no clear inside. Failures are ERROR_INVALID. */
MUST_CHECK bool area_check_polygon(const struct area *area, struct error *error);
/* How far the place lies outside the area; 0 inside it. */
int64_t area_distance_mm(const struct area *area, struct place place);
