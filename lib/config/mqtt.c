#include "lib/config/mqtt.h"

#include "lib/base/clock.h"
#include "lib/fleet/command.h"

#include <mosquitto.h>
#include <stdio.h>
#include <string.h>
#include <strings.h>

#define PUBLISH_INTERVAL_MAX_MS MS_PER_DAY

/* A text that goes on the wire, where MQTT forbids control characters. */
static bool read_wire_text(const struct node *node, char *text, size_t size, struct error *error)
{
    if (!node)
        return true;
    if (!node_text(node, text, size, error))
        return false;
    if (!text[0])
        return node_failure(node, error, "\"%s\" is empty: give it a value or leave it out", node->key);
    if (mosquitto_validate_utf8(text, (int)strlen(text)) != MOSQ_ERR_SUCCESS)
        return node_failure(node, error, "\"%s\" holds a character that MQTT does not allow", node->key);
    return true;
}

static bool read_host(const struct node *node, struct mqtt_settings *broker, struct error *error)
{
    if (!read_wire_text(node, broker->host, sizeof broker->host, error))
        return false;
    /* An IPv6 address has two colons or more. */
    const char *colon = strchr(broker->host, ':');
    if (strpbrk(broker->host, "/@[] ") || (colon && !strchr(colon + 1, ':')))
        return node_failure(node, error,
                            "host \"%s\" must be a bare name or address; \"port\", \"tls\" and \"username\" "
                            "are keys of their own",
                            broker->host);
    return true;
}

bool mqtt_prefix_tidy(char *prefix, struct error *error)
{
    size_t length = strlen(prefix);
    if (strpbrk(prefix, "+#") || strchr("$/", prefix[0]) || strstr(prefix, "//") ||
        mosquitto_validate_utf8(prefix, (int)length) != MOSQ_ERR_SUCCESS)
        return failure(error, ERROR_INVALID,
                       "prefix \"%s\" must be topic levels such as \"site/bms\": none empty, without "
                       "'+' or '#', and not starting with '$'",
                       prefix);
    if (prefix[length - 1] == '/')
        prefix[length - 1] = '\0';
    return true;
}

static bool read_prefix(const struct node *node, struct mqtt_config *config, struct error *error)
{
    return read_wire_text(node, config->prefix, sizeof config->prefix, error) &&
           (mqtt_prefix_tidy(config->prefix, error) || node_locate(node, error));
}

static bool read_commands(const struct node *node, struct mqtt_config *config, struct error *error)
{
    /* The last three need no right, but it is no mistake to list them. */
    static const char *const words[] = {"param-read", "param",  "switch", "shutdown",
                                        "status",     "alarms", "read",   NULL};
    static const unsigned rights[COUNT_OF(words)] = {RIGHT_PARAM_READ, RIGHT_PARAM_READ | RIGHT_PARAM_WRITE,
                                                     RIGHT_SWITCH, RIGHT_SHUTDOWN};

    if (!node_check_list(node, error))
        return false;
    for (size_t i = 0; node && i < node->count; i++) {
        const struct node *item = &node->items[i];
        int index = 0;
        if (item->kind == NODE_SCALAR && strcasecmp(item->text, "upgrade") == 0)
            return node_failure(item, error, "upgrade is never taken over MQTT: run it on the gateway");
        if (!node_choice(item, words, &index, error))
            return false;
        config->rights |= rights[index];
    }
    return true;
}

static bool read_tls(const struct node *node, struct mqtt_settings *broker, struct error *error)
{
    static const char *const keys[] = {"ca_file", "cert_file", "key_file", NULL};

    if (node && node->kind == NODE_NULL)
        return node_failure(node, error, "\"tls\" has no value: write true, false, or its \"ca_file\"");
    if (!node || node->kind == NODE_SCALAR)
        return node_boolean(node, &broker->tls, error);

    broker->tls = true;
    if (!node_check_map(node, keys, error) || !node_path(node_get(node, "ca_file"), broker->ca_file, error) ||
        !node_path(node_get(node, "cert_file"), broker->cert_file, error) ||
        !node_path(node_get(node, "key_file"), broker->key_file, error))
        return false;
    if (!broker->cert_file[0] != !broker->key_file[0])
        return node_failure(node, error, "a client certificate needs both \"cert_file\" and \"key_file\"");
    return true;
}

static bool read_login(const struct node *section, struct mqtt_settings *broker, struct error *error)
{
    const struct node *password_file = node_get(section, "password_file");

    if (!read_wire_text(node_get(section, "client_id"), broker->client_id, sizeof broker->client_id, error) ||
        !read_wire_text(node_get(section, "username"), broker->username, sizeof broker->username, error) ||
        !node_path(password_file, broker->password_file, error))
        return false;
    if (password_file && !broker->username[0])
        return node_failure(password_file, error, "\"password_file\" needs a \"username\"");
    return true;
}

bool mqtt_config_read(const struct node *node, const char *gateway, struct mqtt_config *config,
                      struct error *error)
{
    static const char *const keys[] = {"enabled",          "host",      "port",      "prefix", "username",
                                       "password_file",    "client_id", "keepalive", "tls",    "commands",
                                       "publish_interval", NULL};
    struct mqtt_settings *broker = &config->broker;

    *config = (struct mqtt_config){.enabled = true, .prefix = "bms", .broker.host = "localhost"};
    snprintf(broker->client_id, sizeof broker->client_id, "bmsd-%s", gateway);

    const struct node *password = node_get(node, "password");
    if (password)
        return node_failure(password, error, "put the password in a file, and name it in \"password_file\"");
    if (!node_check_map(node, keys, error) ||
        !node_boolean(node_get(node, "enabled"), &config->enabled, error) ||
        !read_host(node_get(node, "host"), broker, error) ||
        !read_prefix(node_get(node, "prefix"), config, error) || !read_login(node, broker, error) ||
        !read_tls(node_get(node, "tls"), broker, error) ||
        !read_commands(node_get(node, "commands"), config, error) ||
        !node_duration(node_get(node, "publish_interval"), 0, PUBLISH_INTERVAL_MAX_MS,
                       &config->publish_interval_ms, error))
        return false;

    int64_t port = broker->tls ? MQTT_TLS_PORT : MQTT_PORT;
    int64_t keepalive_ms = MQTT_KEEPALIVE_S * MS_PER_S;
    if (!node_integer(node_get(node, "port"), 1, UINT16_MAX, &port, error) ||
        !node_duration(node_get(node, "keepalive"), 5 * MS_PER_S, MS_PER_HOUR, &keepalive_ms, error))
        return false;
    broker->port = (int)port;
    broker->keepalive_s = (int)(keepalive_ms / MS_PER_S);
    return true;
}
