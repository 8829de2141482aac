/* From the values of a request to the parameters of this board. */
#include "lib/base/number.h"
#include "lib/base/text.h"
#include "lib/change/param_job.h"
#include "lib/param/value.h"
#include "lib/param/vocabulary.h"

#include <inttypes.h>
#include <string.h>

enum skip {
    SKIP_ABSENT,
    SKIP_READ_ONLY,
    SKIP_OWN,
};

static const struct {
    const char *reason, *words;
} skips[] = {
    [SKIP_ABSENT] = {"absent", "not on this board"},
    [SKIP_READ_ONLY] = {"read_only", "different, but read-only"},
    [SKIP_OWN] = {"own", "this pack's own, and never copied"},
};

const json_t *param_entry_value(const json_t *entry)
{
    return json_is_object(entry) ? json_object_get(entry, "value") : entry;
}

bool param_fail_absent(const struct param_job *job, const char *name, struct error *error)
{
    struct near_miss miss = {.word = name};
    struct param_term term;

    if (strpbrk(name, "*?["))
        return failure(error, ERROR_INVALID, "no parameter of this board matches \"%s\"", name);
    if (param_term_find(name, &term))
        return failure(error, ERROR_UNSUPPORTED,
                       "this board has no %s; `bmsctl param list` shows what it has", name);
    for (size_t i = 0; i < job->before.count; i++)
        near_miss_offer(&miss, job->before.at[i].name);
    return failure(error, ERROR_INVALID, "unknown parameter \"%s\"%s; `bmsctl param list` shows the names",
                   name, near_miss_hint(&miss));
}

static void skip(const struct param_job *job, const char *name, enum skip why)
{
    json_array_append_new(json_object_get(job->task->result, "skipped"),
                          json_pack("{ssss}", "name", name, "reason", skips[why].reason));
}

/*
 * A name that nobody knows is a slip of the pen, unless it comes from a sheet or from another kind of board.
 */
static bool match_absent(const struct param_job *job, const char *name, struct error *error)
{
    const json_t *from = json_object_get(job->task->request, "from");
    const char *protocol = job->task->device->driver->name;
    struct param_term term;
    bool excused = param_term_find(name, &term) || json_object_get(from, "profile") ||
                   strcmp(json_get_text(from, "protocol", protocol), protocol) != 0;

    if (job->operation == OPERATION_SET || !excused)
        return param_fail_absent(job, name, error);
    skip(job, name, SKIP_ABSENT);
    return true;
}

/* What the entry asks of this pack: its present value, if that is within the tolerance. */
static bool read_entry(const struct param_job *job, const struct param *param, const json_t *entry,
                       int64_t *value, struct error *error)
{
    int64_t tolerance;

    if (!param_value_from_json(param->name, param->kind, param_entry_value(entry), value, error))
        return false;
    if (param->kind != PARAM_NUMBER)
        return true;
    if (json_get_flag(entry, "per_cell")) {
        if (job->cells.count == 0)
            return failure(error, ERROR_REFUSED, "%s goes by the cell count, which the board does not give",
                           param->name);
        int64_t step = MAX(param->step, 1);
        *value = divide_rounded(*value * job->cells.count, step) * step;
    }
    if (json_to_milli(json_object_get(entry, "tolerance"), &tolerance) &&
        imaxabs(*value - param->value) <= tolerance)
        *value = param->value;
    return true;
}

/* For a parameter that differs from what is asked; `wanted` is borrowed. */
static bool take_difference(struct param_job *job, const struct param *param, json_t *wanted, int64_t value,
                            struct error *error)
{
    bool fixed = param->access == PARAM_READ_ONLY || param->kind == PARAM_TEXT;

    if (job->operation == OPERATION_SET && fixed)
        return failure(error, ERROR_UNSUPPORTED, "%s is read-only%s%s", param->name, param->note ? ": " : "",
                       param->note ? param->note : "");
    if (job->operation != OPERATION_SET && param_is_own(param)) {
        skip(job, param->name, SKIP_OWN);
    } else if (job->operation == OPERATION_APPLY && fixed) {
        skip(job, param->name, SKIP_READ_ONLY);
    } else {
        job->wanted[param - job->before.at] = value;
        task_add_change(job->task, param->name, param_json(param, param->value), json_incref(wanted));
    }
    return true;
}

static bool match_present(struct param_job *job, const struct param *param, const json_t *entry,
                          struct error *error)
{
    char text[PARAM_TEXT_SIZE];
    int64_t value = param->value;

    /* Another make may hold a text where this one has a number, and it is not going to be copied anyway. */
    bool as_text = param->kind == PARAM_TEXT || (job->operation != OPERATION_SET && param_is_own(param));
    if (!as_text && !read_entry(job, param, entry, &value, error))
        return false;

    json_t *wanted =
        as_text ? json_text(param_json_text(param_entry_value(entry), text)) : param_json(param, value);
    json_t *present = param_json(param, param->value);
    char present_text[PARAM_TEXT_SIZE];
    bool same = as_text ? strcmp(text, param_json_text(present, present_text)) == 0 : value == param->value;
    bool good = same || take_difference(job, param, wanted, value, error);
    json_decref(wanted);
    json_decref(present);
    return good;
}

static void warn_of_skipped(const struct param_job *job, enum skip why)
{
    const json_t *skipped = json_object_get(job->task->result, "skipped");
    char names[800] = "";
    size_t more = 0;

    for (size_t i = 0; i < json_array_size(skipped); i++) {
        const json_t *entry = json_array_get(skipped, i);
        if (strcmp(json_get_text(entry, "reason", ""), skips[why].reason) != 0)
            continue;
        if (strlen(names) + (size_t)2 * NAME_SIZE > sizeof names)
            more++;
        else
            text_append(names, sizeof names, "%s%s", *names ? ", " : "", json_get_text(entry, "name", ""));
    }
    if (more)
        text_append(names, sizeof names, " and %zu more", more);
    if (*names)
        task_warn(job->task, "left out as %s: %s", skips[why].words, names);
}

bool param_match(struct param_job *job, struct error *error)
{
    json_t *values = json_object_get(job->task->request, "values"), *entry;
    const char *name;
    size_t found = 0;

    json_object_set_new(job->task->result, "skipped", json_array());
    json_object_foreach (values, name, entry) {
        const struct param *param = param_set_find(&job->before, name);
        found += param != NULL;
        if (param ? match_present(job, param, entry, error) : match_absent(job, name, error))
            continue;
        if (json_get_text(entry, "place", NULL))
            error_prefix(error, "%.128s: ", json_get_text(entry, "place", ""));
        return false;
    }
    for (size_t why = 0; why < COUNT_OF(skips); why++)
        warn_of_skipped(job, (enum skip)why);
    return found > 0 || failure(error, ERROR_UNSUPPORTED, "this board has none of these parameters");
}
