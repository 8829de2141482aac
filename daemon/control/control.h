/* The control socket, which serves bmsctl. Its protocol is in lib/control/control.h. */
#pragma once

#include "daemon/service.h"

extern const struct service control_service;
