/* The thread of one bus. It shares nothing with the event loop but the queue that it reports to. */
#pragma once

#include "lib/base/queue.h"
#include "lib/config/config.h"

struct worker;

enum report_kind {
    REPORT_SAMPLE,
    REPORT_MISS,
    REPORT_IDENTITY,
    REPORT_BUS,   /* it is being polled now; or, again and again, it is not because of `trouble` */
    REPORT_ENDED, /* the last one: worker_free() will not block */
};

/* Freed by whoever takes it from the queue. Each tells the whole state, so a lost one does no lasting harm.
 */
struct report {
    enum report_kind kind;
    struct worker *worker;
    struct moment when;
    bool open;
    const char *link_state;
    struct traffic bus_traffic;

    size_t pack; /* the index in the bus's configuration */
    bool offline;
    struct traffic traffic;
    uint64_t impossible_values;

    union {
        struct sample sample;
        struct identity identity;
        struct {
            struct error trouble;
            char link_advice[256];
        };
    };
};

/* Copies what it needs of `config`. */
MUST_CHECK struct worker *worker_start(const struct bus_config *config, struct queue *reports, bool trace,
                                       struct error *error);
/* Whether it would do just the same under `config`. */
bool worker_serves(const struct worker *worker, const struct bus_config *config);
const char *worker_port(const struct worker *worker);

/* Asks it to end, without waiting. */
void worker_stop(struct worker *worker);
/* Waits for it to end. */
void worker_free(struct worker *worker);
