/* The keys that describe the gateway itself. */
#include "lib/base/number.h"
#include "lib/base/text.h"
#include "lib/config/loading.h"

#include <ctype.h>
#include <grp.h>
#include <string.h>
#include <sys/un.h>
#include <sys/utsname.h>

void config_name_from_host(const char *host, char name[NAME_SIZE])
{
    while (*host && !isalnum((unsigned char)*host))
        host++;
    text_copy(name, NAME_SIZE, *host ? host : "gateway");
    for (char *at = name; *at; at++)
        if (!isalnum((unsigned char)*at) && !strchr("-_.", *at))
            *at = '-';
}

bool section_gateway(struct loading *loading, const struct node *node, struct error *error)
{
    struct utsname system;
    config_name_from_host(uname(&system) == 0 ? system.nodename : "", loading->config->gateway);
    return node_name(node, loading->config->gateway, error);
}

bool section_control_socket(struct loading *loading, const struct node *node, struct error *error)
{
    char *path = loading->config->control_socket;
    size_t longest = sizeof((struct sockaddr_un){0}.sun_path) - 1;
    text_copy(path, PATH_SIZE, CONFIG_DEFAULT_SOCKET);
    if (!node_path(node, path, error))
        return false;
    if (strlen(path) > longest)
        return node_failure(node, error, "a socket's path can have at most %zu bytes, and %s has %zu",
                            longest, path, strlen(path));
    return true;
}

/* Who may change packs, beside root and the daemon's own user. */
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

bool section_state_dir(struct loading *loading, const struct node *node, struct error *error)
{
    text_copy(loading->config->state_dir, PATH_SIZE, CONFIG_DEFAULT_STATE_DIR);
    return node_path(node, loading->config->state_dir, error);
}
