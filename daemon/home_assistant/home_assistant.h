/* Announces the gateway, its banks and its packs to Home Assistant. It starts after the store and MQTT. */
#pragma once

#include "daemon/service.h"

extern const struct service home_assistant_service;
