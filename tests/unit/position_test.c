#include "lib/position/journey.h"
#include "lib/position/mileage.h"
#include "lib/position/tracker.h"
#include "tests/support/test.h"

#include "lib/config/position.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

#define SUNDAY_NOON_MS INT64_C(1772366400000) /* 2026-03-01 */
#define METRES_A_DEGREE 111195.0              /* north, at 48 degrees */
#define DAY_S 86400

/* A gateway that moves along a meridian, with a fix a second. */
struct ride {
    struct position_settings settings;
    struct tracker *tracker;
    struct journey journey;
    json_t *saved, *record;
    struct moment now;
    double north_m;
    uint32_t seed;
    int records, raised, cleared;
    struct alarm alarm;
};

static void on_record(void *context, json_t *record, struct moment when)
{
    struct ride *ride = context;
    json_object_set_new(record, "time", json_time(when.wall_ms));
    journey_add(&ride->journey, record);
    json_decref(ride->record);
    ride->record = record;
    ride->records++;
}

static void on_alarm(void *context, const struct alarm *alarm, bool raised)
{
    struct ride *ride = context;
    ride->alarm = *alarm;
    ride->raised += raised;
    ride->cleared += !raised;
}

static void on_save(void *context, json_t *saved)
{
    struct ride *ride = context;
    json_decref(ride->saved);
    ride->saved = saved;
}

static bool read_settings(const char *yaml, struct position_settings *settings, struct error *error)
{
    struct node *root = node_parse("bmsd.yaml", chars(yaml), error);
    assert_ok(root, *error);
    bool read = position_config_read(root, settings, error);
    node_free(root);
    return read;
}

static void boot(struct ride *ride)
{
    if (ride->tracker)
        tracker_free(ride->tracker);
    ride->tracker = tracker_new(&ride->settings, ride->saved,
                                (struct tracker_outputs){on_record, on_alarm, on_save, ride});
}

static struct ride *ride_new(const char *yaml)
{
    struct ride *ride = xcalloc(1, sizeof *ride);
    struct error error;
    setenv("TZ", "UTC", 1);
    tzset();
    assert_ok(read_settings(yaml, &ride->settings, &error), error);
    ride->now.wall_ms = SUNDAY_NOON_MS;
    boot(ride);
    return ride;
}

static void ride_free(struct ride *ride)
{
    tracker_free(ride->tracker);
    journey_free(&ride->journey);
    json_decref(ride->saved);
    json_decref(ride->record);
    free(ride);
}

static struct place place_at(double latitude, double longitude)
{
    struct place place;
    assert_true(place_from_degrees(latitude, longitude, &place));
    return place;
}

static void pass(struct ride *ride, int64_t seconds)
{
    ride->now.mono_us += seconds * US_PER_S;
    ride->now.wall_ms += seconds * MS_PER_S;
}

static bool report(struct ride *ride, double off_m, double speed_m_s)
{
    struct fix fix = {.place = place_at(48 + (ride->north_m + off_m) / METRES_A_DEGREE, 11),
                      .receiver_ms = ride->now.wall_ms,
                      .altitude_mm = FIX_UNKNOWN,
                      .speed_mm_s = isnan(speed_m_s) ? FIX_UNKNOWN : llround(fabs(speed_m_s) * 1000),
                      .accuracy_mm = 10 * MM_PER_M};
    return tracker_take_fix(ride->tracker, &fix, ride->now);
}

static void go(struct ride *ride, int seconds, double speed_m_s)
{
    for (int i = 0; i < seconds; i++) {
        pass(ride, 1);
        ride->north_m += speed_m_s;
        assert_true(report(ride, 0, speed_m_s));
    }
}

/* From -1 to 1. */
static double noise(struct ride *ride)
{
    ride->seed = ride->seed * 1664525 + 1013904223;
    return (double)(ride->seed >> 8) / (1 << 23) - 1;
}

static int64_t metres(struct ride *ride, const char *key)
{
    json_t *described = tracker_describe(ride->tracker, ride->now);
    int64_t value = -1;
    assert_true(json_to_milli(json_object_get(described, key), &value));
    json_decref(described);
    return value;
}

