#include "lib/base/timer.h"

#include <string.h>

sd_event_source *timer_new(sd_event *loop, int64_t slack_us, sd_event_time_handler_t handler, void *context,
                           struct error *error)
{
    sd_event_source *timer = NULL;
    int result =
        sd_event_add_time(loop, &timer, CLOCK_MONOTONIC, UINT64_MAX, (uint64_t)slack_us, handler, context);
    if (result < 0)
        error_set(error, ERROR_FAILED, "cannot make a timer: %s", strerror(-result));
    else
        sd_event_source_set_enabled(timer, SD_EVENT_OFF);
    return timer;
}

void timer_set(sd_event_source *timer, int64_t due_us)
{
    sd_event_source_set_time(timer, (uint64_t)due_us);
    sd_event_source_set_enabled(timer, SD_EVENT_ONESHOT);
}

void timer_set_after(sd_event_source *timer, int64_t delay_us)
{
    sd_event_source_set_time_relative(timer, (uint64_t)delay_us);
    sd_event_source_set_enabled(timer, SD_EVENT_ONESHOT);
}
