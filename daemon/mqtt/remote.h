/* Takes commands from the broker and answers them there, as docs/fleets.md describes. */
#pragma once

#include "daemon/service.h"

/* It builds on mqtt_service, and so starts after it. */
extern const struct service remote_service;
