/* How to reach a broker and log in. An empty text means "none". */
#pragma once

#include "lib/base/base.h"

#define MQTT_PORT 1883
#define MQTT_TLS_PORT 8883
#define MQTT_KEEPALIVE_S 30

struct mqtt_settings {
    char host[PATH_SIZE];
    int port;
    int keepalive_s; /* at least 5 */
    char client_id[128];
    char username[256];
    char password_file[PATH_SIZE];
    bool tls;
    char ca_file[PATH_SIZE]; /* none: the system's CAs */
    char cert_file[PATH_SIZE];
    char key_file[PATH_SIZE];
};
