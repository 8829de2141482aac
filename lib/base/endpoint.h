/* "host:port", as users write it. */
#pragma once

#include "lib/base/error.h"

struct endpoint {
    char host[256];
    int port;
};

/* Also "[::1]:502". Without a port it takes `default_port`, unless that is negative. Port 0 is accepted. */
MUST_CHECK bool endpoint_parse(const char *text, int default_port, struct endpoint *endpoint,
                               struct error *error);
