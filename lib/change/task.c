/* What an action may ask of its host. */
#include "lib/base/clock.h"
#include "lib/change/action.h"
#include "lib/change/result.h"

#include <stdarg.h>
#include <stdio.h>
#include <string.h>

void task_add_change(struct task *task, const char *name, json_t *old, json_t *new)
{
    json_array_append_new(json_object_get(task->result, "changes"),
                          json_pack("{s:o, s:o?, s:o?}", "name", json_text(name), "old", old, "new", new));
}

void task_warn(struct task *task, const char *format, ...)
{
    char text[1024];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(text, sizeof text, format, arguments);
    va_end(arguments);
    json_array_append_new(json_object_get(task->result, "warnings"), json_text(text));
}

bool task_goes_on(const struct task *task, struct error *error)
{
    const struct action_host *host = task->host;
    return !host->cancelled || !host->cancelled(host->context) ||
           failure(error, ERROR_CANCELLED, "cancelled");
}

bool task_approve(struct task *task, struct error *error)
{
    if (!task_goes_on(task, error))
        return failure(error, ERROR_CANCELLED, "cancelled before anything was written");
    if (!task->host->plan || json_array_size(json_object_get(task->result, "changes")) == 0)
        return true;
    char plan[PLAN_SIZE];
    result_plan(task->result, plan);
    return strcmp(plan, task->host->plan) == 0 ||
           failure(error, ERROR_REFUSED,
                   "the board is no longer as it was shown, so nothing was written: run the command again");
}

void task_progress(const struct task *task, const char *step, int64_t done, int64_t total)
{
    const struct action_host *host = task->host;
    if (host->progress)
        host->progress(host->context,
                       json_pack("{s:s, s:o, s:I, s:I}", "pack", host->pack.name, "step", json_text(step),
                                 "done", (json_int_t)done, "total", (json_int_t)total));
}

bool task_poll(struct task *task, struct error *error)
{
    struct sample sample;
    if (!device_poll(task->device, &sample, error))
        return false;
    task->sample = sample;
    task->answered = true;
    if (task->host->sampled)
        task->host->sampled(task->host->context, &sample);
    return true;
}

/* On the link's own clock. A link that has failed ends the wait, and the next exchange says why. */
static void discard_traffic(struct link *link, int64_t ms)
{
    int64_t until_us = link_now_us(link) + ms * US_PER_MS;
    struct error error;
    struct can_frame frame;
    uint8_t data[256];
    for (ssize_t got = 1; got > 0 && link_now_us(link) < until_us;)
        got = link->kind == LINK_CAN ? link_read_frame(link, &frame, until_us, &error)
                                     : link_read(link, data, sizeof data, until_us, &error);
}

void task_pause(const struct task *task, int64_t ms)
{
    if (task->host->pause)
        task->host->pause(task->host->context, ms);
    else
        discard_traffic(task->device->channel->link, ms);
}

void task_mark(const struct task *task, enum mark mark, bool set)
{
    if (task->host->mark)
        task->host->mark(task->host->context, mark, set);
}

void task_expect_write_mode(struct task *task)
{
    const struct param_ops *params = task->device->driver->writes.params;
    if (task->in_write_mode || !params || !params->end)
        return;
    task->in_write_mode = true;
    task_mark(task, MARK_WRITE_MODE, true);
}
