#include "protocols/actions.h"

#include "lib/change/param.h"
#include "lib/change/shutdown.h"
#include "lib/change/switch.h"
#include "protocols/upgrade/upgrade.h"

#include <string.h>

static const struct action *const actions[] = {
    &param_action,
    &switch_action,
    &shutdown_action,
    &upgrade_action,
};

const struct action *action_find(const char *name)
{
    for (size_t i = 0; i < COUNT_OF(actions); i++)
        if (strcmp(actions[i]->name, name) == 0)
            return actions[i];
    return NULL;
}
