#include "lib/position/motion.h"

#define SLOWEST_MM_S 550   /* 2 km/h: a receiver at rest reports less, nearly always */
#define FASTEST_MM_S 85000 /* 306 km/h */
#define SPEED_SLACK_MM_S 10000
#define SPEED_HOLDS_MS (10 * MS_PER_S)
#define JUMP_LEAST_MM (30 * MM_PER_M)
#define WANDER_LEAST_MM (25 * MM_PER_M)
#define STEP_MM (10 * MM_PER_M)
/* With no speed to show for it, a departure must be this many times wider than a receiver wanders. */
#define CRAWL_FACTOR 5
#define STOP_AFTER_MS (60 * MS_PER_S)
#define FIXES_TO_DEPART 3
#define FIXES_TO_BELIEVE 5

/* By the receiver's clock while it is plausible, since fixes may reach us in bursts. */
static int64_t elapsed_ms(const struct timed_fix *from, const struct timed_fix *to)
{
    int64_t ours_ms = (to->mono_us - from->mono_us) / US_PER_MS;
    if (from->fix.receiver_ms == FIX_UNKNOWN || to->fix.receiver_ms == FIX_UNKNOWN)
        return ours_ms;
    int64_t its_ms = to->fix.receiver_ms - from->fix.receiver_ms;
    return its_ms > 0 && its_ms <= ours_ms + STOP_AFTER_MS ? its_ms : ours_ms;
}

/* A receiver measures speed by the Doppler shift, so its speed does not jump with its position. */
static bool within_reach(const struct timed_fix *from, const struct timed_fix *to)
{
    int64_t ms = elapsed_ms(from, to), speed_mm_s = FASTEST_MM_S;
    if (ms <= SPEED_HOLDS_MS && from->fix.speed_mm_s != FIX_UNKNOWN && to->fix.speed_mm_s != FIX_UNKNOWN)
        speed_mm_s = MIN(speed_mm_s, MAX(from->fix.speed_mm_s, to->fix.speed_mm_s)) + SPEED_SLACK_MM_S;
    return place_distance_mm(from->fix.place, to->fix.place) <= speed_mm_s * ms / MS_PER_S + JUMP_LEAST_MM;
}

static void start_at(struct motion *motion, const struct timed_fix *now)
{
    *motion = (struct motion){
        .started = true, .believed = *now, .counted = now->fix.place, .reached = now->fix.place};
}

/* If the receiver insists, it was the earlier place that was wrong. The leap is no mileage either way. */
static bool doubt(struct motion *motion, const struct timed_fix *now)
{
    bool agrees = motion->doubted_count && within_reach(&motion->doubted, now);
    motion->doubted_count = agrees ? motion->doubted_count + 1 : 1;
    motion->doubted = *now;
    if (motion->doubted_count < FIXES_TO_BELIEVE)
        return false;
    start_at(motion, now);
    return true;
}

static int64_t wander_mm(const struct fix *fix)
{
    int64_t twice_mm = 2 * fix_doubt_mm(fix);
    return MAX(twice_mm, WANDER_LEAST_MM);
}

static bool has_speed(const struct fix *fix)
{
    return fix->speed_mm_s != FIX_UNKNOWN && fix->speed_mm_s >= SLOWEST_MM_S;
}

static int64_t count_up_to(struct motion *motion, struct place place)
{
    int64_t mm = place_distance_mm(motion->counted, place);
    motion->counted = place;
    return mm;
}

static int64_t stand(struct motion *motion, const struct fix *fix)
{
    int64_t needed_mm = wander_mm(fix) * (has_speed(fix) ? 1 : CRAWL_FACTOR);
    bool leaving = place_distance_mm(motion->reached, fix->place) > needed_mm;
    motion->leaving_count = leaving ? motion->leaving_count + 1 : 0;
    if (motion->leaving_count < FIXES_TO_DEPART)
        return 0;
    motion->moving = true;
    motion->leaving_count = 0;
    motion->standing_ms = 0;
    motion->reached = fix->place;
    return count_up_to(motion, fix->place);
}

static int64_t travel(struct motion *motion, const struct fix *fix)
{
    if (place_distance_mm(motion->reached, fix->place) > wander_mm(fix)) {
        motion->reached = fix->place;
        motion->standing_ms = 0;
    }
    if (motion->standing_ms >= STOP_AFTER_MS) {
        motion->moving = false;
        motion->reached = fix->place;
        return count_up_to(motion, fix->place);
    }
    int64_t step_mm = has_speed(fix) ? STEP_MM : wander_mm(fix);
    return place_distance_mm(motion->counted, fix->place) >= step_mm ? count_up_to(motion, fix->place) : 0;
}

bool motion_take(struct motion *motion, const struct fix *fix, int64_t mono_us, int64_t *travelled_mm)
{
    struct timed_fix now = {*fix, mono_us};
    *travelled_mm = 0;
    if (!motion->started) {
        start_at(motion, &now);
        return true;
    }
    if (!within_reach(&motion->believed, &now))
        return doubt(motion, &now);

    motion->standing_ms += elapsed_ms(&motion->believed, &now);
    motion->believed = now;
    motion->doubted_count = 0;
    *travelled_mm = motion->moving ? travel(motion, fix) : stand(motion, fix);
    return true;
}