TEST(a_day_of_standing_adds_no_mileage_and_few_records)
{
    struct ride *ride = ride_new("{}");
    go(ride, 1, 0);
    for (int i = 0; i < DAY_S; i++) {
        pass(ride, 1);
        double multipath_m = i % 3600 > 3580 ? 70 : 0;
        report(ride, 8 * sin(i / 300.0) + 5 * noise(ride) + multipath_m, multipath_m ? 0.2 : noise(ride));
    }
    assert_int_equal(metres(ride, "odometer_km"), 0);
    assert_int_equal(ride->raised, 0);
    assert_in_range(ride->records, 96, 160);
    assert_int_equal(ride->journey.leg_count, 1);
    ride_free(ride);
}

TEST(mileage_is_true_from_a_crawl_to_a_motorway)
{
    static const double speeds_m_s[] = {0.5, 1.5, 14, 40};
    for (size_t i = 0; i < COUNT_OF(speeds_m_s); i++) {
        struct ride *ride = ride_new("{}");
        go(ride, 10, 0);
        go(ride, (int)(10000 / speeds_m_s[i]), speeds_m_s[i]);
        go(ride, 100, 0);
        assert_in_range(metres(ride, "odometer_km"), 9900, 10010);
        ride_free(ride);
    }
}

TEST(receiver_that_gives_no_speed_still_counts_and_stops)
{
    struct ride *ride = ride_new("{}");
    for (int i = 0; i < 4000; i++) {
        pass(ride, 1);
        ride->north_m += i < 500 ? 10 : 0;
        report(ride, 4 * noise(ride), NAN);
    }
    assert_in_range(metres(ride, "odometer_km"), 4950, 5050);
    assert_true(json_is_false(json_object_get(ride->record, "moving")));
    ride_free(ride);
}

TEST(jump_is_ignored_and_a_lasting_one_is_no_mileage)
{
    struct ride *ride = ride_new("{}");
    go(ride, 101, 10);
    pass(ride, 1);
    assert_false(report(ride, 5000, 10));
    go(ride, 100, 10);
    assert_in_range(metres(ride, "odometer_km"), 1990, 2010);

    ride->north_m += 100000;
    for (int i = 1; i <= 5; i++) {
        pass(ride, 1);
        assert_int_equal(report(ride, 0, 0), i == 5);
    }
    assert_in_range(metres(ride, "odometer_km"), 1990, 2010);
    assert_true(json_real_value(json_object_get(ride->record, "latitude")) > 48.9);
    ride_free(ride);
}

TEST(repeated_fix_does_not_keep_a_position_live)
{
    struct ride *ride = ride_new("{}");
    go(ride, 1, 0);
    tracker_lose_fix(ride->tracker, ride->now);
    tracker_lose_fix(ride->tracker, ride->now);
    assert_false(report(ride, 0, 0));
    assert_int_equal(ride->records, 2);
    assert_string_equal(json_get_text(ride->record, "fix", ""), "none");
    assert_null(json_object_get(ride->record, "latitude"));
    assert_string_equal(json_get_text(json_object_get(ride->record, "last"), "time", ""),
                        "2026-03-01T12:00:01.000Z");
    ride_free(ride);
}

TEST(mileage_survives_a_restart_and_each_period_starts_anew)
{
    struct ride *ride = ride_new("{}");
    go(ride, 101, 10);
    tracker_lose_fix(ride->tracker, ride->now);
    boot(ride);
    ride->now.wall_ms -= 10 * DAY_S * MS_PER_S; /* a Pi boots in the past */
    assert_in_range(metres(ride, "day_km"), 990, 1001);
    ride->now.wall_ms += 11 * DAY_S * MS_PER_S;
    go(ride, 51, 10);
    assert_in_range(metres(ride, "day_km"), 490, 501);
    assert_in_range(metres(ride, "week_km"), 490, 501);
    assert_in_range(metres(ride, "month_km"), 1480, 1501);
    pass(ride, 31 * DAY_S);
    assert_int_equal(metres(ride, "month_km"), 0);
    assert_in_range(metres(ride, "odometer_km"), 1480, 1501);
    ride_free(ride);

    char label[PERIOD_LABEL_SIZE];
    assert_string_equal(period_label(PERIOD_WEEK, INT64_C(1798761600000), label),
                        "2026-W53"); /* 2027-01-01 */
}

#define YARD "{parked: {when: never}, geofences: [{name: yard, center: [48, 11], radius_m: 100, delay: 20s"

