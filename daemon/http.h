/* Serves the status page, its API and /metrics, if `http:` is configured. The parts are in web/. */
#pragma once

#include "daemon/service.h"

extern const struct service http_service;
