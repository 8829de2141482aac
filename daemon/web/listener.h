/* The socket that HTTP listens on. */
#pragma once

#include "lib/base/endpoint.h"

#define URL_SIZE 96

/* Returns the socket or -1. The host is an IP address. `url` gets the port that was really taken. */
MUST_CHECK int listener_open(const struct endpoint *endpoint, char url[URL_SIZE], struct error *error);
