#include "daemon/bus/poller_parts.h"
#include "daemon/change/marks.h"
#include "lib/base/files.h"

#include <time.h>

struct running {
    struct poller *poller;
    struct job *job;
};

static void report_marks(struct poller *poller, size_t pack)
{
    queue_push_always(poller->assignment->reports, poller_new_report(poller, REPORT_MARKS, pack));
}

static void set_mark(struct poller *poller, size_t pack, enum mark mark, bool set)
{
    if (poller->boards[pack].marks[mark] == set)
        return;
    poller->boards[pack].marks[mark] = set;
    mark_store(poller->assignment->state_dir, &poller->bus->packs[pack], mark, set);
    if (mark == MARK_SHUT_DOWN)
        report_marks(poller, pack);
}

void poller_load_marks(struct poller *poller, size_t pack)
{
    bool *marks = poller->boards[pack].marks;
    for (enum mark mark = 0; mark < MARK_COUNT; mark++)
        marks[mark] = mark_load(poller->assignment->state_dir, &poller->bus->packs[pack], mark);
    if (marks[MARK_SHUT_DOWN])
        report_marks(poller, pack);
}

/* The one write that nobody asks for just now: it finishes a command that was cut short. */
static void recover(struct poller *poller, size_t pack)
{
    struct board *board = &poller->boards[pack];
    const struct param_ops *params = board->device.driver->writes.params;
    struct error error;
    if (!params || !params->end || board->recover_attempts_left == 0)
        return;
    board->recover_attempts_left--;
    bool ended = params->end(&board->device, false, &error);
    if (!ended && (board->recover_attempts_left > 0 || error_ends_exchange(&error)))
        return;

    struct report *report = poller_new_report(poller, REPORT_RECOVERY, pack);
    report->json = result_new(poller->bus->packs[pack].name);
    json_object_set_new(report->json, "changes",
                        json_pack("[{s:s, s:n, s:b}]", "name", "write_mode", "old", "new", false));
    if (ended) {
        result_set_outcome(report->json, OUTCOME_DONE);
        set_mark(poller, pack, MARK_WRITE_MODE, false);
    } else {
        result_set_error(report->json, &error);
    }
    queue_push_always(poller->assignment->reports, report);
}

static bool is_on(struct device *device)
{
    const struct shutdown_ops *ops = device->driver->writes.shutdown;
    struct error error;
    bool off = false;
    return !ops || !ops->is_off || (ops->is_off(device, &off, &error) && !off);
}

void poller_settle_marks(struct poller *poller, size_t pack)
{
    struct board *board = &poller->boards[pack];
    bool may_send = !poller->bus->link.listen_only;
    if (board->marks[MARK_WRITE_MODE] && may_send)
        recover(poller, pack);
    if (board->marks[MARK_SHUT_DOWN] && (!may_send || is_on(&board->device)))
        set_mark(poller, pack, MARK_SHUT_DOWN, false);
}

static void on_progress(void *context, json_t *progress)
{
    const struct running *running = context;
    struct report *report = poller_new_report(running->poller, REPORT_JOB_PROGRESS, running->job->pack);
    report->job = running->job;
    report->json = progress;
    if (!queue_push(running->poller->assignment->reports, report))
        report_free(report);
}

static bool is_cancelled(void *context)
{
    const struct running *running = context;
    return atomic_load(&running->job->cancelled) || fd_is_readable(running->poller->assignment->stop_fd, 0);
}

static void on_sample(void *context, const struct sample *sample)
{
    const struct running *running = context;
    poller_report_sample(running->poller, running->job->pack, sample);
}

static void on_mark(void *context, enum mark mark, bool set)
{
    const struct running *running = context;
    set_mark(running->poller, running->job->pack, mark, set);
    if (mark == MARK_WRITE_MODE)
        running->poller->boards[running->job->pack].recover_attempts_left = RECOVER_ATTEMPTS;
}

static void sleep_until(int64_t until_us)
{
    struct timespec until = {.tv_sec = (time_t)(until_us / US_PER_S),
                             .tv_nsec = (long)(until_us % US_PER_S) * 1000};
    clock_nanosleep(CLOCK_MONOTONIC, TIMER_ABSTIME, &until, NULL);
}

static void poll_others(void *context, int64_t ms)
{
    struct poller *poller = ((const struct running *)context)->poller;
    int64_t until_us = clock_mono_us() + ms * US_PER_MS;
    struct error error;
    while (clock_mono_us() < until_us) {
        size_t pack = schedule_next(&poller->schedule, clock_mono_us());
        int64_t due_us = poller->schedule.turns[pack].due_us;
        sleep_until(MIN(due_us, until_us));
        if (due_us < until_us && !poller_poll_pack(poller, pack, &error))
            sleep_until(until_us); /* the action's next exchange meets the same failure */
    }
}

static void hand_back(struct poller *poller, struct job *job, json_t *result)
{
    struct report *report = poller_new_report(poller, REPORT_JOB_DONE, job->pack);
    job->result = result;
    report->job = job;
    queue_push_always(poller->assignment->reports, report);
}

/* A job may come before the first poll, and must not build on what another left half written. */
static void recover_before_job(struct poller *poller, size_t pack)
{
    struct board *board = &poller->boards[pack];
    struct sample sample;
    struct error error;
    if (!board->marks[MARK_WRITE_MODE] || !device_poll(&board->device, &sample, &error))
        return;
    board->recover_attempts_left = RECOVER_ATTEMPTS;
    recover(poller, pack);
}

bool poller_run_job(struct poller *poller)
{
    struct job *job = queue_pop(poller->assignment->jobs);
    if (!job)
        return false;
    recover_before_job(poller, job->pack);
    struct board *board = &poller->boards[job->pack];
    struct turn *turn = &poller->schedule.turns[job->pack];
    struct running running = {poller, job};
    struct action_host host = {
        .device = &board->device,
        .pack = job->facts,
        .backup_dir = job->backup_dir,
        .plan = job->plan,
        .left_in_write_mode = board->marks[MARK_WRITE_MODE],
        .context = &running,
        .progress = on_progress,
        .cancelled = is_cancelled,
        .sampled = on_sample,
        .mark = on_mark,
        .pause = poll_others,
    };

    turn->due_us = INT64_MAX; /* only the action speaks to this board now */
    json_t *result = action_run(job->action, job->request, &host);
    turn->due_us = clock_mono_us();
    if (job->action->restarts_board && !json_get_flag(job->request, "dry_run"))
        poller_forget_board(board);
    hand_back(poller, job, result);
    return true;
}

void poller_fail_jobs(struct poller *poller, const struct error *trouble)
{
    for (struct job *job; (job = queue_pop(poller->assignment->jobs)) != NULL;)
        hand_back(poller, job, result_of_error(job->facts.name, trouble));
}
