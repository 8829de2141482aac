/* Distance in all, and in the present day, week and month of local time. Zeroed, it is all 0. */
#pragma once

#include "lib/base/json.h"

enum period {
    PERIOD_DAY,
    PERIOD_WEEK,
    PERIOD_MONTH,
    PERIOD_COUNT
};

#define PERIOD_LABEL_SIZE 16

struct mileage {
    int64_t total_mm;
    struct {
        char label[PERIOD_LABEL_SIZE];
        int64_t mm;
    } periods[PERIOD_COUNT];
};

/* "day", "week" or "month". */
const char *period_name(enum period period);
/* "2026-03-01", "2026-W09" (ISO 8601: from Monday) or "2026-03". Returns `label`. */
const char *period_label(enum period period, int64_t wall_ms, char label[PERIOD_LABEL_SIZE]);

/* A period begins anew when the date has passed it, but not when a clock has fallen back behind it. */
void mileage_add(struct mileage *mileage, int64_t mm, int64_t wall_ms);
/* Adds "odometer_km", "day_km", "week_km" and "month_km". */
void mileage_add_to_json(const struct mileage *mileage, json_t *object);

/* For keeping it across a restart. What `saved` lacks is 0. */
json_t *mileage_save(const struct mileage *mileage);
void mileage_restore(struct mileage *mileage, const json_t *saved);
