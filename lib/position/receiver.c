#include "lib/position/receiver.h"

#include "lib/base/files.h"
#include "lib/base/number.h"
#include "lib/base/queue.h"
#include "lib/base/thread.h"

#include <errno.h>
#include <gps.h>
#include <poll.h>
#include <stdatomic.h>
#include <stdio.h>
#include <stdlib.h>

#define REPORTS_MAX 1024
#define RETRY_MS 1000
/* A gpsd without a receiver is as silent as a dead connection. Connecting again tells which it is. */
#define SILENCE_MS 60000

struct receiver {
    struct endpoint gpsd;
    pthread_t thread;
    struct queue *reports;
    struct queue *stop;    /* holds something once the thread should end */
    atomic_int owners;     /* the thread and the caller: whoever lets go last frees it */
    struct gps_data_t gps; /* the thread's */
};

static void release(struct receiver *receiver)
{
    if (atomic_fetch_sub(&receiver->owners, 1) > 1)
        return;
    queue_free(receiver->reports, free);
    queue_free(receiver->stop, free);
    free(receiver);
}

static void tell(struct receiver *receiver, struct receiver_report report)
{
    struct receiver_report *copy = xcalloc(1, sizeof *copy);
    *copy = report;
    copy->when = clock_now();
    if (!queue_push(receiver->reports, copy))
        free(copy);
}

/* libgps has NaN for what is not known. */
static int64_t milli_within(double value, double least, double most)
{
    int64_t milli = 0;
    return value >= least && value <= most && milli_from_double(value, &milli) ? milli : FIX_UNKNOWN;
}

/* Dead reckoning is the receiver's guess after it has lost the satellites. */
static bool read_fix(const struct gps_data_t *gps, struct fix *fix)
{
    const struct gps_fix_t *from = &gps->fix;
    if (!(gps->set & LATLON_SET) || from->mode < MODE_2D || from->status == STATUS_DR)
        return false;
    *fix = (struct fix){
        .three_dimensional = from->mode == MODE_3D,
        .receiver_ms =
            from->time.tv_sec > 0 ? from->time.tv_sec * MS_PER_S + from->time.tv_nsec / 1000000 : FIX_UNKNOWN,
        .altitude_mm = from->mode == MODE_3D ? milli_within(from->altMSL, -1e4, 1e5) : FIX_UNKNOWN,
        .speed_mm_s = milli_within(from->speed, 0, 1e3),
        .heading_mdeg = milli_within(from->track, 0, 360),
        .accuracy_mm = milli_within(from->eph, 0.001, 1e7),
    };
    return place_from_degrees(from->latitude, from->longitude, &fix->place);
}

static bool told_to_stop(const struct receiver *receiver, int wait_ms)
{
    return fd_is_readable(queue_fd(receiver->stop), wait_ms);
}

/* Returns what went wrong, or NULL after a silence or when told to stop. */
static const char *read_reports(struct receiver *receiver)
{
    struct gps_data_t *gps = &receiver->gps;
    struct pollfd waits[] = {{.fd = queue_fd(receiver->stop), .events = POLLIN},
                             {.fd = (int)gps->gps_fd, .events = POLLIN | POLLRDHUP}};
    /* libgps counts half a line as waiting, so it is believed only after it has given a whole one. */
    for (int size = 0;;) {
        bool buffered = size > 0 && gps_waiting(gps, 0);
        if ((poll(waits, COUNT_OF(waits), buffered ? 0 : SILENCE_MS) == 0 && !buffered) || waits[0].revents)
            return NULL;
        gps->set = 0;
        size = gps_read(gps, NULL, 0);
        if (size < 0 || (size == 0 && waits[1].revents & POLLRDHUP))
            return "the connection has ended";
        struct receiver_report report = {.news = RECEIVER_FIX};
        if (gps->set & VERSION_SET)
            tell(receiver, (struct receiver_report){.news = RECEIVER_CONNECTED});
        else if (read_fix(gps, &report.fix))
            tell(receiver, report);
    }
}

static const char *attempt(struct receiver *receiver)
{
    char port[NUMBER_TEXT_SIZE];
    snprintf(port, sizeof port, "%d", receiver->gpsd.port);
    receiver->gps = (struct gps_data_t){0};
    if (gps_open(receiver->gpsd.host, port, &receiver->gps) != 0)
        return errno == NL_NOHOST ? "cannot look up the host" : "cannot connect; is gpsd running?";
    const char *cause = gps_stream(&receiver->gps, WATCH_ENABLE | WATCH_JSON, NULL) == 0
                            ? read_reports(receiver)
                            : "the connection has ended";
    gps_close(&receiver->gps);
    return cause;
}

static void *run(void *context)
{
    struct receiver *receiver = context;
    const char *cause = NULL;
    do {
        cause = attempt(receiver);
        if (cause)
            tell(receiver, (struct receiver_report){.news = RECEIVER_FAILED, .cause = cause});
    } while (!told_to_stop(receiver, cause ? RETRY_MS : 0));
    release(receiver);
    return NULL;
}

struct receiver *receiver_start(const struct endpoint *gpsd, struct error *error)
{
    struct receiver *receiver = xcalloc(1, sizeof *receiver);
    receiver->gpsd = *gpsd;
    receiver->reports = queue_new(REPORTS_MAX);
    receiver->stop = queue_new(1);
    receiver->owners = 2;

    int result = thread_start(&receiver->thread, run, receiver);
    if (result == 0)
        return receiver;
    errno = result;
    error_set(error, ERROR_FAILED, "cannot start a thread for gpsd: %m");
    receiver->owners = 1;
    release(receiver);
    return NULL;
}

void receiver_stop(struct receiver *receiver)
{
    if (!receiver)
        return;
    queue_push_always(receiver->stop, xcalloc(1, 1));
    pthread_detach(receiver->thread);
    release(receiver);
}

int receiver_fd(const struct receiver *receiver)
{
    return queue_fd(receiver->reports);
}

bool receiver_next(struct receiver *receiver, struct receiver_report *report)
{
    struct receiver_report *next = queue_pop(receiver->reports);
    if (!next)
        return false;
    *report = *next;
    free(next);
    return true;
}
