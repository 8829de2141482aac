#include "cmd/bmsctl/watch/fetcher.h"

#include "lib/base/clock.h"
#include "lib/base/files.h"
#include "lib/base/queue.h"
#include "lib/base/thread.h"
#include "lib/control/control.h"

#include <stdlib.h>
#include <string.h>
#include <sys/eventfd.h>
#include <unistd.h>

#define PAUSE_MS 500
#define TIMEOUT_MS 3000
#define WAITING_MAX 4

struct fetcher {
    struct control_call call;
    struct queue *answers;
    int stop_fd;
    pthread_t thread;
};

static void answer_free(void *item)
{
    struct answer *answer = item;

    json_decref(answer->status);
    free(answer);
}

static void *fetch(void *context)
{
    struct fetcher *fetcher = context;
    while (!fd_is_readable(fetcher->stop_fd, PAUSE_MS)) {
        struct answer *answer = xcalloc(1, sizeof *answer);

        answer->status = control_call(&fetcher->call, &answer->error);
        answer->mono_us = clock_mono_us();
        if (!queue_push(fetcher->answers, answer))
            answer_free(answer);
    }
    return NULL;
}

static void fetcher_free(struct fetcher *fetcher)
{
    if (fetcher->stop_fd >= 0)
        close(fetcher->stop_fd);
    queue_free(fetcher->answers, answer_free);
    json_decref((json_t *)fetcher->call.request);
    free(fetcher);
}

/* With every signal blocked, so that those of ncurses reach the thread that draws. */
static bool start_thread(struct fetcher *fetcher, struct error *error)
{
    if (fetcher->stop_fd < 0)
        return failure(error, ERROR_FAILED, "cannot make an eventfd: %m");
    int result = thread_start(&fetcher->thread, fetch, fetcher);
    return result == 0 || failure(error, ERROR_FAILED, "cannot start a thread: %s", strerror(result));
}

struct fetcher *fetcher_start(const char *socket_path, json_t *request, struct error *error)
{
    struct fetcher *fetcher = xcalloc(1, sizeof *fetcher);

    fetcher->call =
        (struct control_call){.socket_path = socket_path, .request = request, .timeout_ms = TIMEOUT_MS};
    fetcher->answers = queue_new(WAITING_MAX);
    fetcher->stop_fd = eventfd(0, EFD_CLOEXEC);
    if (start_thread(fetcher, error))
        return fetcher;
    fetcher_free(fetcher);
    return NULL;
}

void fetcher_stop(struct fetcher *fetcher)
{
    eventfd_write(fetcher->stop_fd, 1);
    pthread_join(fetcher->thread, NULL);
    fetcher_free(fetcher);
}

int fetcher_fd(const struct fetcher *fetcher)
{
    return queue_fd(fetcher->answers);
}

bool fetcher_take(struct fetcher *fetcher, struct answer *answer)
{
    struct answer *next = queue_pop(fetcher->answers);

    if (!next)
        return false;
    *answer = *next;
    free(next);
    return true;
}
