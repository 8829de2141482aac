/* What the two halves of a bus's thread share: polling in poller.c, and jobs in poller_jobs.c. */
#pragma once

#include "daemon/bus/poller.h"
#include "daemon/bus/schedule.h"

/* Each time a board in its write mode comes back. */
#define RECOVER_ATTEMPTS 3

struct board {
    struct device device;
    unsigned identify_attempts_left;
    unsigned recover_attempts_left;
    int64_t heard_us; /* on a listen-only bus */
    bool marks[MARK_COUNT];
};

struct poller {
    const struct assignment *assignment;
    const struct bus_config *bus;
    struct channel channel;
    struct schedule schedule;
    struct board *boards;
};

struct report *poller_new_report(struct poller *poller, enum report_kind kind, size_t pack);
void poller_report_sample(struct poller *poller, size_t pack, const struct sample *sample);
/* False only if the link cannot be used any more. */
MUST_CHECK bool poller_poll_pack(struct poller *poller, size_t pack, struct error *error);
/* What comes back may be another board. */
void poller_forget_board(struct board *board);

void poller_load_marks(struct poller *poller, size_t pack);
/*
 * For a pack that has just answered: ends a write mode that was left open, and sees whether it is on again.
 */
void poller_settle_marks(struct poller *poller, size_t pack);
/* False if no job is waiting. */
bool poller_run_job(struct poller *poller);
void poller_fail_jobs(struct poller *poller, const struct error *trouble);
