#include "lib/position/mileage.h"

#include "lib/base/clock.h"
#include "lib/base/text.h"
#include "lib/position/place.h"

#include <string.h>
#include <time.h>

static const struct {
    const char *name, *key;
} periods[PERIOD_COUNT] = {
    [PERIOD_DAY] = {"day", "day_km"},
    [PERIOD_WEEK] = {"week", "week_km"},
    [PERIOD_MONTH] = {"month", "month_km"},
};

const char *period_name(enum period period)
{
    return periods[period].name;
}

const char *period_label(enum period period, int64_t wall_ms, char label[PERIOD_LABEL_SIZE])
{
    time_t seconds = (time_t)(wall_ms / MS_PER_S);
    struct tm parts = {0};
    localtime_r(&seconds, &parts);
    if (period == PERIOD_DAY)
        strftime(label, PERIOD_LABEL_SIZE, "%Y-%m-%d", &parts);
    else if (period == PERIOD_WEEK)
        strftime(label, PERIOD_LABEL_SIZE, "%G-W%V", &parts);
    else
        strftime(label, PERIOD_LABEL_SIZE, "%Y-%m", &parts);
    return label;
}

/* A date that was far in the future must not stop the calendar until it comes round. */
#define SET_BACK_MOST_MS (366 * MS_PER_DAY)

void mileage_add(struct mileage *mileage, int64_t mm, int64_t wall_ms)
{
    mileage->total_mm += mm;
    for (enum period period = 0; period < PERIOD_COUNT; period++) {
        char *kept = mileage->periods[period].label, now[PERIOD_LABEL_SIZE], horizon[PERIOD_LABEL_SIZE];
        if (strcmp(period_label(period, wall_ms, now), kept) > 0 ||
            (mm > 0 && strcmp(period_label(period, wall_ms + SET_BACK_MOST_MS, horizon), kept) < 0)) {
            text_copy(kept, PERIOD_LABEL_SIZE, now);
            mileage->periods[period].mm = 0;
        }
        mileage->periods[period].mm += mm;
    }
}

void mileage_add_to_json(const struct mileage *mileage, json_t *object)
{
    json_object_set_new(object, "odometer_km", json_milli(mileage->total_mm / MM_PER_M));
    for (enum period period = 0; period < PERIOD_COUNT; period++)
        json_object_set_new(object, periods[period].key, json_milli(mileage->periods[period].mm / MM_PER_M));
}

json_t *mileage_save(const struct mileage *mileage)
{
    json_t *saved = json_pack("{sI}", "mm", (json_int_t)mileage->total_mm);
    for (enum period period = 0; period < PERIOD_COUNT; period++)
        json_object_set_new(saved, period_name(period),
                            json_pack("{ss sI}", "label", mileage->periods[period].label, "mm",
                                      (json_int_t)mileage->periods[period].mm));
    return saved;
}

void mileage_restore(struct mileage *mileage, const json_t *saved)
{
    mileage->total_mm = json_get_integer(saved, "mm");
    for (enum period period = 0; period < PERIOD_COUNT; period++) {
        const json_t *part = json_object_get(saved, period_name(period));
        text_copy(mileage->periods[period].label, PERIOD_LABEL_SIZE, json_get_text(part, "label", ""));
        mileage->periods[period].mm = json_get_integer(part, "mm");
    }
}
