#include "cmd/bmsctl/track/gpx.h"

#include "lib/base/clock.h"
#include "lib/base/number.h"

#include <stdio.h>

static void open_point(const char *element, struct place place)
{
    /* The schema allows -180 but not 180. */
    int32_t longitude_e7 =
        place.longitude_e7 == 180 * E7_PER_DEGREE ? -place.longitude_e7 : place.longitude_e7;
    printf("<%s lat=\"%.7f\" lon=\"%.7f\">", element, degrees_of(place.latitude_e7),
           degrees_of(longitude_e7));
}

static void print_stop(const struct leg *stop)
{
    char time[TIME_TEXT_SIZE], length[TIME_TEXT_SIZE];
    open_point("wpt", stop->from);
    printf("<time>%s</time><name>Stop, %s</name></wpt>\n", time_format(stop->start_ms, time),
           duration_format(stop->end_ms - stop->start_ms, length));
}

static void print_waypoint(const struct waypoint *point)
{
    char time[TIME_TEXT_SIZE], number[NUMBER_TEXT_SIZE];
    open_point("trkpt", point->place);
    if (point->altitude_mm != FIX_UNKNOWN)
        printf("<ele>%s</ele>", milli_format(point->altitude_mm, 1, number));
    printf("<time>%s</time></trkpt>\n", time_format(point->wall_ms, time));
}

void track_print_gpx(const struct journey *journey)
{
    puts("<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n"
         "<gpx version=\"1.1\" creator=\"bmsctl " BMSD_VERSION
         "\" xmlns=\"http://www.topografix.com/GPX/1/1\">");
    for (size_t i = 0; i < journey->leg_count; i++)
        if (journey->legs[i].kind == LEG_STOP)
            print_stop(&journey->legs[i]);
    puts("<trk><trkseg>");
    for (size_t i = 0; i < journey->waypoint_count; i++) {
        if (i > 0 && journey->waypoints[i].after_loss)
            puts("</trkseg><trkseg>");
        print_waypoint(&journey->waypoints[i]);
    }
    puts("</trkseg></trk>\n</gpx>");
}
