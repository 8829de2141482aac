#include "cmd/bmsctl/scan/plan.h"

#include <stdlib.h>

/* For a line on which nothing answers. The promises are 120 s and 20 s; the rest is for a slow machine. */
#define FULL_BUDGET_MS 105000
#define ONE_PROTOCOL_BUDGET_MS 17000
/* Shorter than this, most boards' answers would come too late. */
#define LEAST_TIMEOUT_MS 150
/* A request's time on the wire, and the wait for a quiet line after it went unanswered. */
#define ATTEMPT_OVERHEAD_MS 80

/* A serial server has its own rate, and a CAN interface keeps the one that it is brought up with. */
static bool rate_is_fixed(const struct scope *scope)
{
    return scope->line.baud || link_kind_of(scope->line.port) != LINK_SERIAL;
}

static bool driver_uses(const struct driver *driver, uint32_t baud)
{
    for (size_t i = 0; i < COUNT_OF(driver->other_bauds); i++)
        if (driver->other_bauds[i] == baud)
            return true;
    return driver->default_baud == baud;
}

static void add_baud(struct plan *plan, uint32_t baud)
{
    for (size_t i = 0; i < plan->baud_count; i++)
        if (plan->bauds[i] == baud)
            return;
    if (baud && plan->baud_count < PLAN_BAUDS_MAX)
        plan->bauds[plan->baud_count++] = baud;
}

static void choose_bauds(struct plan *plan, const struct scope *scope)
{
    const struct protocols *protocols = &scope->protocols;

    add_baud(plan, scope->line.baud);
    for (size_t i = 0; i < protocols->count; i++)
        add_baud(plan, protocols->at[i]->default_baud);
    for (size_t i = 0; i < protocols->count; i++)
        for (size_t j = 0; j < COUNT_OF(protocols->at[i]->other_bauds); j++)
            add_baud(plan, protocols->at[i]->other_bauds[j]);
    if (rate_is_fixed(scope))
        plan->baud_count = MIN(plan->baud_count, 1);
}

static void add_attempt(struct plan *plan, const struct driver *driver, uint32_t baud, int address,
                        bool patient)
{
    plan->attempts = xreallocarray(plan->attempts, plan->count + 1, sizeof *plan->attempts);
    plan->attempts[plan->count++] =
        (struct attempt){driver, baud, address, patient, driver->default_timeout_ms};
}

/* The address of a lone pack is the likeliest, so it is the one that gets the driver's whole time-out. */
static void add_addresses(struct plan *plan, const struct scope *scope, const struct driver *driver,
                          uint32_t baud)
{
    const struct addressing *addressing = &driver->addressing;
    int first = addressing->least;
    int last = addressing->scan_most ? addressing->scan_most : addressing->most;

    if (scope->first_address != ADDRESS_NONE) {
        first = MAX(addressing->least, scope->first_address);
        last = MIN(addressing->most, scope->last_address);
    }
    if (addressing->use != ADDRESS_ALWAYS)
        add_attempt(plan, driver, baud, ADDRESS_NONE, true);
    for (int address = first; addressing->use != ADDRESS_NEVER && address <= last; address++)
        add_attempt(plan, driver, baud, address,
                    addressing->use == ADDRESS_ALWAYS && address == addressing->fallback);
}

/* The time-out that lets all other attempts fit into the budget. */
static int64_t shared_timeout_ms(const struct plan *plan, const struct scope *scope)
{
    int64_t left_ms = scope->protocols.count == 1 ? ONE_PROTOCOL_BUDGET_MS : FULL_BUDGET_MS;
    int64_t others = 0;

    left_ms -= (int64_t)plan->baud_count * scope->listen_ms;
    for (size_t i = 0; i < plan->count; i++) {
        const struct attempt *attempt = &plan->attempts[i];

        left_ms -= ATTEMPT_OVERHEAD_MS + (attempt->patient ? 2 * attempt->timeout_ms : 0);
        others += !attempt->patient;
    }
    return MAX(LEAST_TIMEOUT_MS, left_ms / MAX(others, 1));
}

void plan_make(struct plan *plan, const struct scope *scope)
{
    *plan = (struct plan){0};
    choose_bauds(plan, scope);
    for (size_t i = 0; i < plan->baud_count; i++)
        for (size_t j = 0; j < scope->protocols.count; j++)
            if (rate_is_fixed(scope) || driver_uses(scope->protocols.at[j], plan->bauds[i]))
                add_addresses(plan, scope, scope->protocols.at[j], plan->bauds[i]);

    int64_t shared_ms = shared_timeout_ms(plan, scope);
    for (size_t i = 0; i < plan->count; i++) {
        struct attempt *attempt = &plan->attempts[i];

        if (scope->timeout_ms != DRIVER_DEFAULT && !attempt->driver->passive)
            *attempt =
                (struct attempt){attempt->driver, attempt->baud, attempt->address, true, scope->timeout_ms};
        else if (!attempt->patient)
            attempt->timeout_ms = MIN(attempt->timeout_ms, shared_ms);
    }
}

void plan_free(struct plan *plan)
{
    free(plan->attempts);
}
