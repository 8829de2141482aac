/* What systemd is told: readiness, the status line and the watchdog. Without systemd it does nothing. */
#pragma once

#include "daemon/gateway.h"

/* A format for the configuration's path. */
#define NO_PACKS_ADVICE                                                                                      \
    "no packs are configured: run \"bmsctl scan --port PORT\", put what it prints in %s, and reload"

/* Says that we are ready. It borrows both arguments. */
MUST_CHECK struct notifier *notifier_start(const struct gateway *gateway, const char *config_path,
                                           struct error *error);
/* A refusal stays in the status line until a reload succeeds. */
void notifier_reloaded(struct notifier *notifier, bool accepted);
/* Says that we are stopping, and frees it. */
void notifier_stop(struct notifier *notifier);

/* Leaves the reason for the exit as the status line. */
void notify_failure(const struct error *error);

/* The whole of bmsd-clock.service. It is ready once the first answer is where bmsd will look. */
MUST_CHECK bool notify_await_clock(struct error *error);
