#include "lib/alarm/rule.h"

#include <string.h>

#define ABOVE true
#define BELOW false

static const struct meaning meanings[] = {
    {CELL_OVERVOLTAGE, FIELD_CELL_MAX, ABOVE, 0, SEVERITY_CRITICAL},
    {CELL_UNDERVOLTAGE, FIELD_CELL_MIN, BELOW, 0, SEVERITY_CRITICAL},
    {PACK_OVERVOLTAGE, FIELD_VOLTAGE, ABOVE, 0, SEVERITY_CRITICAL},
    {PACK_UNDERVOLTAGE, FIELD_VOLTAGE, BELOW, 0, SEVERITY_CRITICAL},
    {CHARGE_OVERCURRENT, FIELD_CURRENT, ABOVE, 0, SEVERITY_CRITICAL},
    {DISCHARGE_OVERCURRENT, FIELD_CURRENT, BELOW, 0, SEVERITY_CRITICAL},
    {CHARGE_OVERTEMPERATURE, FIELD_TEMPERATURE_MAX, ABOVE, STATE_BIT(STATE_CHARGING), SEVERITY_CRITICAL},
    {CHARGE_UNDERTEMPERATURE, FIELD_TEMPERATURE_MIN, BELOW, STATE_BIT(STATE_CHARGING), SEVERITY_CRITICAL},
    {DISCHARGE_OVERTEMPERATURE, FIELD_TEMPERATURE_MAX, ABOVE, STATE_BIT(STATE_DISCHARGING),
     SEVERITY_CRITICAL},
    {DISCHARGE_UNDERTEMPERATURE, FIELD_TEMPERATURE_MIN, BELOW, STATE_BIT(STATE_DISCHARGING),
     SEVERITY_CRITICAL},
    {IDLE_OVERTEMPERATURE, FIELD_TEMPERATURE_MAX, ABOVE, STATE_BIT(STATE_IDLE), SEVERITY_WARNING},
    {MOS_OVERTEMPERATURE, FIELD_MOS_TEMPERATURE, ABOVE, 0, SEVERITY_CRITICAL},
    {MOS_UNDERTEMPERATURE, FIELD_MOS_TEMPERATURE, BELOW, 0, SEVERITY_CRITICAL},
    {AMBIENT_OVERTEMPERATURE, FIELD_AMBIENT_TEMPERATURE, ABOVE, 0, SEVERITY_CRITICAL},
    {AMBIENT_UNDERTEMPERATURE, FIELD_AMBIENT_TEMPERATURE, BELOW, 0, SEVERITY_CRITICAL},
    {CELL_IMBALANCE, FIELD_CELL_SPREAD, ABOVE, 0, SEVERITY_WARNING},
    {SOC_LOW, FIELD_SOC, BELOW, 0, SEVERITY_WARNING},
    {PACK_MISSING, FIELD_PACKS_MISSING, ABOVE, 0, SEVERITY_WARNING},
    {CURRENT_IMBALANCE, FIELD_CURRENT_DEVIATION, ABOVE, 0, SEVERITY_WARNING},
    {VOLTAGE_MISMATCH, FIELD_VOLTAGE_DEVIATION, ABOVE, 0, SEVERITY_WARNING},
    {SOC_DRIFT, FIELD_SOC_DEVIATION, ABOVE, 0, SEVERITY_WARNING},
    {CELL_COUNT_MISMATCH, FIELD_CELL_COUNT_DEVIATION, ABOVE, 0, SEVERITY_CRITICAL},
};

const struct meaning *meaning_find(const char *name)
{
    for (size_t i = 0; i < COUNT_OF(meanings); i++)
        if (strcmp(meanings[i].name, name) == 0)
            return &meanings[i];
    return NULL;
}

bool rule_is_check(const struct rule *rule, const char *name)
{
    return rule->kind == RULE_CHECK && rule->enabled && strcmp(rule->name, name) == 0;
}

static int64_t scaled(struct threshold threshold, size_t cells)
{
    return threshold.per_cell ? threshold.value * (int64_t)cells : threshold.value;
}

int64_t rule_limit(const struct rule *rule, size_t cells)
{
    return scaled(rule->limit, cells);
}

static int64_t rule_release(const struct rule *rule, size_t cells)
{
    return scaled(rule->release.given ? rule->release : rule->limit, cells);
}

bool rule_is_past(const struct rule *rule, int64_t value, size_t cells)
{
    int64_t limit = rule_limit(rule, cells);
    if (value == limit)
        return rule->inclusive;
    return rule->above ? value > limit : value < limit;
}

bool rule_is_back(const struct rule *rule, int64_t value, size_t cells)
{
    int64_t release = rule_release(rule, cells);
    return !rule_is_past(rule, value, cells) && (rule->above ? value <= release : value >= release);
}
