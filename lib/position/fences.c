#include "lib/position/fences.h"

#include "lib/base/text.h"

static bool latch_step(struct latch *latch, bool for_change, int64_t passed_ms, int64_t delay_ms)
{
    latch->waited_ms = for_change && latch->changing ? latch->waited_ms + passed_ms : 0;
    latch->changing = for_change;
    if (!for_change || latch->waited_ms < delay_ms)
        return false;
    *latch = (struct latch){.raised = !latch->raised};
    return true;
}

/* A fix that is outside by less than its own doubt is on neither side, so a border does not chatter. */
static bool judge_area(struct latch *latch, int64_t outside_mm, bool keep_out, const struct fix *fix,
                       int64_t passed_ms, int64_t delay_ms)
{
    bool changes_inside = keep_out != latch->raised;
    return latch_step(latch, changes_inside ? outside_mm <= 0 : outside_mm > fix_doubt_mm(fix), passed_ms,
                      delay_ms);
}

bool geofence_judge(const struct geofence *fence, struct latch *latch, const struct fix *fix,
                    int64_t passed_ms)
{
    return judge_area(latch, area_distance_mm(&fence->area, fix->place), fence->keep_out, fix, passed_ms,
                      fence->delay_ms);
}

void parking_take_current(const struct parked_settings *settings, struct parking *parking, int64_t current_ma)
{
    if (settings->when == PARKED_WHEN_IDLE && -current_ma > settings->current_ma && !parking->latch.raised)
        *parking = (struct parking){0};
}

static bool has_stood(const struct motion *motion, int64_t ms)
{
    return !motion->moving && motion->standing_ms >= ms;
}

bool parking_judge(const struct parked_settings *settings, struct parking *parking,
                   const struct motion *motion, int64_t passed_ms)
{
    const struct fix *fix = &motion->believed.fix;
    /* The place is kept for good, so it must not come from a fix that could lie outside its own circle. */
    bool can_park = settings->when != PARKED_NEVER && fix_doubt_mm(fix) <= settings->radius_mm;

    parking->unused_ms += passed_ms;
    if (!parking->armed) {
        parking->armed = can_park && parking->unused_ms >= settings->after_ms && !motion->moving;
        parking->place = fix->place;
        return false;
    }
    if (parking->latch.raised && can_park && has_stood(motion, settings->release_after_ms)) {
        *parking = (struct parking){.armed = true, .place = fix->place};
        return true;
    }
    return judge_area(&parking->latch, place_distance_mm(parking->place, fix->place) - settings->radius_mm,
                      false, fix, passed_ms, settings->delay_ms);
}

struct alarm geofence_alarm(const struct geofence *fence, bool raised, struct place place)
{
    struct alarm alarm = {.severity = fence->severity};
    char text[PLACE_TEXT_SIZE];
    text_copy(alarm.name, sizeof alarm.name, fence->alarm);
    text_append(alarm.detail, sizeof alarm.detail, "%s the area, at %s",
                raised == fence->keep_out ? "inside" : "outside", place_format(place, text));
    return alarm;
}

struct alarm parking_alarm(const struct parked_settings *settings, const struct parking *parking,
                           struct place place)
{
    struct alarm alarm = {.name = PARKED_ALARM, .severity = settings->severity};
    char parked[PLACE_TEXT_SIZE], now[PLACE_TEXT_SIZE];
    text_append(alarm.detail, sizeof alarm.detail, "parked at %s", place_format(parking->place, parked));
    if (parking->latch.raised)
        text_append(alarm.detail, sizeof alarm.detail, ", seen %lld m away at %s",
                    (long long)(place_distance_mm(parking->place, place) / MM_PER_M),
                    place_format(place, now));
    return alarm;
}
