#include "lib/config/home_assistant.h"

bool home_assistant_config_read(const struct node *node, const struct mqtt_config *mqtt,
                                struct home_assistant_config *config, struct error *error)
{
    static const char *const keys[] = {"enabled", "discovery_prefix", NULL};
    const struct node *prefix = node_get(node, "discovery_prefix");

    *config = (struct home_assistant_config){.enabled = node != NULL, .discovery_prefix = "homeassistant"};
    if (!node_check_map(node, keys, error) ||
        !node_boolean(node_get(node, "enabled"), &config->enabled, error) ||
        !node_text(prefix, config->discovery_prefix, sizeof config->discovery_prefix, error))
        return false;
    if (prefix && !mqtt_prefix_tidy(config->discovery_prefix, error))
        return node_locate(prefix, error);
    return !config->enabled || mqtt->enabled ||
           node_failure(node, error, "home_assistant needs MQTT, which the section \"mqtt\" turns off");
}
