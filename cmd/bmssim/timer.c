#include "cmd/bmssim/timer.h"

#include "lib/base/log.h"

#include <stdlib.h>
#include <string.h>

sd_event_source *timer_new(sd_event *loop, sd_event_time_handler_t handler, void *context)
{
    sd_event_source *timer = NULL;
    int result = sd_event_add_time(loop, &timer, CLOCK_MONOTONIC, UINT64_MAX, 1, handler, context);
    if (result < 0) {
        log_error("cannot make a timer: %s", strerror(-result));
        abort();
    }
    return timer;
}

void timer_set(sd_event_source *timer, int64_t time_us)
{
    sd_event_source_set_time(timer, (uint64_t)time_us);
    sd_event_source_set_enabled(timer, SD_EVENT_ONESHOT);
}
