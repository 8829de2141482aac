#include "lib/config/http.h"

#include "lib/base/text.h"

#include <arpa/inet.h>
#include <strings.h>

#define LOOPBACK "127.0.0.1"

static bool is_address(const char *host)
{
    struct in6_addr address;
    return inet_pton(AF_INET, host, &address) == 1 || inet_pton(AF_INET6, host, &address) == 1;
}

/* Names are refused: looking one up could block the event loop, and could open a network unawares. */
static bool read_listen(const struct node *node, struct endpoint *listen, struct error *error)
{
    char text[PATH_SIZE];
    if (!node)
        return true;
    if (!node_text(node, text, sizeof text, error))
        return false;
    if (!endpoint_parse(text, HTTP_DEFAULT_PORT, listen, error))
        return node_locate(node, error);
    if (strcasecmp(listen->host, "localhost") == 0)
        text_copy(listen->host, sizeof listen->host, LOOPBACK);
    if (!is_address(listen->host))
        return node_mismatch(
            node, error, "an IP address and a port, such as " LOOPBACK ":%d, or 0.0.0.0:%d for every network",
            HTTP_DEFAULT_PORT, HTTP_DEFAULT_PORT);
    return true;
}

bool http_config_read(const struct node *node, struct http_config *config, struct error *error)
{
    static const char *const keys[] = {"enabled", "listen", "position", NULL};
    *config = (struct http_config){.enabled = node != NULL, .listen = {LOOPBACK, HTTP_DEFAULT_PORT}};
    return node_check_map(node, keys, error) &&
           node_boolean(node_get(node, "enabled"), &config->enabled, error) &&
           read_listen(node_get(node, "listen"), &config->listen, error) &&
           node_boolean(node_get(node, "position"), &config->position, error);
}
