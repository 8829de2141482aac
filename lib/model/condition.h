/*
 * What a board says is wrong.
 * A vendor's flag that fits none of these names keeps a descriptive one of its own.
 */
#pragma once

#include "lib/base/base.h"

#define CELL_OVERVOLTAGE "cell_overvoltage"
#define CELL_UNDERVOLTAGE "cell_undervoltage"
#define PACK_OVERVOLTAGE "pack_overvoltage"
#define PACK_UNDERVOLTAGE "pack_undervoltage"
#define CHARGE_OVERCURRENT "charge_overcurrent"
#define DISCHARGE_OVERCURRENT "discharge_overcurrent"
#define SHORT_CIRCUIT "short_circuit"
#define CHARGE_OVERTEMPERATURE "charge_overtemperature"
#define CHARGE_UNDERTEMPERATURE "charge_undertemperature"
#define DISCHARGE_OVERTEMPERATURE "discharge_overtemperature"
#define DISCHARGE_UNDERTEMPERATURE "discharge_undertemperature"
#define MOS_OVERTEMPERATURE "mos_overtemperature"
#define MOS_UNDERTEMPERATURE "mos_undertemperature"
#define AMBIENT_OVERTEMPERATURE "ambient_overtemperature"
#define AMBIENT_UNDERTEMPERATURE "ambient_undertemperature"
#define CELL_IMBALANCE "cell_imbalance"
#define SOC_LOW "soc_low"
#define REVERSE_POLARITY "reverse_polarity"
#define SENSOR_FAULT "sensor_fault"
#define FRONTEND_FAULT "frontend_fault"
#define SWITCH_FAULT "switch_fault"
#define SOFTWARE_LOCK "software_lock"

#define CONDITIONS_MAX 48

/* A set of names. They are not copied, so each is a literal or comes from condition_intern(). */
struct conditions {
    size_t count;
    const char *names[CONDITIONS_MAX];
};

void conditions_add(struct conditions *set, const char *name);
bool conditions_has(const struct conditions *set, const char *name);

/* `names[n]` is the condition of bit n, or NULL for a bit to ignore. */
void conditions_add_bits(struct conditions *set, uint32_t bits, const char *const names[], size_t count);
/* The reverse, for simulated boards: the first bit of each name that is in the set. */
uint32_t conditions_to_bits(const struct conditions *set, const char *const names[], size_t count);

/* The names above, NULL-terminated. */
extern const char *const condition_names[];

/*
 * A copy that lasts for ever, of a name read from a file. NULL if it is no valid name, or after 1,024 others.
 */
const char *condition_intern(const char *name);
