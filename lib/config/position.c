#include "lib/config/position.h"

#include "lib/base/text.h"

#include <stdlib.h>
#include <string.h>

#define GPSD_PORT 2947
#define RADIUS_LEAST_MM (10 * MM_PER_M)
#define RADIUS_MOST_MM (10000000 * MM_PER_M)

/* Returns what follows the number and its spaces, or NULL. */
static const char *parse_degrees(const char *text, double *degrees)
{
    char *end = NULL;
    text += strspn(text, " ");
    *degrees = strtod(text, &end);
    return end > text && end == text + strspn(text, "+-.0123456789") ? end + strspn(end, " ") : NULL;
}

/* [52.52, 13.405], or the same without brackets, as a map copies it. */
static bool read_place(const struct node *node, struct place *place, struct error *error)
{
    char text[2 * NAME_SIZE] = "";
    if (node->kind == NODE_LIST && node->count == 2)
        text_append(text, sizeof text, "%s,%s", node->items[0].text, node->items[1].text);
    else if (node->kind == NODE_SCALAR && strchr(node->text, '.'))
        text_copy(text, sizeof text, node->text);

    double latitude = 0, longitude = 0;
    const char *rest = parse_degrees(text, &latitude);
    rest = rest && *rest == ',' ? parse_degrees(rest + 1, &longitude) : NULL;
    if (!rest || *rest)
        return node_failure(
            node, error,
            "a place in \"%s\" must be [latitude, longitude] in degrees with a decimal point, "
            "south and west negative, such as [52.52, -13.405]",
            node->key);
    return place_from_degrees(latitude, longitude, place) ||
           node_failure(node, error,
                        "[%s] is not on the earth: the latitude (-90 to 90) comes first, then the longitude "
                        "(-180 to 180)",
                        text);
}

static bool read_polygon(const struct node *node, struct area *area, struct error *error)
{
    if (!node_check_list(node, error))
        return false;
    if (node->count > AREA_CORNERS_MAX)
        return node_failure(node, error, "a polygon may have at most %d corners", AREA_CORNERS_MAX);
    area->corner_count = node->count;
    for (size_t i = 0; i < node->count; i++)
        if (!read_place(&node->items[i], &area->corners[i], error))
            return false;
    return area_check_polygon(area, error) || node_locate(node, error);
}

static bool read_area(const struct node *node, struct area *area, struct error *error)
{
    const struct node *polygon = node_get(node, "polygon"), *centre = node_get(node, "center");
    const struct node *radius = node_get(node, "radius_m");
    if (polygon ? centre || radius : !centre || !radius)
        return node_failure(node, error,
                            "a geofence needs either \"center\" and \"radius_m\", or \"polygon\"");
    if (polygon)
        return read_polygon(polygon, area, error);
    return read_place(centre, &area->centre, error) &&
           node_milli(radius, RADIUS_LEAST_MM, RADIUS_MOST_MM, &area->radius_mm, error);
}

static bool read_alarm_name(const struct node *fence, char alarm[NAME_SIZE], struct error *error)
{
    const struct node *node = node_require(fence, "name", error);
    const size_t prefix = strlen(GEOFENCE_ALARM_PREFIX);
    char name[NAME_SIZE];
    if (!node || !node_name(node, name, error))
        return false;
    text_copy(alarm, NAME_SIZE, GEOFENCE_ALARM_PREFIX);
    return text_copy(alarm + prefix, NAME_SIZE - prefix, name) ||
           node_mismatch(node, error, "at most %zu characters long", NAME_SIZE - prefix - 1);
}

static bool read_geofence(const struct node *node, struct geofence *fence, struct error *error)
{
    static const char *const keys[] = {"name",    "keep",  "center",   "radius_m",
                                       "polygon", "delay", "severity", NULL};
    static const char *const sides[] = {"inside", "outside", NULL};
    int side = 0, severity = SEVERITY_WARNING;

    fence->delay_ms = 30 * MS_PER_S;
    if (!node_check_map(node, keys, error) || !read_alarm_name(node, fence->alarm, error) ||
        !read_area(node, &fence->area, error) || !node_choice(node_get(node, "keep"), sides, &side, error) ||
        !node_duration(node_get(node, "delay"), 0, MS_PER_DAY, &fence->delay_ms, error) ||
        !node_choice(node_get(node, "severity"), severity_names, &severity, error))
        return false;
    fence->keep_out = side == 1;
    fence->severity = (enum severity)severity;
    return true;
}

