#include "daemon/bus/crew.h"

#include "daemon/bus/intake.h"
#include "daemon/change/change.h"
#include "daemon/change/record.h"
#include "lib/base/log.h"
#include "lib/base/timer.h"

#include <poll.h>
#include <stdlib.h>
#include <string.h>
#include <systemd/sd-daemon.h>

/*
 * Reports wait only while the loop is held up. This bounds the memory that they take then, at about 12 MiB.
 */
#define REPORTS_MAX 4096
/* So that a flood of reports leaves the loop time for its other sources. */
#define REPORTS_AT_ONCE 64
/* While stopping, between two signs of life. */
#define STOPPING_PATIENCE_MS 3000
/* While stopping, until a silent thread counts as hanging. */
#define HANG_US (10 * US_PER_S)

struct crew {
    struct gateway *gateway;
    struct queue *reports;
    sd_event_source *arrival, *expiry;
    size_t retired_count;
    struct worker **retired;
    bool stopping;
};

static bool port_is_held(const struct crew *crew, const char *port)
{
    for (size_t i = 0; i < crew->retired_count; i++)
        if (strcmp(worker_port(crew->retired[i]), port) == 0)
            return true;
    return false;
}

static void check_expiry(struct crew *crew)
{
    timer_set(crew->expiry, intake_expire(crew->gateway, clock_now()));
}

void crew_staff(struct crew *crew)
{
    const struct gateway *gateway = crew->gateway;
    for (size_t i = 0; i < gateway->bus_count; i++) {
        struct bus *bus = gateway->buses[i];
        if (bus->worker && strcmp(worker_state_dir(bus->worker), gateway->config->state_dir) != 0)
            crew_retire(crew, bus);
        if (bus->worker || port_is_held(crew, bus->config->link.port))
            continue;
        struct report failed = {.kind = REPORT_BUS, .when = clock_now()};
        bus->worker = worker_start(bus->config, gateway->config->state_dir, crew->reports, gateway->trace,
                                   &failed.trouble);
        if (!bus->worker)
            intake_report(bus, &failed);
    }
    check_expiry(crew);
    change_advance(gateway);
}

void crew_retire(struct crew *crew, struct bus *bus)
{
    if (!bus->worker)
        return;
    worker_stop(bus->worker);
    crew->retired = xreallocarray(crew->retired, crew->retired_count + 1, sizeof(struct worker *));
    crew->retired[crew->retired_count++] = bus->worker;
    bus->worker = NULL;
}

static void examine(const struct worker *worker, int64_t patience_us, struct crew_health *health)
{
    if (!worker)
        return;
    if (worker_overdue_us(worker, clock_mono_us()) > patience_us)
        health->stuck_port = worker_port(worker);
    else if (!worker_is_free(worker))
        health->changing = true;
}

struct crew_health crew_health(const struct crew *crew, int64_t patience_us)
{
    struct crew_health health = {0};
    for (size_t i = 0; i < crew->gateway->bus_count; i++)
        examine(crew->gateway->buses[i]->worker, patience_us, &health);
    for (size_t i = 0; i < crew->retired_count; i++)
        examine(crew->retired[i], patience_us, &health);
    return health;
}

static void dismiss(struct crew *crew, struct worker *worker)
{
    for (size_t i = 0; i < crew->retired_count; i++)
        if (crew->retired[i] == worker)
            crew->retired[i] = crew->retired[--crew->retired_count];
    worker_free(worker);
    if (!crew->stopping)
        crew_staff(crew);
}

static void take_report(struct crew *crew, const struct report *report)
{
    switch (report->kind) {
    case REPORT_ENDED:
        dismiss(crew, report->worker);
        break;
    case REPORT_RECOVERY:
        change_record_recovery(crew->gateway, report->json);
        break;
    case REPORT_JOB_PROGRESS:
        change_job_progress(report->job, report->json);
        break;
    case REPORT_JOB_DONE:
        worker_release(report->worker);
        change_job_done(report->job);
        break;
    default:
        for (size_t i = 0; i < crew->gateway->bus_count; i++)
            if (crew->gateway->buses[i]->worker == report->worker)
                intake_report(crew->gateway->buses[i], report);
    }
}

static void take_reports(struct crew *crew)
{
    struct report *report = NULL;
    for (int i = 0; i < REPORTS_AT_ONCE && (report = queue_pop(crew->reports)) != NULL; i++) {
        take_report(crew, report);
        report_free(report);
    }
}

static int on_reports(UNUSED sd_event_source *source, UNUSED int fd, UNUSED uint32_t events, void *context)
{
    take_reports(context);
    return 0;
}

static int on_expiry(UNUSED sd_event_source *source, UNUSED uint64_t due_us, void *context)
{
    check_expiry(context);
    return 0;
}

struct crew *crew_new(struct gateway *gateway, struct error *error)
{
    struct crew *crew = xcalloc(1, sizeof *crew);
    crew->gateway = gateway;
    crew->reports = queue_new(REPORTS_MAX);
    int result =
        sd_event_add_io(gateway->loop, &crew->arrival, queue_fd(crew->reports), EPOLLIN, on_reports, crew);
    if (result >= 0)
        result =
            sd_event_add_time(gateway->loop, &crew->expiry, CLOCK_MONOTONIC, UINT64_MAX, 0, on_expiry, crew);
    if (result >= 0)
        return crew;
    error_set(error, ERROR_FAILED, "cannot watch the buses: %s", strerror(-result));
    crew_free(crew);
    return NULL;
}

static bool is_worth_waiting(const struct crew *crew)
{
    for (size_t i = 0; i < crew->retired_count; i++)
        if (!worker_is_free(crew->retired[i]) ||
            worker_overdue_us(crew->retired[i], clock_mono_us()) <= HANG_US)
            return true;
    return false;
}

/* A step may be a whole firmware transfer, which the service manager must not cut short. */
static void await_retired(struct crew *crew)
{
    for (int64_t sign_us = 0; is_worth_waiting(crew); take_reports(crew)) {
        if (clock_mono_us() >= sign_us && change_keep_alive(crew->gateway)) {
            if (crew_health(crew, HANG_US).changing)
                sd_notify(false, "EXTEND_TIMEOUT_USEC=30000000\nWATCHDOG=1");
            sign_us = clock_mono_us() + STOPPING_PATIENCE_MS * US_PER_MS;
        }
        poll(&(struct pollfd){.fd = queue_fd(crew->reports), .events = POLLIN}, 1, STOPPING_PATIENCE_MS);
    }
}

void crew_free(struct crew *crew)
{
    if (!crew)
        return;
    crew->stopping = true;
    change_wind_down(crew->gateway);
    for (size_t i = 0; i < crew->gateway->bus_count; i++)
        crew_retire(crew, crew->gateway->buses[i]);
    await_retired(crew);
    sd_event_source_disable_unref(crew->arrival);
    sd_event_source_disable_unref(crew->expiry);
    for (size_t i = 0; i < crew->retired_count; i++)
        log_error("the thread of %s is stuck; stopping without it", worker_port(crew->retired[i]));
    if (crew->retired_count == 0) /* a thread that wakes after all still needs the queue */
        queue_free(crew->reports, free);
    free(crew->retired);
    free(crew);
}
