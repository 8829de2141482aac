#include "lib/change/shutdown.h"

#include "lib/base/clock.h"
#include "lib/base/number.h"

#include <stdio.h>

/* Above the noise of a shunt and the draw of the gateway itself. */
#define IDLE_MOST_MA 500
/* A JK board answers for about 4 s more. */
#define ANSWERS_MOST_US (8 * US_PER_S)
/* A PACE board under load acknowledges and restarts, so a short silence proves nothing. */
#define SILENCE_US (5 * US_PER_S)
#define SILENT_POLLS_LEAST 3
#define PAUSE_MS 500

static bool wants_storage(const json_t *request)
{
    return json_get_flag(request, "storage");
}

static bool validate(const json_t *request, struct error *error)
{
    return action_check_flag(request, "storage", error);
}

static void describe(const json_t *request, char text[ACTION_TEXT_SIZE])
{
    snprintf(text, ACTION_TEXT_SIZE, "shutdown%s", wants_storage(request) ? " for storage" : "");
}

static bool supports(const struct driver *driver, const json_t *request, struct error *error)
{
    if (!driver->writes.shutdown)
        return failure(error, ERROR_UNSUPPORTED, "%s has no known shutdown command; nothing was sent",
                       driver->name);
    if (wants_storage(request) && !driver->writes.shutdown->has_storage)
        return failure(error, ERROR_UNSUPPORTED,
                       "%s has no storage mode, only a plain shutdown; nothing was sent", driver->name);
    return true;
}

static bool check_load(struct task *task, struct error *error)
{
    char number[NUMBER_TEXT_SIZE], problem[ACTION_TEXT_SIZE] = "the pack's current is not known";
    int64_t current_ma = 0;
    if (sample_get(&task->sample, FIELD_CURRENT, &current_ma)) {
        int64_t size_ma = MAX(current_ma, -current_ma);
        if (size_ma <= IDLE_MOST_MA)
            return true;
        snprintf(problem, sizeof problem, "the pack is %s at %s A",
                 current_ma > 0 ? "charging" : "discharging",
                 milli_format(size_ma, DECIMALS_AS_NEEDED, number));
    }
    if (!task->force)
        return failure(error, ERROR_REFUSED, "%s: take the load and the charger off it, or give --force",
                       problem);
    task_warn(task, "%s: a board under load may restart instead of staying off", problem);
    return true;
}

enum sign {
    SIGN_ON, /* anything but silence, a damaged reply too */
    SIGN_SILENT,
    SIGN_OFF,    /* it says so */
    SIGN_BROKEN, /* the link has failed, so silence means nothing */
};

static enum sign look(const struct task *task, struct error *error)
{
    const struct shutdown_ops *ops = task->device->driver->writes.shutdown;
    struct sample sample;
    bool off = false;
    if (ops->is_off ? ops->is_off(task->device, &off, error) : device_poll(task->device, &sample, error))
        return off ? SIGN_OFF : SIGN_ON;
    if (error_ends_exchange(error))
        return SIGN_BROKEN;
    return error->kind == ERROR_NO_ANSWER ? SIGN_SILENT : SIGN_ON;
}

/* It cannot be cancelled: the command is out, and the user must learn what came of it. */
static bool confirm(const struct task *task, struct error *error)
{
    struct link *link = task->device->channel->link;
    int64_t sent_us = link_now_us(link), heard_us = sent_us;
    task_progress(task, "confirming", 0, 0);
    for (int silent_polls = 0;; task_pause(task, PAUSE_MS)) {
        enum sign sign = look(task, error);
        int64_t now_us = link_now_us(link);
        if (sign == SIGN_BROKEN) {
            error_prefix(error, "the command was sent, but whether the pack is off is not known: ");
            return false;
        }
        if (sign == SIGN_ON && now_us - sent_us >= ANSWERS_MOST_US)
            return failure(
                error, ERROR_FAILED,
                "the command was sent once, but the pack is still on or has restarted: a charger or a "
                "load may be keeping it awake");
        silent_polls = sign == SIGN_SILENT ? silent_polls + 1 : 0;
        heard_us = sign == SIGN_SILENT ? heard_us : now_us;
        if (sign == SIGN_OFF || (silent_polls >= SILENT_POLLS_LEAST && now_us - heard_us >= SILENCE_US))
            return true;
    }
}

static bool send_and_confirm(struct task *task, struct error *error)
{
    if (!task->device->driver->writes.shutdown->send(task->device, wants_storage(task->request), error)) {
        if (error->kind != ERROR_NO_ANSWER && error->kind != ERROR_BAD_REPLY)
            return false;
        task_warn(task,
                  "the board did not acknowledge the command (%s), which was not repeated; a cable that "
                  "came off just then would look the same as a shutdown",
                  error->message);
    }
    return confirm(task, error);
}

static bool run(struct task *task, struct error *error)
{
    const struct shutdown_ops *ops = task->device->driver->writes.shutdown;
    bool off = false;
    if (ops->is_off && !ops->is_off(task->device, &off, error))
        return false;
    if (off)
        return true;

    task_add_change(task, "power", json_string("on"),
                    json_string(wants_storage(task->request) ? "storage" : "off"));
    if (!check_load(task, error) || (ops->check && !ops->check(task->device, error)))
        return false;
    task_warn(task, "only a charger or the pack's button wakes it again; bmsctl cannot");
    task_warn(task, "if this gateway runs from the pack, it goes off too");
    if (ops->caveat)
        task_warn(task, "%s", ops->caveat);
    if (!task_approve(task, error))
        return false;
    if (task->dry_run)
        return true;

    /* Marked first, since the gateway may lose its power with the next frame. */
    task_mark(task, MARK_SHUT_DOWN, true);
    if (send_and_confirm(task, error))
        return true;
    task_mark(task, MARK_SHUT_DOWN, false);
    return false;
}

const struct action shutdown_action = {
    .name = "shutdown",
    .validate = validate,
    .describe = describe,
    .supports = supports,
    .run = run,
    .highest_first = true,
};
