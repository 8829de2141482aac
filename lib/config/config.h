/* bmsd.yaml, checked and with every default filled in. */
#pragma once

#include "lib/alarm/rules.h"
#include "lib/config/actions.h"
#include "lib/config/contacts.h"
#include "lib/config/home_assistant.h"
#include "lib/config/http.h"
#include "lib/config/mqtt.h"
#include "lib/config/position.h"
#include "lib/config/storage.h"
#include "lib/driver/driver.h"

#define CONFIG_DEFAULT_PATH "/etc/bmsd/bmsd.yaml"
#define CONFIG_DEFAULT_SOCKET "/run/bmsd/bmsd.sock"
#define CONFIG_DEFAULT_STATE_DIR "/var/lib/bmsd"
#define CONFIG_VERSION 1
#define CONFIG_PACKS_MAX 4096

struct pack_config {
    char name[NAME_SIZE];
    const struct driver *driver;
    int address;
    struct board_options options;
    bool any_address;
    char bank[NAME_SIZE];          /* "" for none */
    int64_t cells, capacity_mah;   /* as the user states them, for a bank; or 0 */
    const struct profile *profile; /* or NULL */
    const struct rule_set *rules;  /* built-in, the profile's, the gateway's and its own, merged */
};

struct bus_config {
    char name[NAME_SIZE];
    struct link_settings link;
    int64_t interval_ms;
    int64_t gap_ms;     /* or DRIVER_DEFAULT */
    int64_t timeout_ms; /* or DRIVER_DEFAULT */
    bool read_only;
    size_t pack_count;
    struct pack_config *packs;
};

struct config {
    char gateway[NAME_SIZE];
    char control_socket[PATH_SIZE];
    char control_group[NAME_SIZE]; /* "" for none */
    gid_t control_gid;
    char state_dir[PATH_SIZE];
    struct store_settings storage;
    struct home_assistant_config home_assistant;
    struct http_config http;
    struct position_settings position;
    struct mqtt_config mqtt;
    struct contacts_config contacts;
    struct actions_config actions;
    size_t bus_count;
    struct bus_config *buses;
    size_t pack_count; /* on all buses */
    size_t bank_count;
    struct bank_layout *banks;
    struct rule_book *rule_book; /* owns the packs' profiles and rules */
    size_t warning_count;        /* what is allowed but probably not meant, each as "file:line: ..." */
    char **warnings;
};

/* driver_find(), which lives a layer above. */
typedef const struct driver *driver_lookup_fn(const char *name, const char *map, struct error *error);

/* The configuration owns all that it points to, but for the drivers. Failures are ERROR_INVALID. */
MUST_CHECK struct config *config_load(const char *path, driver_lookup_fn *lookup, struct error *error);
void config_free(struct config *config);

/* The default name of a gateway: the host's, made to fit NAME_RULE. */
void config_name_from_host(const char *host, char name[NAME_SIZE]);
