/* Dry contacts: GPIO outputs that follow the alarms. docs/protection.md describes them. */
#pragma once

#include "daemon/service.h"

extern const struct service contacts_service;

/* De-energises every contact, for use after a daemon that died and could not. It tries them all. */
MUST_CHECK bool contacts_release(const struct config *config, struct error *error);
