#include "lib/change/switch.h"

#include "cmd/bmsctl/change/change.h"

#include <string.h>

static bool is_either(const char *word, const char *one, const char *other)
{
    return strcmp(word, one) == 0 || strcmp(word, other) == 0;
}

static bool run(const struct invocation *invocation, struct error *error)
{
    struct change change = {.action = &switch_action};
    size_t next = 0;
    if (!change_take_pack(invocation, &next, &change.glob, error))
        return false;
    if (invocation->argument_count != next + 2)
        return failure(error, ERROR_INVALID, "usage: bmsctl switch %s charge|discharge on|off",
                       change.glob ? "PACK" : "--port PORT --protocol NAME");

    const char *side = argument_at(invocation, next), *state = argument_at(invocation, next + 1);
    if (!is_either(side, "charge", "discharge"))
        return failure(error, ERROR_INVALID, "\"%s\" is no switch: give charge or discharge", side);
    if (!is_either(state, "on", "off"))
        return failure(error, ERROR_INVALID, "\"%s\" is no state of a switch: give on or off", state);
    change.request = json_pack("{s:s, s:b}", "switch", side, "on", strcmp(state, "on") == 0);
    return change_run(invocation, &change, error);
}

const struct command switch_command = {
    .name = "switch",
    .usage = "PACK charge|discharge on|off",
    .summary = "turn charging or discharging on or off",
    .help = "Works the charge or discharge switch of every pack that matches PACK, which may be a glob, and "
            "confirms it from the pack's next status. It shows what it would do and asks first. \"on\" only "
            "lifts an earlier \"off\": it overrides no protection.\n\n"
            "  bmsctl switch 'rack-*' charge off\n"
            "  bmsctl switch --port /dev/ttyUSB0 --protocol jbd discharge on --yes",
    .options = {CHANGE_OPTIONS},
    .least_arguments = 2,
    .most_arguments = 3,
    .run = run,
};
