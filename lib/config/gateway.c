/* The keys that describe the gateway itself. */
#include "lib/base/text.h"
#include "lib/config/loading.h"

#include <ctype.h>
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

bool section_state_dir(struct loading *loading, const struct node *node, struct error *error)
{
    text_copy(loading->config->state_dir, PATH_SIZE, CONFIG_DEFAULT_STATE_DIR);
    return node_path(node, loading->config->state_dir, error);
}
