#include "lib/position/area.h"

#include <math.h>

#define FULL_TURN_E7 (360.0 * E7_PER_DEGREE)
#define MM_PER_E7 11.12 /* along a meridian */

/* In 10^-7 degrees east and north. */
struct point {
    double x, y;
};

/* A polygon on a flat map that has no edge at the antimeridian. The first corner is also the last. */
struct outline {
    size_t sides;
    struct point at[AREA_CORNERS_MAX + 1];
    double west, east;
};

static void flatten(const struct area *area, struct outline *outline)
{
    double x = area->corners[0].longitude_e7;
    *outline = (struct outline){.sides = area->corner_count, .west = x, .east = x};
    for (size_t i = 0; i <= area->corner_count; i++) {
        struct place corner = area->corners[i < area->corner_count ? i : 0];
        x += remainder(corner.longitude_e7 - x, FULL_TURN_E7);
        outline->at[i] = (struct point){x, corner.latitude_e7};
        outline->west = fmin(outline->west, x);
        outline->east = fmax(outline->east, x);
    }
}

/* Positive if `point` lies to the left of the line from `a` to `b`. */
static double turn(struct point a, struct point b, struct point point)
{
    return (b.x - a.x) * (point.y - a.y) - (b.y - a.y) * (point.x - a.x);
}

/* Each points at the first of a side's two ends. */
static bool sides_cross(const struct point *a, const struct point *b)
{
    return turn(a[0], a[1], b[0]) * turn(a[0], a[1], b[1]) < 0 &&
           turn(b[0], b[1], a[0]) * turn(b[0], b[1], a[1]) < 0;
}

bool area_check_polygon(const struct area *area, struct error *error)
{
    if (area->corner_count < 3)
        return failure(error, ERROR_INVALID, "a polygon needs at least 3 corners");
    struct outline outline;
    flatten(area, &outline);
    if (fabs(outline.at[outline.sides].x - outline.at[0].x) > 1 ||
        outline.east - outline.west >= FULL_TURN_E7)
        return failure(
            error, ERROR_INVALID,
            "the polygon goes all the way round the earth; for an area about a pole, use a circle");

    double surface = 0;
    for (size_t i = 0; i < outline.sides; i++) {
        surface += turn(outline.at[0], outline.at[i], outline.at[i + 1]);
        for (size_t j = i + 2; j < outline.sides; j++)
            if (sides_cross(&outline.at[i], &outline.at[j]))
                return failure(error, ERROR_INVALID,
                               "the sides after corners %zu and %zu cross; list the corners in their order "
                               "along the border",
                               i + 1, j + 1);
    }
    return fabs(surface) >= 1 || failure(error, ERROR_INVALID, "the polygon's corners enclose nothing");
}

static bool encloses(const struct outline *outline, struct point point)
{
    bool inside = false;
    for (size_t i = 0; i < outline->sides; i++) {
        struct point a = outline->at[i], b = outline->at[i + 1];
        if ((a.y > point.y) != (b.y > point.y) && (turn(a, b, point) > 0) == (b.y > a.y))
            inside = !inside;
    }
    return inside;
}

/* The map is true near `point` only, which is where the distance matters. */
static double distance_to_side(const struct point *side, struct point point)
{
    double shrink = cos(point.y / FULL_TURN_E7 * 2 * M_PI);
    struct point start = {(side[0].x - point.x) * shrink, side[0].y - point.y};
    struct point run = {(side[1].x - side[0].x) * shrink, side[1].y - side[0].y};
    double share = -(start.x * run.x + start.y * run.y) / fmax(run.x * run.x + run.y * run.y, 1);
    share = fmax(0, fmin(share, 1));
    return hypot(start.x + share * run.x, start.y + share * run.y);
}

int64_t area_distance_mm(const struct area *area, struct place place)
{
    if (area->radius_mm) {
        int64_t beyond_mm = place_distance_mm(area->centre, place) - area->radius_mm;
        return MAX(beyond_mm, 0);
    }
    struct outline outline;
    flatten(area, &outline);
    double middle = (outline.west + outline.east) / 2;
    struct point point = {middle + remainder(place.longitude_e7 - middle, FULL_TURN_E7), place.latitude_e7};
    if (encloses(&outline, point))
        return 0;
    double nearest = FULL_TURN_E7;
    for (size_t i = 0; i < outline.sides; i++)
        nearest = fmin(nearest, distance_to_side(&outline.at[i], point));
    return llround(nearest * MM_PER_E7);
}
