#include "lib/alarm/harm.h"

#include "lib/alarm/rule.h"

#include <string.h>

#define CHARGE FLOW_BIT(FLOW_CHARGE)
#define DISCHARGE FLOW_BIT(FLOW_DISCHARGE)
#define BOTH (CHARGE | DISCHARGE)

static const struct harm {
    const char *name;
    unsigned flows;
    bool limit_of_board;
} harms[] = {
    {CELL_OVERVOLTAGE, CHARGE, true},
    {CELL_UNDERVOLTAGE, DISCHARGE, true},
    {PACK_OVERVOLTAGE, CHARGE, true},
    {PACK_UNDERVOLTAGE, DISCHARGE, true},
    {CHARGE_OVERCURRENT, CHARGE, true},
    {DISCHARGE_OVERCURRENT, DISCHARGE, true},
    {CHARGE_OVERTEMPERATURE, CHARGE, true},
    {CHARGE_UNDERTEMPERATURE, CHARGE, true},
    {DISCHARGE_OVERTEMPERATURE, DISCHARGE, true},
    {DISCHARGE_UNDERTEMPERATURE, DISCHARGE, true},
    {MOS_OVERTEMPERATURE, BOTH, true},
    {MOS_UNDERTEMPERATURE, BOTH, true},
    {AMBIENT_OVERTEMPERATURE, BOTH, true},
    {AMBIENT_UNDERTEMPERATURE, BOTH, true},
    {SOC_LOW, DISCHARGE, false},
    {PACK_LEFT_FLAT, DISCHARGE, false},
    /* These come of an action, and would hold it for ever. */
    {SOFTWARE_LOCK, 0, false},
    {ACTION_FAILED, 0, false},
    /* A silent pack takes no command, and the rest are no pack's own. */
    {PACK_OFFLINE, 0, false},
    {CONTACT_FAULT, 0, false},
    {PACK_MISSING, 0, false},
    {CURRENT_IMBALANCE, 0, false},
    {VOLTAGE_MISMATCH, 0, false},
    {SOC_DRIFT, 0, false},
    {CELL_COUNT_MISMATCH, 0, false},
};

static struct harm harm_of(const char *name)
{
    for (size_t i = 0; i < COUNT_OF(harms); i++)
        if (strcmp(harms[i].name, name) == 0)
            return harms[i];
    return (struct harm){name, BOTH, false};
}

unsigned harm_flows_cut_by_board(const char *name)
{
    struct harm harm = harm_of(name);
    return harm.limit_of_board ? harm.flows : 0;
}

unsigned harm_flows_to_stop(const char *name)
{
    return harm_of(name).flows;
}
