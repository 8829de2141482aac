#include "lib/position/tracker.h"

#include "lib/base/text.h"
#include "lib/position/fences.h"
#include "lib/position/mileage.h"

#include <stdlib.h>
#include <string.h>

#define SAVED_VERSION 1
#define FULL_TURN_MDEG 360000
/* A bend gets a record of its own, or the track would cut the corner. */
#define BEND_MDEG 30000
#define BEND_LEAST_MM (20 * MM_PER_M)

struct tracker {
    struct position_settings settings;
    struct tracker_outputs outputs;
    struct motion motion;
    struct mileage mileage;
    struct parking parking;
    struct latch fences[GEOFENCES_MAX];
    bool live, loss_recorded;
    json_t *last; /* the place and time of the last fix, also of an earlier run; or NULL */
    struct timed_fix recorded;
};

struct tracker *tracker_new(const struct position_settings *settings, const json_t *saved,
                            struct tracker_outputs outputs)
{
    struct tracker *tracker = xcalloc(1, sizeof *tracker);
    tracker->outputs = outputs;
    if (json_get_integer(saved, "version") == SAVED_VERSION) {
        mileage_restore(&tracker->mileage, json_object_get(saved, "mileage"));
        tracker->parking.armed = place_from_json(json_object_get(saved, "parked"), &tracker->parking.place);
        tracker->last = json_deep_copy(json_object_get(saved, "last"));
    }
    tracker_configure(tracker, settings);
    return tracker;
}

void tracker_free(struct tracker *tracker)
{
    json_decref(tracker->last);
    free(tracker);
}

static void save(const struct tracker *tracker)
{
    const struct parking *parking = &tracker->parking;
    tracker->outputs.save(tracker->outputs.context,
                          json_pack("{si so so* so*}", "version", SAVED_VERSION, "mileage",
                                    mileage_save(&tracker->mileage), "parked",
                                    parking->armed ? place_add_to_json(parking->place, json_object()) : NULL,
                                    "last", json_deep_copy(tracker->last)));
}

static struct latch *find_fence(struct tracker *tracker, const char *alarm, enum severity severity)
{
    for (size_t i = 0; i < tracker->settings.geofence_count; i++) {
        const struct geofence *fence = &tracker->settings.geofences[i];
        if (strcmp(fence->alarm, alarm) == 0 && fence->severity == severity)
            return &tracker->fences[i];
    }
    return NULL;
}

void tracker_configure(struct tracker *tracker, const struct position_settings *settings)
{
    struct latch fences[GEOFENCES_MAX] = {0};
    for (size_t i = 0; i < settings->geofence_count; i++) {
        const struct latch *old =
            find_fence(tracker, settings->geofences[i].alarm, settings->geofences[i].severity);
        if (old)
            fences[i] = *old;
    }
    memcpy(tracker->fences, fences, sizeof fences);
    if (settings->parked.severity != tracker->settings.parked.severity)
        tracker->parking.latch = (struct latch){0};
    tracker->settings = *settings;
    if (settings->parked.when == PARKED_NEVER && tracker->parking.armed) {
        tracker->parking = (struct parking){0};
        save(tracker);
    }
}

bool tracker_owns(const struct alarm *alarm)
{
    return strcmp(alarm->name, PARKED_ALARM) == 0 || text_starts_with(alarm->name, GEOFENCE_ALARM_PREFIX);
}

bool tracker_adopt(struct tracker *tracker, const struct alarm *alarm)
{
    struct latch *latch = find_fence(tracker, alarm->name, alarm->severity);
    if (strcmp(alarm->name, PARKED_ALARM) == 0 && tracker->parking.armed &&
        alarm->severity == tracker->settings.parked.severity)
        latch = &tracker->parking.latch;
    if (latch)
        latch->raised = true;
    return latch != NULL;
}

json_t *tracker_describe(struct tracker *tracker, struct moment now)
{
    const struct motion *motion = &tracker->motion;
    json_t *record = json_object();
    if (tracker->live) {
        fix_add_to_json(&motion->believed.fix, record);
        json_object_set_new(record, "moving", json_boolean(motion->moving));
        if (!motion->moving)
            json_object_set_new(record, "standing_s", json_integer(motion->standing_ms / MS_PER_S));
    } else {
        json_object_set_new(record, "fix", json_string("none"));
        if (tracker->last)
            json_object_set_new(record, "last", json_deep_copy(tracker->last));
    }
    json_object_set_new(record, "parked", json_boolean(tracker->parking.armed));
    mileage_add(&tracker->mileage, 0, now.wall_ms);
    mileage_add_to_json(&tracker->mileage, record);
    return record;
}

