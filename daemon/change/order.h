/* One request for an action, from its arrival to its answer. */
#pragma once

#include "daemon/change/job.h"
#include "daemon/request.h"

#include <sys/queue.h>

/* One pack of an order. It waits until it has a job, and is finished once it has a result. */
struct target {
    struct order *order;
    char name[NAME_SIZE];
    size_t index;     /* in gateway->packs, unless a reload has come between */
    const char *plan; /* in the request; or NULL */
    struct job *job;
    json_t *result;
};

struct order {
    TAILQ_ENTRY(order) link;
    struct request *request;
    const struct action *action;
    bool writes;           /* it changes boards, and is no dry run */
    const char *cancelled; /* the reason, or NULL */
    size_t count, finished;
    struct target *targets;
};

/* Checks the request and finds its packs. On failure the request is still the caller's. */
MUST_CHECK struct order *order_new(struct request *request, const struct action *action, struct error *error);
/* Answers the request and frees the order. Every target must be finished. */
void order_end(struct order *order);
/* Running jobs end at their next step; the rest is up to order_advance(). `reason` is a literal. */
void order_cancel(struct order *order, const char *reason);
/* Gives a job to each bus that is free, and finishes the targets that will never get one. */
void order_advance(struct order *order);
bool order_waits_for(const struct order *order, const struct bus *bus);

/* NULL if a reload has moved or removed it. */
struct pack *target_pack(const struct target *target);
/* Takes the result, and records it if it is that of a change. */
void target_finish(struct target *target, json_t *result);
/* The same with the result of its job, which is freed. */
void target_finish_job(struct target *target);
