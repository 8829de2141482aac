#include "daemon/bus/worker.h"

#include "daemon/bus/poller.h"
#include "lib/base/text.h"

#include <errno.h>
#include <pthread.h>
#include <stdlib.h>
#include <string.h>
#include <sys/eventfd.h>
#include <unistd.h>

/* The default of 8 MiB would use up a 32-bit address space with a few hundred buses. */
#define STACK_SIZE ((size_t)512 * 1024)

struct worker {
    struct assignment assignment;
    pthread_t thread;
    struct pulse pulse;
    bool has_job; /* the event loop's */
};

void report_free(struct report *report)
{
    json_decref(report->json);
    free(report);
}

static void *run(void *argument)
{
    struct worker *worker = argument;
    char name[16];
    text_copy(name, sizeof name, worker->assignment.bus.name);
    pthread_setname_np(pthread_self(), name);

    poller_run(&worker->assignment);

    struct report *report = xcalloc(1, sizeof *report);
    *report = (struct report){.kind = REPORT_ENDED, .worker = worker};
    queue_push_always(worker->assignment.reports, report);
    return NULL;
}

static struct pack_config *copy_packs(const struct bus_config *config)
{
    struct pack_config *packs = xcalloc(config->pack_count, sizeof *packs);
    for (size_t i = 0; i < config->pack_count; i++) {
        packs[i] = config->packs[i];
        packs[i].profile = NULL;
        packs[i].rules = NULL;
    }
    return packs;
}

static bool start_thread(struct worker *worker)
{
    pthread_attr_t attributes;
    pthread_attr_init(&attributes);
    pthread_attr_setstacksize(&attributes, STACK_SIZE);
    int result = pthread_create(&worker->thread, &attributes, run, worker);
    pthread_attr_destroy(&attributes);
    errno = result;
    return result == 0;
}

static void release(struct worker *worker)
{
    if (worker->assignment.stop_fd >= 0)
        close(worker->assignment.stop_fd);
    queue_free(worker->assignment.jobs, free);
    free(worker->assignment.bus.packs);
    free(worker);
}

struct worker *worker_start(const struct bus_config *config, const char *state_dir, struct queue *reports,
                            bool trace, struct error *error)
{
    struct worker *worker = xcalloc(1, sizeof *worker);
    worker->assignment = (struct assignment){.worker = worker,
                                             .bus = *config,
                                             .reports = reports,
                                             .jobs = queue_new(1),
                                             .pulse = &worker->pulse,
                                             .stop_fd = eventfd(0, EFD_CLOEXEC),
                                             .trace = trace};
    text_copy(worker->assignment.state_dir, sizeof worker->assignment.state_dir, state_dir);
    worker->assignment.bus.packs = copy_packs(config);
    pulse_beat(&worker->pulse, 0);
    if (worker->assignment.stop_fd >= 0 && start_thread(worker))
        return worker;
    error_set(error, ERROR_FAILED, "cannot start its thread: %m");
    release(worker);
    return NULL;
}

static bool is_same_board(const struct pack_config *a, const struct pack_config *b)
{
    return strcmp(a->name, b->name) == 0 && a->driver == b->driver && a->address == b->address &&
           a->any_address == b->any_address && a->options.invert_current == b->options.invert_current &&
           strcmp(a->options.variant, b->options.variant) == 0 &&
           strcmp(a->options.password, b->options.password) == 0;
}

bool worker_serves(const struct worker *worker, const struct bus_config *config)
{
    const struct bus_config *own = &worker->assignment.bus;
    bool same = link_settings_equal(&own->link, &config->link) && own->interval_ms == config->interval_ms &&
                own->gap_ms == config->gap_ms && own->timeout_ms == config->timeout_ms &&
                own->pack_count == config->pack_count;
    for (size_t i = 0; same && i < own->pack_count; i++)
        same = is_same_board(&own->packs[i], &config->packs[i]);
    return same;
}

const char *worker_port(const struct worker *worker)
{
    return worker->assignment.bus.link.port;
}

const char *worker_state_dir(const struct worker *worker)
{
    return worker->assignment.state_dir;
}

int64_t worker_overdue_us(const struct worker *worker, int64_t now_us)
{
    return pulse_overdue_us(&worker->pulse, now_us);
}

bool worker_is_free(const struct worker *worker)
{
    return !worker->has_job;
}

void worker_give(struct worker *worker, struct job *job)
{
    worker->has_job = true;
    queue_push_always(worker->assignment.jobs, job);
}

void worker_release(struct worker *worker)
{
    worker->has_job = false;
}

void worker_stop(struct worker *worker)
{
    eventfd_write(worker->assignment.stop_fd, 1);
}

void worker_free(struct worker *worker)
{
    pthread_join(worker->thread, NULL);
    release(worker);
}
