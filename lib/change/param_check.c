/* Everything that is judged before the first byte is written. */
#include "lib/base/text.h"
#include "lib/change/param_job.h"
#include "lib/param/value.h"
#include "lib/param/vocabulary.h"

#include <inttypes.h>
#include <string.h>

static bool differs(const struct param_job *job, size_t index)
{
    return job->wanted[index] != job->old[index];
}

/* The first pack voltage that would change, or NULL. */
static const char *changed_pack_voltage(const struct param_job *job)
{
    struct param_term term;

    for (size_t i = 0; i < job->before.count; i++)
        if (differs(job, i) && param_term_find(job->before.at[i].name, &term) &&
            term.measure == MEASURE_PACK_VOLTAGE)
            return job->before.at[i].name;
    return NULL;
}

bool param_check_origin(const struct param_job *job, struct error *error)
{
    const json_t *from = json_object_get(job->task->request, "from");
    const char *profile = json_get_text(from, "profile", NULL), *voltage = changed_pack_voltage(job);
    enum chemistry chemistry = param_chemistry_from_name(json_get_text(from, "chemistry", ""));
    int64_t least = json_get_integer(from, "cells_min");
    int64_t most = json_get_integer(from, "cells_max"), count = job->cells.count;

    if (chemistry != CHEMISTRY_UNSTATED && job->cells.chemistry != CHEMISTRY_UNSTATED &&
        chemistry != job->cells.chemistry)
        return failure(error, ERROR_REFUSED, "these values are for %s cells, and this pack's are %s",
                       param_chemistry_name(chemistry), param_chemistry_name(job->cells.chemistry));
    if (count == 0 || (count >= least && (most == 0 || count <= most)))
        return true;
    if (profile)
        return failure(error, ERROR_REFUSED,
                       "the profile %s is for %" PRId64 " to %" PRId64 " cells, and this pack has %" PRId64,
                       profile, least, most, count);
    return !voltage || failure(error, ERROR_REFUSED,
                               "the file is for %" PRId64 " cells, and this pack has %" PRId64
                               "; take out the pack voltages, such as %s",
                               least, count, voltage);
}

struct findings {
    struct task *task;
    struct error *error;
    bool refused;
};

static void object(struct findings *findings, const struct error *fault)
{
    if (findings->refused)
        task_warn(findings->task, "also refused: %s", fault->message);
    else
        *findings->error = *fault;
    findings->refused = true;
}

static bool fits_board(const struct param *param, int64_t value, struct error *error)
{
    char wanted[PARAM_TEXT_SIZE], one[PARAM_TEXT_SIZE], other[PARAM_TEXT_SIZE];

    if (param->kind != PARAM_NUMBER)
        return true;
    param_text(param, value, wanted);
    if (value < param->least || value > param->most)
        return failure(error, ERROR_REFUSED, "%s: %s is outside the board's range of %s to %s", param->name,
                       wanted, param_text(param, param->least, one), param_text(param, param->most, other));
    if (param->step <= 0 || value % param->step == 0)
        return true;
    int64_t below = value - (value % param->step + param->step) % param->step;
    return failure(error, ERROR_REFUSED, "%s: %s lies between two of the board's steps; take %s or %s",
                   param->name, wanted, param_text(param, below, one),
                   param_text(param, below + param->step, other));
}

static void check_value(const struct param_job *job, size_t index, struct findings *findings)
{
    const struct param *param = &job->before.at[index];
    const char *caution = param_caution(param, job->wanted[index]);
    struct error fault;

    if (!fits_board(param, job->wanted[index], &fault)) {
        object(findings, &fault);
    } else if (!param_is_safe(param, job->wanted[index], &job->cells, &fault)) {
        if (job->task->force) {
            task_warn(job->task, "forced: %s", fault.message);
        } else {
            text_append(fault.message, sizeof fault.message, " (--force overrides this)");
            object(findings, &fault);
        }
    }
    if (caution)
        task_warn(job->task, "%s: %s", param->name, caution);
    if (param->note)
        task_warn(job->task, "%s: %s", param->name, param->note);
}

/* A rule that the board breaks already must not stand in the way of mending another. */
static void check_rule(const struct param_job *job, const struct param_rule *rule, struct findings *findings)
{
    const struct param *lower = &job->before.at[rule->lower], *higher = &job->before.at[rule->higher];
    char low[PARAM_TEXT_SIZE], high[PARAM_TEXT_SIZE];
    struct error fault;

    if (param_rule_holds(rule, job->wanted))
        return;
    error_set(&fault, ERROR_REFUSED, "%s (%s) must be %s %s (%s)", lower->name,
              param_text(lower, job->wanted[rule->lower], low), rule->may_be_equal ? "at most" : "below",
              higher->name, param_text(higher, job->wanted[rule->higher], high));
    if (differs(job, rule->lower) || differs(job, rule->higher)) {
        text_append(fault.message, sizeof fault.message, "; set both in one command");
        object(findings, &fault);
    } else {
        task_warn(job->task, "already out of order on the board: %s", fault.message);
    }
}

/* The driver's note on the counters says what a write does to them, which is worth knowing beforehand. */
static void warn_of_trip_counters(const struct param_job *job)
{
    for (size_t i = 0; i < job->before.count; i++) {
        const struct param *param = &job->before.at[i];
        if (text_starts_with(param->name, "trips.") && param->value != 0 && param->note) {
            task_warn(job->task, "%s and each other trip counter: %s; the backup has the counts", param->name,
                      param->note);
            return;
        }
    }
}

bool param_check(struct param_job *job, struct error *error)
{
    struct findings findings = {job->task, error, false};
    struct param_steps steps;

    for (size_t i = 0; i < job->before.count; i++)
        if (differs(job, i))
            check_value(job, i, &findings);
    for (size_t i = 0; i < job->rules.count; i++)
        check_rule(job, &job->rules.at[i], &findings);
    if (findings.refused)
        return false;
    param_steps_find(&steps, &job->rules, job->old, job->wanted, job->before.count);
    if (steps.count > 0)
        warn_of_trip_counters(job);
    return !steps.breaks_rule ||
           failure(error, ERROR_REFUSED, "no sequence of writes keeps the board's order at every step");
}
