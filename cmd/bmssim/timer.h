/* One-shot timers, exact to the microsecond, on the monotonic clock. */
#pragma once

#include "lib/base/base.h"

#include <systemd/sd-event.h>

/* It is off until set. Like xcalloc() it aborts if the machine has no room for it. */
sd_event_source *timer_new(sd_event *loop, sd_event_time_handler_t handler, void *context);
void timer_set(sd_event_source *timer, int64_t time_us);
