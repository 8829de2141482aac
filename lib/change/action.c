#include "lib/change/action.h"

#include "lib/base/text.h"
#include "lib/change/result.h"

/* A board that dozes may sleep through the first request. */
#define POLL_ATTEMPTS 3

struct pack_facts pack_facts_of(const char *name, const struct profile *profile)
{
    struct pack_facts facts = {0};
    text_copy(facts.name, sizeof facts.name, name);
    if (profile) {
        text_copy(facts.profile, sizeof facts.profile, profile->name);
        text_copy(facts.model, sizeof facts.model, profile->model);
        facts.chemistry = profile->chemistry;
        facts.cells_least = profile->cells_least;
        facts.cells_most = profile->cells_most;
    }
    return facts;
}

bool action_check_flag(const json_t *request, const char *key, struct error *error)
{
    const json_t *value = json_object_get(request, key);
    return !value || json_is_boolean(value) ||
           failure(error, ERROR_INVALID, "\"%s\" must be true or false", key);
}

bool action_validate(const struct action *action, const json_t *request, struct error *error)
{
    return action_check_flag(request, "dry_run", error) && action_check_flag(request, "force", error) &&
           action->validate(request, error);
}

bool action_changes(const struct action *action, const json_t *request)
{
    return !action->changes || action->changes(request);
}

static bool wake_board(struct task *task, struct error *error)
{
    for (int attempt = 0; attempt < POLL_ATTEMPTS; attempt++) {
        if (!task_goes_on(task, error))
            return false;
        if (task_poll(task, error))
            return true;
        if (error->kind != ERROR_NO_ANSWER && error->kind != ERROR_BAD_REPLY)
            return false;
    }
    return false;
}

static bool prepare(const struct action *action, struct task *task, struct error *error)
{
    const struct driver *driver = task->device->driver;
    if (!action_validate(action, task->request, error) ||
        (action->supports && !action->supports(driver, task->request, error)))
        return false;

    bool changes = action_changes(action, task->request), ready = wake_board(task, error);
    if (!ready && !error_ends_exchange(error) && action->takes_silent_board &&
        action->takes_silent_board(task->request))
        return true;
    if (ready && changes && driver->writes.prove_board)
        ready = driver->writes.prove_board(task->device, error);
    if (!ready && changes)
        text_append(error->message, sizeof error->message, "; nothing was written");
    return ready;
}

/* A failure may be that very mode's end going unanswered, so only an acknowledged end lifts the mark. */
static void settle_write_mode(struct task *task, bool succeeded)
{
    struct error error;
    if (!task->in_write_mode)
        return;
    if ((succeeded && !task->write_mode_in_doubt) ||
        task->device->driver->writes.params->end(task->device, false, &error))
        task_mark(task, MARK_WRITE_MODE, false);
    else
        task_warn(task, "the board may still be in its write mode (%s): %s", error.message,
                  task->host->mark ? "bmsd ends that when the board next answers"
                                   : "once it answers again, reading its parameters ends that");
}

static enum outcome good_outcome(const struct action *action, const struct task *task)
{
    if (!action_changes(action, task->request))
        return OUTCOME_DONE;
    if (json_array_size(json_object_get(task->result, "changes")) == 0)
        return OUTCOME_UNCHANGED;
    return task->dry_run ? OUTCOME_PLANNED : OUTCOME_DONE;
}

/* Addresses are easily miscounted, so whoever must agree is also told the board's serial number. */
static void complete_plan(struct task *task)
{
    struct identity identity;
    struct error error;
    char plan[PLAN_SIZE];
    result_plan(task->result, plan);
    json_object_set_new(task->result, "plan", json_string(plan));
    if (task->answered && device_identify(task->device, &identity, &error) && *identity.serial)
        json_object_set_new(task->result, "serial_number", json_text(identity.serial));
}

json_t *action_run(const struct action *action, const json_t *request, const struct action_host *host)
{
    struct task task = {
        .host = host,
        .device = host->device,
        .request = request,
        .dry_run = json_get_flag(request, "dry_run"),
        .force = json_get_flag(request, "force"),
        .write_mode_in_doubt = host->left_in_write_mode,
        .result = result_new(host->pack.name),
    };
    struct link *link = host->device->channel->link;
    int cancel_fd = link->cancel_fd;
    struct error error;

    link->cancel_fd = -1;
    bool succeeded = prepare(action, &task, &error) && action->run(&task, &error);
    settle_write_mode(&task, succeeded);
    link->cancel_fd = cancel_fd;

    if (succeeded)
        result_set_outcome(task.result, good_outcome(action, &task));
    else
        result_set_error(task.result, &error);
    if (result_outcome(task.result) == OUTCOME_PLANNED)
        complete_plan(&task);
    return task.result;
}
