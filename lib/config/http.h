/* The `http:` section. */
#pragma once

#include "lib/base/endpoint.h"
#include "lib/yaml/node.h"

#define HTTP_DEFAULT_PORT 9470

struct http_config {
    bool enabled;
    struct endpoint listen; /* its host is an IP address; port 0 takes a free one */
    bool position;          /* whether it may be served */
};

/* `node` may be NULL, which turns HTTP off. */
MUST_CHECK bool http_config_read(const struct node *node, struct http_config *config, struct error *error);
