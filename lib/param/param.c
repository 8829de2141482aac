#include "lib/param/param.h"

#include "lib/base/text.h"

#include <string.h>

struct param *param_set_add(struct param_set *set, const char *name)
{
    if (set->count == PARAMS_MAX)
        return NULL;
    struct param *param = &set->at[set->count++];
    *param = (struct param){0};
    text_copy(param->name, sizeof param->name, name);
    return param;
}

const struct param *param_set_find(const struct param_set *set, const char *name)
{
    for (size_t i = 0; i < set->count; i++)
        if (strcmp(set->at[i].name, name) == 0)
            return &set->at[i];
    return NULL;
}
