/* Every action. The daemon takes each as a command. */
#include "lib/change/action.h"
#include "lib/change/shutdown.h"
#include "lib/change/switch.h"

#include <string.h>

static const struct action *const actions[] = {
    &switch_action,
    &shutdown_action,
};

const struct action *action_find(const char *name)
{
    for (size_t i = 0; i < COUNT_OF(actions); i++)
        if (strcmp(actions[i]->name, name) == 0)
            return actions[i];
    return NULL;
}