TEST(geofence_waits_its_delay_and_its_border_does_not_chatter)
{
    struct ride *ride = ride_new(YARD "}]}");
    go(ride, 21, 5);
    go(ride, 100, 0); /* 5 m outside, with 10 m of doubt */
    go(ride, 1, 10);
    go(ride, 19, 0);
    assert_int_equal(ride->raised, 0);
    go(ride, 1, 0);
    assert_int_equal(ride->raised, 1);
    assert_string_equal(ride->alarm.name, "geofence_yard");
    go(ride, 1, -10);
    go(ride, 100, 0);
    assert_int_equal(ride->cleared, 0);
    go(ride, 21, -5);
    assert_int_equal(ride->cleared, 1);
    ride_free(ride);
}

TEST(time_without_a_fix_counts_towards_no_delay)
{
    struct ride *ride = ride_new(YARD ", keep: outside}]}");
    go(ride, 10, 0);
    tracker_lose_fix(ride->tracker, ride->now);
    pass(ride, 3600);
    go(ride, 11, 0);
    assert_int_equal(ride->raised, 0);
    go(ride, 1, 0);
    assert_int_equal(ride->raised, 1);
    assert_contains(ride->alarm.detail, "inside the area");
    ride_free(ride);
}

TEST(polygon_may_be_concave_and_span_the_antimeridian)
{
    struct ride *ride = ride_new("geofences: [{name: a, polygon: [[-17, 179], [-17, -179], [-15, -179],"
                                 " [-16, 180], [-15, 179], [-17, 179]]}]");
    const struct area *area = &ride->settings.geofences[0].area;
    assert_int_equal(area_distance_mm(area, place_at(-16.5, 179.9)), 0);
    assert_int_equal(area_distance_mm(area, place_at(-16, -179.5)), 0);
    assert_int_equal(area_distance_mm(area, place_at(-16.5, -180)), 0);
    assert_true(area_distance_mm(area, place_at(-15.5, 180)) > 30000 * MM_PER_M);
    assert_true(area_distance_mm(area, place_at(-16.5, 0)) > 10000000 * MM_PER_M);
    assert_in_range(area_distance_mm(area, place_at(-17.001, -179.9)), 110000, 112000);
    assert_in_range(place_distance_mm(place_at(0, 179.9995), place_at(0, -179.9995)), 111000, 112000);
    assert_true(place_distance_mm(place_at(0, 0), place_at(0, 180)) > 19000000 * MM_PER_M);
    ride_free(ride);
}

TEST(vehicle_may_be_driven_away_but_not_towed)
{
    struct ride *ride = ride_new("{}");
    go(ride, 400, 0);
    assert_true(json_get_flag(ride->record, "parked"));
    tracker_take_current(ride->tracker, -40000);
    go(ride, 900, 10); /* downhill all the way */
    assert_int_equal(ride->raised, 0);

    go(ride, 100, 0);
    tracker_take_current(ride->tracker, 30000); /* charging */
    tracker_take_current(ride->tracker, -1500);
    go(ride, 45, 10);
    assert_int_equal(ride->raised, 1);
    assert_string_equal(ride->alarm.name, "moved_while_parked");
    assert_int_equal(ride->alarm.severity, SEVERITY_CRITICAL);

    tracker_take_current(ride->tracker, -40000); /* the thief drives on */
    go(ride, 600, 10);
    go(ride, DAY_S / 2 - 100, 0);
    assert_int_equal(ride->cleared, 0);
    go(ride, 200, 0);
    assert_int_equal(ride->cleared, 1);
    go(ride, 45, 10);
    assert_int_equal(ride->raised, 2);
    ride_free(ride);
}

TEST(cabinet_taken_while_switched_off_raises_the_alarm_once)
{
    struct ride *ride = ride_new("parked: {when: always}");
    go(ride, 400, 0);
    tracker_take_current(ride->tracker, -100000);
    ride->north_m = 50000;
    boot(ride);
    go(ride, 31, 0);
    assert_int_equal(ride->raised, 1);
    assert_contains(ride->alarm.detail, "parked at 48.00000, 11.00000");

    boot(ride);
    assert_true(tracker_adopt(ride->tracker, &ride->alarm));
    go(ride, 100, 0);
    assert_int_equal(ride->raised, 1);
    assert_int_equal(metres(ride, "odometer_km"), 0);

    ride->settings.parked.when = PARKED_NEVER;
    tracker_configure(ride->tracker, &ride->settings);
    assert_false(tracker_adopt(ride->tracker, &ride->alarm));
    ride_free(ride);
}

static void lose_fix_for(struct ride *ride, int seconds, double speed_m_s)
{
    tracker_lose_fix(ride->tracker, ride->now);
    pass(ride, seconds);
    ride->north_m += seconds * speed_m_s;
}

