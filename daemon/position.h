/* Follows the gateway's position through gpsd. It starts after the store and MQTT, which take its records. */
#pragma once

#include "daemon/service.h"

extern const struct service position_service;
