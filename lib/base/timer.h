/* One-shot timers of an event loop, on the monotonic clock. They are freed like any other source. */
#pragma once

#include "lib/base/error.h"

#include <systemd/sd-event.h>

/* How late a timer may fire, so that wake-ups can be shared. The loop's own choice is 250 ms. */
#define TIMER_EXACT 1
#define TIMER_LOOSE 0

/* It is off until it is set. */
MUST_CHECK sd_event_source *timer_new(sd_event *loop, int64_t slack_us, sd_event_time_handler_t handler,
                                      void *context, struct error *error);
void timer_set(sd_event_source *timer, int64_t due_us);
/* The delay counts from the start of the loop's present turn. */
void timer_set_after(sd_event_source *timer, int64_t delay_us);