static bool read_geofences(const struct node *node, struct position_settings *settings, struct error *error)
{
    if (!node_check_list(node, error))
        return false;
    if (node && node->count > GEOFENCES_MAX)
        return node_failure(node, error, "there may be at most %d geofences", GEOFENCES_MAX);
    for (size_t i = 0; node && i < node->count; i++) {
        struct geofence *fence = &settings->geofences[settings->geofence_count++];
        if (!read_geofence(&node->items[i], fence, error))
            return false;
        for (size_t j = 0; j < i; j++)
            if (strcmp(settings->geofences[j].alarm, fence->alarm) == 0)
                return node_failure(&node->items[i], error, "the geofence on line %u has the same name",
                                    node->items[j].line);
    }
    return true;
}

static bool read_parked(const struct node *node, struct parked_settings *parked, struct error *error)
{
    static const char *const keys[] = {"when",  "current_a",     "after",    "radius_m",
                                       "delay", "release_after", "severity", NULL};
    static const char *const whens[] = {
        [PARKED_WHEN_IDLE] = "idle", [PARKED_ALWAYS] = "always", [PARKED_NEVER] = "never", NULL};
    int when = PARKED_WHEN_IDLE, severity = SEVERITY_CRITICAL;

    *parked = (struct parked_settings){.current_ma = 2000,
                                       .after_ms = 5 * MS_PER_MINUTE,
                                       .radius_mm = 100 * MM_PER_M,
                                       .delay_ms = 30 * MS_PER_S,
                                       .release_after_ms = MS_PER_DAY / 2};
    if (!node_check_map(node, keys, error) || !node_choice(node_get(node, "when"), whens, &when, error) ||
        !node_milli(node_get(node, "current_a"), 0, field_of(FIELD_CURRENT)->most, &parked->current_ma,
                    error) ||
        !node_duration(node_get(node, "after"), 0, MS_PER_DAY, &parked->after_ms, error) ||
        !node_milli(node_get(node, "radius_m"), 3 * RADIUS_LEAST_MM, RADIUS_MOST_MM, &parked->radius_mm,
                    error) ||
        !node_duration(node_get(node, "delay"), 0, MS_PER_DAY, &parked->delay_ms, error) ||
        !node_duration(node_get(node, "release_after"), MS_PER_MINUTE, 3650 * MS_PER_DAY,
                       &parked->release_after_ms, error) ||
        !node_choice(node_get(node, "severity"), severity_names, &severity, error))
        return false;
    parked->when = (enum parked_when)when;
    parked->severity = (enum severity)severity;
    return true;
}

static bool read_gpsd(const struct node *node, struct endpoint *gpsd, struct error *error)
{
    char text[PATH_SIZE] = "localhost";
    if (!node_text(node, text, sizeof text, error))
        return false;
    if (text[0] == '/')
        return node_mismatch(node, error, "gpsd's host:port; the receiver's device is given to gpsd itself");
    if (!endpoint_parse(text, GPSD_PORT, gpsd, error))
        return node_locate(node, error);
    return gpsd->port != 0 || node_mismatch(node, error, "host:port, with a port from 1 to 65535");
}

bool position_config_read(const struct node *node, struct position_settings *settings, struct error *error)
{
    static const char *const keys[] = {"enabled", "gpsd",   "interval",  "standing_interval",
                                       "timeout", "parked", "geofences", NULL};

    *settings = (struct position_settings){.enabled = node != NULL,
                                           .interval_ms = 10 * MS_PER_S,
                                           .standing_interval_ms = 15 * MS_PER_MINUTE,
                                           .timeout_ms = 10 * MS_PER_S};
    return node_check_map(node, keys, error) &&
           node_boolean(node_get(node, "enabled"), &settings->enabled, error) &&
           read_gpsd(node_get(node, "gpsd"), &settings->gpsd, error) &&
           node_duration(node_get(node, "interval"), 0, MS_PER_DAY, &settings->interval_ms, error) &&
           node_duration(node_get(node, "standing_interval"), 0, MS_PER_DAY, &settings->standing_interval_ms,
                         error) &&
           node_duration(node_get(node, "timeout"), MS_PER_S, 10 * MS_PER_MINUTE, &settings->timeout_ms,
                         error) &&
           read_parked(node_get(node, "parked"), &settings->parked, error) &&
           read_geofences(node_get(node, "geofences"), settings, error);
}
