/* Publishes the gateway's samples, events and state under the topics of docs/mqtt.md. */
#pragma once

#include "daemon/service.h"

extern const struct service mqtt_service;
