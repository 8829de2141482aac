#include "daemon/store/thread.h"

#include "lib/base/queue.h"

#include <poll.h>
#include <pthread.h>
#include <stdlib.h>
#include <string.h>

struct store_thread {
    pthread_t id;
    struct archive *archive;
    struct queue *jobs, *done;
    struct store_job last; /* has no work, and ends the thread */
    sd_event_source *watch;
    void (*finished)(void *context, const struct store_job *job);
    void *context;
};

static void *run(void *context)
{
    struct store_thread *thread = context;
    for (;;) {
        struct store_job *job = queue_pop(thread->jobs);
        if (job == &thread->last)
            return NULL;
        if (job) {
            job->work(job, thread->archive);
            job->status = *archive_status(thread->archive);
            queue_push_always(thread->done, job);
        } else {
            poll(&(struct pollfd){.fd = queue_fd(thread->jobs), .events = POLLIN}, 1, -1);
        }
    }
}

static int on_done(UNUSED sd_event_source *source, UNUSED int fd, UNUSED uint32_t events, void *context)
{
    struct store_thread *thread = context;
    struct store_job *job = queue_pop(thread->done);
    if (job) {
        thread->finished(thread->context, job);
        job->finish(job);
    }
    return 0;
}

static void discard(void *item)
{
    struct store_job *job = item;
    job->discard(job);
}

static void thread_free(struct store_thread *thread)
{
    sd_event_source_disable_unref(thread->watch);
    queue_free(thread->jobs, discard);
    queue_free(thread->done, discard);
    free(thread);
}

struct store_thread *store_thread_start(sd_event *loop, struct archive *archive,
                                        void (*finished)(void *context, const struct store_job *job),
                                        void *context, struct error *error)
{
    struct store_thread *thread = xcalloc(1, sizeof *thread);
    *thread = (struct store_thread){.archive = archive,
                                    .jobs = queue_new(0),
                                    .done = queue_new(0),
                                    .finished = finished,
                                    .context = context};
    int result = sd_event_add_io(loop, &thread->watch, queue_fd(thread->done), EPOLLIN, on_done, thread);
    if (result >= 0)
        result = -pthread_create(&thread->id, NULL, run, thread);
    if (result >= 0) {
        pthread_setname_np(thread->id, "store");
        return thread;
    }
    error_set(error, ERROR_FAILED, "cannot start the database's thread: %s", strerror(-result));
    thread_free(thread);
    return NULL;
}

void store_thread_stop(struct store_thread *thread)
{
    store_thread_submit(thread, &thread->last);
    pthread_join(thread->id, NULL);
    thread_free(thread);
}

void store_thread_submit(struct store_thread *thread, struct store_job *job)
{
    queue_push_always(thread->jobs, job);
}
