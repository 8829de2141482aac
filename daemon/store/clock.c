/* Notices when the wall clock jumps or is synchronised, and has the records follow. */
#include "daemon/store/parts.h"

#include "lib/base/clock_sync.h"
#include "lib/base/log.h"

#include <stdlib.h>
#include <sys/timerfd.h>
#include <unistd.h>

static void announce(const struct clock_change *change)
{
    char length[TIME_TEXT_SIZE];
    if (change->jump_ms == 0)
        log_info("the clock is synchronised, and was right");
    else
        log_warning("the clock has jumped %s by %s%s", change->jump_ms > 0 ? "forward" : "back",
                    duration_format(llabs(change->jump_ms), length),
                    change->corrects ? ": correcting the times stored since the start" : "");
}

struct moment clock_watch_check(struct store *store)
{
    struct moment now = wall_clock_read();
    bool asks = !store->clock.synchronised && now.mono_us - store->sync_asked_us >= US_PER_S;
    bool synchronised = asks && clock_is_synchronised();
    struct clock_change change;
    if (asks) {
        store->sync_asked_us = now.mono_us;
        now = wall_clock_read(); /* the step that comes with the synchronisation must not be seen after it */
    }
    if (!wall_clock_observe(&store->clock, now, synchronised, &change))
        return now;

    announce(&change);
    store->jumped_us = now.mono_us;
    struct record *record = record_new(RECORD_CLOCK, "", "", now, change.jump_ms);
    record->corrects = change.corrects;
    record->uncertain = change.uncertain;
    batch_add(store, record);
    if (change.corrects && !store->status.fault && store->listener.corrected)
        store->listener.corrected(store->listener.context);
    return now;
}

/* A timer that is never due, but is cancelled when the clock is set. */
static bool arm(int fd)
{
    struct itimerspec never = {.it_value.tv_sec =
                                   sizeof(time_t) > sizeof(int32_t) ? (time_t)UINT32_MAX : INT32_MAX};
    return timerfd_settime(fd, TFD_TIMER_ABSTIME | TFD_TIMER_CANCEL_ON_SET, &never, NULL) == 0;
}

static int on_set(sd_event_source *source, int fd, UNUSED uint32_t events, void *context)
{
    uint64_t expirations = 0;
    if (read(fd, &expirations, sizeof expirations) > 0 || !arm(fd))
        sd_event_source_set_enabled(source, SD_EVENT_OFF);
    clock_watch_check(context);
    return 0;
}

void clock_watch_start(struct store *store, int64_t earliest_ms)
{
    bool synchronised = clock_is_synchronised();
    store->clock = wall_clock_start(wall_clock_read(), synchronised, store->expects_sync, earliest_ms);
    if (store->clock.uncertain)
        log_warning("the clock has not been set yet: times are marked \"time_uncertain\" until it is");

    /* Without the timer, a jump is noticed with the next record. */
    int fd = timerfd_create(CLOCK_REALTIME, TFD_CLOEXEC | TFD_NONBLOCK);
    if (fd < 0)
        return;
    if (arm(fd) &&
        sd_event_add_io(store->gateway->loop, &store->clock_watch, fd, EPOLLIN, on_set, store) >= 0)
        sd_event_source_set_io_fd_own(store->clock_watch, true);
    else
        close(fd);
}