static void record(struct tracker *tracker, struct moment when)
{
    tracker->recorded = tracker->motion.believed;
    save(tracker);
    tracker->outputs.record(tracker->outputs.context, tracker_describe(tracker, when), when);
}

static void announce(const struct tracker *tracker, struct alarm alarm, bool raised)
{
    save(tracker);
    tracker->outputs.alarm(tracker->outputs.context, &alarm, raised);
}

/* True if an alarm has changed. */
static bool judge(struct tracker *tracker, const struct fix *fix, int64_t passed_ms)
{
    const struct position_settings *settings = &tracker->settings;
    bool changed = parking_judge(&settings->parked, &tracker->parking, &tracker->motion, passed_ms);
    if (changed)
        announce(tracker, parking_alarm(&settings->parked, &tracker->parking, fix->place),
                 tracker->parking.latch.raised);
    for (size_t i = 0; i < settings->geofence_count; i++) {
        struct latch *latch = &tracker->fences[i];
        if (geofence_judge(&settings->geofences[i], latch, fix, passed_ms)) {
            announce(tracker, geofence_alarm(&settings->geofences[i], latch->raised, fix->place),
                     latch->raised);
            changed = true;
        }
    }
    return changed;
}

static bool has_turned(const struct fix *from, const struct fix *to)
{
    if (from->heading_mdeg == FIX_UNKNOWN || to->heading_mdeg == FIX_UNKNOWN)
        return false;
    int64_t angle = llabs(to->heading_mdeg - from->heading_mdeg) % FULL_TURN_MDEG;
    return MIN(angle, FULL_TURN_MDEG - angle) >= BEND_MDEG &&
           place_distance_mm(from->place, to->place) >= BEND_LEAST_MM;
}

static bool record_is_due(const struct tracker *tracker)
{
    const struct timed_fix *now = &tracker->motion.believed;
    int64_t age_ms = (now->mono_us - tracker->recorded.mono_us) / US_PER_MS;
    if (!tracker->motion.moving)
        return age_ms >= tracker->settings.standing_interval_ms;
    return age_ms >= tracker->settings.interval_ms || has_turned(&tracker->recorded.fix, &now->fix);
}

/* gpsd may report one fix several times, and a receiver that hangs repeats its last. */
static bool is_repeated(const struct motion *motion, const struct fix *fix)
{
    const struct timed_fix *latest = motion->doubted_count ? &motion->doubted : &motion->believed;
    return motion->started && fix->receiver_ms != FIX_UNKNOWN && fix->receiver_ms == latest->fix.receiver_ms;
}

bool tracker_take_fix(struct tracker *tracker, const struct fix *fix, struct moment when)
{
    const struct motion before = tracker->motion;
    bool was_live = tracker->live, was_parked = tracker->parking.armed;
    int64_t travelled_mm = 0;
    if (is_repeated(&before, fix) || !motion_take(&tracker->motion, fix, when.mono_us, &travelled_mm))
        return false;

    tracker->live = true;
    tracker->loss_recorded = false;
    json_decref(tracker->last);
    tracker->last = place_add_to_json(fix->place, json_pack("{so}", "time", json_time(when.wall_ms)));
    /* Both clocks err towards the past: a Pi's before NTP, and a receiver's after its week number wraps. */
    mileage_add(&tracker->mileage, travelled_mm, MAX(when.wall_ms, fix->receiver_ms));

    bool alarmed = judge(tracker, fix, was_live ? (when.mono_us - before.believed.mono_us) / US_PER_MS : 0);
    bool relocated = before.doubted_count && tracker->motion.standing_ms == 0 && !tracker->motion.moving;
    if (alarmed || relocated || !was_live || was_parked != tracker->parking.armed ||
        before.moving != tracker->motion.moving || record_is_due(tracker))
        record(tracker, when);
    return true;
}

void tracker_lose_fix(struct tracker *tracker, struct moment when)
{
    tracker->live = false;
    if (!tracker->loss_recorded)
        record(tracker, when);
    tracker->loss_recorded = true;
}

void tracker_take_current(struct tracker *tracker, int64_t current_ma)
{
    bool was_parked = tracker->parking.armed;
    parking_take_current(&tracker->settings.parked, &tracker->parking, current_ma);
    if (was_parked != tracker->parking.armed)
        save(tracker);
}