TEST(journey_has_its_stops_trips_and_gaps)
{
    struct ride *ride = ride_new("{}");
    go(ride, 600, 0);
    go(ride, 100, 10);
    go(ride, 30, 0);            /* a red light */
    lose_fix_for(ride, 50, 20); /* a tunnel */
    go(ride, 100, 20);
    go(ride, 600, 0);
    lose_fix_for(ride, 3600, 0);
    go(ride, 10, 0);
    go(ride, 100, 10);
    lose_fix_for(ride, 1000, 10);
    go(ride, 20, 10);

    static const enum leg_kind kinds[] = {LEG_STOP, LEG_TRIP, LEG_STOP, LEG_TRIP, LEG_GAP, LEG_TRIP};
    const struct leg *legs = ride->journey.legs;
    assert_int_equal(ride->journey.leg_count, COUNT_OF(kinds));
    for (size_t i = 0; i < COUNT_OF(kinds); i++)
        assert_int_equal(legs[i].kind, kinds[i]);
    assert_in_range(legs[1].distance_m, 3990, 4010);
    assert_int_equal(legs[1].top_speed_m_h, 72000);
    assert_in_range((legs[1].end_ms - legs[1].start_ms) / MS_PER_S, 270, 280);
    assert_in_range((legs[2].end_ms - legs[2].start_ms) / MS_PER_S, 4210, 4220);
    assert_in_range(legs[4].distance_m, 10000, 10150);
    ride_free(ride);
}

TEST(bad_settings_are_refused_with_their_cause)
{
    static const char *const cases[][2] = {
        {"gpsd: /dev/ttyACM0", "given to gpsd itself"},
        {"gpsd: 'host:0'", "from 1 to 65535"},
        {"geofences: [{name: a, center: [48, 11]}]", "\"center\" and \"radius_m\""},
        {"geofences: [{name: a, center: [151.2, -33.9], radius_m: 50}]", "comes first"},
        {"geofences: [{name: a, center: [48,1, 11,5], radius_m: 50}]", "with a decimal point"},
        {"geofences: [{name: a, center: [nan, 0x10], radius_m: 50}]", "with a decimal point"},
        {"geofences: [{name: a, center: [48.1N, 11.5W], radius_m: 50}]", "west negative"},
        {"geofences: [{name: a, polygon: [[0, 0], [1, 1]]}]", "at least 3"},
        {"geofences: [{name: a, polygon: [[0, 0], [1, 1], [2, 2]]}]", "enclose nothing"},
        {"geofences: [{name: a, polygon: [[0, 0], [1, 1], [0, 1], [1, 0]]}]", "corners 1 and 3 cross"},
        {"geofences: [{name: a, polygon: [[80, 0], [80, 120], [80, -120]]}]", "round the earth"},
        {"geofences: [&a {name: a, center: '48.1, 11.5', radius_m: 50}, *a]", "the same name"},
    };
    struct position_settings *settings = xcalloc(1, sizeof *settings);
    struct error error;
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        assert_false(read_settings(cases[i][0], settings, &error));
        assert_contains(error.message, "bmsd.yaml:1: ");
        assert_contains(error.message, cases[i][1]);
    }
    assert_true(position_config_read(NULL, settings, &error));
    assert_false(settings->enabled);
    assert_int_equal(settings->gpsd.port, 2947);
    free(settings);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_day_of_standing_adds_no_mileage_and_few_records),
        cmocka_unit_test(mileage_is_true_from_a_crawl_to_a_motorway),
        cmocka_unit_test(receiver_that_gives_no_speed_still_counts_and_stops),
        cmocka_unit_test(jump_is_ignored_and_a_lasting_one_is_no_mileage),
        cmocka_unit_test(repeated_fix_does_not_keep_a_position_live),
        cmocka_unit_test(mileage_survives_a_restart_and_each_period_starts_anew),
        cmocka_unit_test(geofence_waits_its_delay_and_its_border_does_not_chatter),
        cmocka_unit_test(time_without_a_fix_counts_towards_no_delay),
        cmocka_unit_test(polygon_may_be_concave_and_span_the_antimeridian),
        cmocka_unit_test(vehicle_may_be_driven_away_but_not_towed),
        cmocka_unit_test(cabinet_taken_while_switched_off_raises_the_alarm_once),
        cmocka_unit_test(journey_has_its_stops_trips_and_gaps),
        cmocka_unit_test(bad_settings_are_refused_with_their_cause),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
