#include "lib/model/condition.h"

#include "lib/base/text.h"

#include <pthread.h>
#include <string.h>

const char *const condition_names[] = {
    CELL_OVERVOLTAGE,
    CELL_UNDERVOLTAGE,
    PACK_OVERVOLTAGE,
    PACK_UNDERVOLTAGE,
    CHARGE_OVERCURRENT,
    DISCHARGE_OVERCURRENT,
    SHORT_CIRCUIT,
    CHARGE_OVERTEMPERATURE,
    CHARGE_UNDERTEMPERATURE,
    DISCHARGE_OVERTEMPERATURE,
    DISCHARGE_UNDERTEMPERATURE,
    MOS_OVERTEMPERATURE,
    MOS_UNDERTEMPERATURE,
    AMBIENT_OVERTEMPERATURE,
    AMBIENT_UNDERTEMPERATURE,
    CELL_IMBALANCE,
    SOC_LOW,
    REVERSE_POLARITY,
    SENSOR_FAULT,
    FRONTEND_FAULT,
    SWITCH_FAULT,
    SOFTWARE_LOCK,
    NULL,
};

bool conditions_has(const struct conditions *set, const char *name)
{
    for (size_t i = 0; i < set->count; i++)
        if (strcmp(set->names[i], name) == 0)
            return true;
    return false;
}

void conditions_add(struct conditions *set, const char *name)
{
    if (set->count < CONDITIONS_MAX && !conditions_has(set, name))
        set->names[set->count++] = name;
}

void conditions_add_bits(struct conditions *set, uint32_t bits, const char *const names[], size_t count)
{
    for (size_t bit = 0; bit < count && bit < 32; bit++)
        if (names[bit] && (bits >> bit & 1))
            conditions_add(set, names[bit]);
}

uint32_t conditions_to_bits(const struct conditions *set, const char *const names[], size_t count)
{
    struct conditions done = {0};
    uint32_t bits = 0;
    for (size_t bit = 0; bit < count && bit < 32; bit++) {
        if (names[bit] && conditions_has(set, names[bit]) && !conditions_has(&done, names[bit])) {
            conditions_add(&done, names[bit]);
            bits |= UINT32_C(1) << bit;
        }
    }
    return bits;
}

const char *condition_intern(const char *name)
{
    static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
    static const char *interned[1024];

    if (!name_is_valid(name))
        return NULL;
    const char *found = NULL;
    pthread_mutex_lock(&lock);
    for (size_t i = 0; i < COUNT_OF(interned) && !found; i++) {
        if (!interned[i])
            interned[i] = xstrdup(name);
        if (strcmp(interned[i], name) == 0)
            found = interned[i];
    }
    pthread_mutex_unlock(&lock);
    return found;
}
