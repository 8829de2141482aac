#include "lib/config/config.h"

#include "lib/config/alarms.h"
#include "lib/config/banks.h"
#include "lib/config/loading.h"

#include <stdlib.h>

static bool section_mqtt(struct loading *loading, const struct node *node, struct error *error)
{
    return mqtt_config_read(node, loading->config->gateway, &loading->config->mqtt, error);
}

static bool section_position(struct loading *loading, const struct node *node, struct error *error)
{
    return position_config_read(node, &loading->config->position, error);
}

static bool section_http(struct loading *loading, const struct node *node, struct error *error)
{
    return http_config_read(node, &loading->config->http, error);
}

static bool section_home_assistant(struct loading *loading, const struct node *node, struct error *error)
{
    return home_assistant_config_read(node, &loading->config->mqtt, &loading->config->home_assistant, error);
}

static bool section_storage(struct loading *loading, const struct node *node, struct error *error)
{
    return storage_config_read(node, &loading->config->storage, error);
}

/* Read in this order, whatever the file's: a section may use those above it. */
static const struct {
    const char *key;
    section_fn *read;
} sections[] = {
    {"gateway", section_gateway},
    {"control_socket", section_control_socket},
    {"control_group", section_control_group},
    {"state_dir", section_state_dir},
    {"storage", section_storage},
    {"http", section_http},
    {"position", section_position},
    {"mqtt", section_mqtt},
    {"home_assistant", section_home_assistant},
    {"alarms", section_alarms},
    {"buses", section_buses},
    {"banks", section_banks},
    {"contacts", section_contacts},
    {"actions", section_actions},
};

static bool read_sections(struct loading *loading, const struct node *root, struct error *error)
{
    const char *keys[COUNT_OF(sections) + 2] = {"version"};
    for (size_t i = 0; i < COUNT_OF(sections); i++)
        keys[i + 1] = sections[i].key;
    if (!node_check_version(root, CONFIG_VERSION, error) || !node_check_map(root, keys, error))
        return false;
    /* A file that an editor has just emptied must not take every pack off watch at a reload. */
    if (!node_get(root, "buses"))
        return node_failure(root, error,
                            "%s; it needs a \"buses\" list, which `bmsctl scan --port PORT` prints",
                            root->count ? "the file has no buses" : "the file is empty");

    for (size_t i = 0; i < COUNT_OF(sections); i++)
        if (!sections[i].read(loading, node_get(root, sections[i].key), error))
            return false;
    return true;
}

struct config *config_load(const char *path, driver_lookup_fn *lookup, struct error *error)
{
    struct node *root = node_load(path, error);
    if (!root)
        return NULL;
    struct loading loading = {.config = xcalloc(1, sizeof(struct config)), .lookup = lookup, .root = root};
    bool ok = read_sections(&loading, root, error);
    loading_free(&loading);
    node_free(root);
    if (ok)
        return loading.config;
    config_free(loading.config);
    return NULL;
}

void config_free(struct config *config)
{
    if (!config)
        return;
    for (size_t i = 0; i < config->bus_count; i++)
        free(config->buses[i].packs);
    free(config->buses);
    free(config->contacts.at);
    free(config->actions.at);
    banks_config_free(config);
    rule_book_free(config->rule_book);
    for (size_t i = 0; i < config->warning_count; i++)
        free(config->warnings[i]);
    free(config->warnings);
    free(config);
}
