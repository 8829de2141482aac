/* How to reach a broker and log in. An empty text means "none". */
#pragma once

#include "lib/base/error.h"

#define MQTT_PORT 1883
#define MQTT_TLS_PORT 8883
#define MQTT_KEEPALIVE_S 30

struct mqtt_settings {
    char host[PATH_SIZE];
    int port;
    int keepalive_s;     /* at least 5 */
    uint32_t packet_max; /* under MQTT 5, the most bytes that the broker may send at once; 0 for any */
    char client_id[128];
    char username[256];
    char password_file[PATH_SIZE];
    bool tls;
    char ca_file[PATH_SIZE]; /* none: the system's CAs */
    char cert_file[PATH_SIZE];
    char key_file[PATH_SIZE];
};

/* Whether the files can be read and hold what they should. Failures are ERROR_INVALID. */
MUST_CHECK bool mqtt_settings_check(const struct mqtt_settings *settings, struct error *error);

/* Changes when a setting does, or the content of a file that one names. */
uint64_t mqtt_settings_fingerprint(const struct mqtt_settings *settings);

/* The one line of a password file. The caller frees it. */
MUST_CHECK char *mqtt_password_read(const char *path, struct error *error);
