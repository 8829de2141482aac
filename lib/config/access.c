#include "lib/config/access.h"

#include "lib/base/number.h"

#include <grp.h>

bool section_control_group(struct loading *loading, const struct node *node, struct error *error)
{
    struct config *config = loading->config;
    if (!node)
        return true;
    if (!node_text(node, config->control_group, sizeof config->control_group, error))
        return false;

    const struct group *group = getgrnam(config->control_group);
    int64_t number = 0;
    if (group) {
        config->control_gid = group->gr_gid;
    } else if (integer_parse(config->control_group, &number) && number >= 0 && number < UINT32_MAX) {
        config->control_gid = (gid_t)number;
    } else {
        /* Not an error: a group that was removed must not keep the packs from being watched. */
        loading_warn(loading, node,
                     "there is no group \"%s\" on this machine, so only root and bmsd's own user may change "
                     "packs; make it with groupadd, and reload",
                     config->control_group);
        config->control_group[0] = '\0';
    }
    return true;
}
