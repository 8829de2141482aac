/* The thread that has the database. It does jobs in the order given, and hands each back to the loop. */
#pragma once

#include "lib/store/archive.h"

#include <systemd/sd-event.h>

/* The first member of a larger structure, which belongs to the thread until `finish`. */
struct store_job {
    void (*work)(struct store_job *job, struct archive *archive);
    /* On the loop. Frees the job. */
    void (*finish)(struct store_job *job);
    /* In place of `finish` once bmsd is stopping. */
    void (*discard)(struct store_job *job);
    struct archive_status status; /* after the work */
};

struct store_thread;

/* Has the archive until it is stopped. `finished` sees each job before its `finish`. */
MUST_CHECK struct store_thread *store_thread_start(sd_event *loop, struct archive *archive,
                                                   void (*finished)(void *context,
                                                                    const struct store_job *job),
                                                   void *context, struct error *error);
/* Waits for the work of all jobs. */
void store_thread_stop(struct store_thread *thread);

/* Whoever submits jobs bounds their number. */
void store_thread_submit(struct store_thread *thread, struct store_job *job);
