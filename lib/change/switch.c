#include "lib/change/switch.h"

#include "lib/base/clock.h"
#include "lib/base/text.h"

#include <stdio.h>
#include <string.h>

/* A relay takes a moment, and some boards refresh their status only once a second. */
#define CONFIRM_US (3 * US_PER_S)
#define CONFIRM_POLLS_LEAST 3
#define CONFIRM_PAUSE_MS 250

static const struct side {
    const char *name;
    enum pack_switch which;
    enum field_id field, other_field;
} sides[] = {
    {"charge", SWITCH_CHARGE, FIELD_CHARGE_ENABLED, FIELD_DISCHARGE_ENABLED},
    {"discharge", SWITCH_DISCHARGE, FIELD_DISCHARGE_ENABLED, FIELD_CHARGE_ENABLED},
};

static const struct side *side_of(const json_t *request)
{
    for (size_t i = 0; i < COUNT_OF(sides); i++)
        if (strcmp(sides[i].name, json_get_text(request, "switch", "")) == 0)
            return &sides[i];
    return NULL;
}

static bool wants_on(const json_t *request)
{
    return json_get_flag(request, "on");
}

static bool validate(const json_t *request, struct error *error)
{
    if (!side_of(request))
        return failure(error, ERROR_INVALID, "\"switch\" must be \"charge\" or \"discharge\"");
    return json_is_boolean(json_object_get(request, "on")) ||
           failure(error, ERROR_INVALID, "\"on\" must be true or false");
}

static void describe(const json_t *request, char text[ACTION_TEXT_SIZE])
{
    snprintf(text, ACTION_TEXT_SIZE, "switch %s %s", json_get_text(request, "switch", ""),
             wants_on(request) ? "on" : "off");
}

static bool supports(const struct driver *driver, UNUSED const json_t *request, struct error *error)
{
    return driver->writes.set_switch ||
           failure(error, ERROR_UNSUPPORTED,
                   "%s has no known command that works the switches; nothing was sent", driver->name);
}

static bool shows(const struct sample *sample, enum field_id field, bool on)
{
    int64_t value = 0;
    return sample_get(sample, field, &value) && (value != 0) == on;
}

/* The protections other than our own lock, as "a, b". */
static const char *list_protections(const struct sample *sample, char text[ACTION_TEXT_SIZE])
{
    const struct conditions *active = sample_conditions(sample, FIELD_PROTECTIONS);
    text[0] = '\0';
    for (size_t i = 0; active && i < active->count; i++)
        if (strcmp(active->names[i], SOFTWARE_LOCK) != 0)
            text_append(text, ACTION_TEXT_SIZE, "%s%s", *text ? ", " : "", active->names[i]);
    return text;
}

/*
 * A switch that the board opened by itself closes again by itself, so "off" alone does not show that it is
 * held.
 */
static bool is_so_already(const struct sample *sample, const struct side *side, bool on)
{
    const struct conditions *active = sample_conditions(sample, FIELD_PROTECTIONS);
    if (!shows(sample, side->field, on))
        return false;
    return on || (active && active->count == 1 && conditions_has(active, SOFTWARE_LOCK) &&
                  shows(sample, side->other_field, true));
}

static void plan(struct task *task, const struct side *side, bool on)
{
    char protections[ACTION_TEXT_SIZE];
    int64_t old = 0;
    bool known = sample_get(&task->sample, side->field, &old);
    task_add_change(task, field_of(side->field)->name, known ? json_boolean(old) : NULL, json_boolean(on));
    if (on && *list_protections(&task->sample, protections))
        task_warn(task, "switching on overrides no protection, and the board reports %s", protections);
    if (!on && known && !old)
        task_warn(task, "it is off already, perhaps only for now; the command holds it off");
    else if (!on && side->which == SWITCH_DISCHARGE)
        task_warn(task, "whatever runs from this pack alone loses power, and that may be this gateway");
}

static bool check_bank(struct task *task, struct error *error)
{
    if (joining_check(&task->host->pack.joining, &task->sample, error))
        return true;
    if (task->force)
        task_warn(task, "forced: %s", error->message);
    else
        text_append(error->message, sizeof error->message, " (--force overrides this)");
    return task->force;
}

static bool explain_mismatch(const struct sample *sample, const struct side *side, bool on,
                             struct error *error)
{
    char protections[ACTION_TEXT_SIZE];
    if (!sample_has(sample, side->field))
        return failure(error, ERROR_FAILED,
                       "the command was sent, but the board does not report its %s switch", side->name);
    if (on && *list_protections(sample, protections))
        return failure(error, ERROR_FAILED,
                       "the command was sent, but %s stays off while the board reports %s; it may come on by "
                       "itself when that clears",
                       side->name, protections);
    return failure(error, ERROR_FAILED,
                   "the command was sent, but %s is still %s, and the board gives no reason", side->name,
                   on ? "off" : "on");
}

static bool confirm(struct task *task, const struct side *side, bool on, struct error *error)
{
    struct link *link = task->device->channel->link;
    int64_t until_us = link_now_us(link) + CONFIRM_US;
    bool answered = false;
    task_progress(task, "confirming", 0, 0);
    for (int polls = 1;; polls++) {
        answered = task_poll(task, error);
        if (answered && shows(&task->sample, side->field, on))
            return true;
        if ((!answered && error_ends_exchange(error)) ||
            (polls >= CONFIRM_POLLS_LEAST && link_now_us(link) >= until_us))
            break;
        task_pause(task, CONFIRM_PAUSE_MS);
    }
    if (answered)
        return explain_mismatch(&task->sample, side, on, error);
    error_prefix(error, "the command was sent, but whether %s is %s is not known: ", side->name,
                 on ? "on" : "off");
    return false;
}

static bool run(struct task *task, struct error *error)
{
    const struct side *side = side_of(task->request);
    const struct sample before = task->sample;
    bool on = wants_on(task->request);
    if (!side || is_so_already(&before, side, on))
        return true;
    plan(task, side, on);
    if ((on && !check_bank(task, error)) || !task_approve(task, error))
        return false;
    if (task->dry_run)
        return true;

    /* Some JBD boards take the command only in their write mode. */
    task_expect_write_mode(task);
    if (!task->device->driver->writes.set_switch(task->device, &before, side->which, on, error)) {
        /* The status tells whether an unanswered command was carried out, unless it read so before. */
        if ((error->kind != ERROR_NO_ANSWER && error->kind != ERROR_BAD_REPLY) ||
            shows(&before, side->field, on))
            return false;
        task_warn(task, "the board did not acknowledge the command: %s", error->message);
        task->write_mode_in_doubt = true;
    }
    if (!confirm(task, side, on, error))
        return false;
    if (shows(&before, side->other_field, true) && shows(&task->sample, side->other_field, false))
        task_warn(task, "the other switch went off as well, as it does on a board with a single relay");
    return true;
}

const struct action switch_action = {
    .name = "switch",
    .validate = validate,
    .describe = describe,
    .supports = supports,
    .run = run,
};
