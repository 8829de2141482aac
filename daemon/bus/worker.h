/*
 * The thread of one bus.
 * It shares nothing with the event loop but its pulse and its queues of jobs and of reports.
 */
#pragma once

#include "daemon/change/job.h"
#include "lib/base/queue.h"
#include "lib/config/config.h"

struct worker;

enum report_kind {
    REPORT_SAMPLE,
    REPORT_MISS,
    REPORT_IDENTITY,
    REPORT_MARKS,        /* `shut_down` has changed */
    REPORT_RECOVERY,     /* `json` is the result of ending a write mode that was left open */
    REPORT_JOB_PROGRESS, /* in `json` */
    REPORT_JOB_DONE,
    REPORT_BUS,   /* it is being polled now; or, again and again, it is not because of `trouble` */
    REPORT_ENDED, /* the last one: worker_free() will not block */
};

/*
 * Freed by whoever takes it from the queue. Each tells the whole state, so a lost one does no lasting harm.
 */
struct report {
    enum report_kind kind;
    struct worker *worker;
    struct moment when;
    bool open;
    const char *link_state;
    struct traffic bus_traffic;

    size_t pack; /* the index in the bus's configuration */
    bool offline, shut_down;
    struct traffic traffic;
    uint64_t impossible_values;

    struct job *job;
    json_t *json;

    union {
        struct sample sample;
        struct identity identity;
        struct {
            struct error trouble;
            char link_advice[256];
        };
    };
};

void report_free(struct report *report);

/* Copies what it needs of `config`. */
MUST_CHECK struct worker *worker_start(const struct bus_config *config, const char *state_dir,
                                       struct queue *reports, bool trace, struct error *error);
/* Whether it would do just the same under `config`. */
bool worker_serves(const struct worker *worker, const struct bus_config *config);
const char *worker_port(const struct worker *worker);
const char *worker_state_dir(const struct worker *worker);
/* How long its thread has shown no life, not counting waits that it has announced. */
int64_t worker_overdue_us(const struct worker *worker, int64_t now_us);

/* It takes one job at a time, and hands each back with a REPORT_JOB_DONE; then call worker_release(). */
bool worker_is_free(const struct worker *worker);
void worker_give(struct worker *worker, struct job *job);
void worker_release(struct worker *worker);

/* Asks it to end, without waiting. */
void worker_stop(struct worker *worker);
/* Waits for it to end. */
void worker_free(struct worker *worker);
