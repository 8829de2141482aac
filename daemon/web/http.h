/* Serves the status page, its API and /metrics, if `http:` is configured. */
#pragma once

#include "daemon/service.h"

extern const struct service http_service;
