#include "lib/change/param.h"

#include "lib/base/clock.h"
#include "lib/base/text.h"
#include "lib/change/param_job.h"
#include "lib/param/backup.h"
#include "lib/param/file.h"
#include "lib/param/value.h"

#include <fnmatch.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static const char *const operations[] = {
    [OPERATION_LIST] = "list", [OPERATION_GET] = "get",     [OPERATION_DIFF] = "diff",
    [OPERATION_SET] = "set",   [OPERATION_APPLY] = "apply",
};

/* -1 if it names none. */
static int operation_of(const json_t *request)
{
    for (size_t i = 0; i < COUNT_OF(operations); i++)
        if (strcmp(operations[i], json_get_text(request, "operation", "")) == 0)
            return (int)i;
    return -1;
}

static bool changes(const json_t *request)
{
    return operation_of(request) >= OPERATION_SET;
}

static bool validate_names(const json_t *names, struct error *error)
{
    bool good = !names || (json_is_array(names) && json_array_size(names) <= PARAM_VALUES_MAX);

    for (size_t i = 0; good && i < json_array_size(names); i++)
        good = json_is_string(json_array_get(names, i)) &&
               json_string_length(json_array_get(names, i)) < NAME_SIZE;
    return good ||
           failure(error, ERROR_INVALID, "\"names\" must be at most %d globs of at most %d characters",
                   PARAM_VALUES_MAX, NAME_SIZE - 1);
}

static bool validate_values(json_t *values, struct error *error)
{
    const char *name;
    json_t *entry;
    int64_t milli;

    if (json_object_size(values) == 0 || json_object_size(values) > PARAM_VALUES_MAX)
        return failure(error, ERROR_INVALID, "\"values\" must be an object of 1 to %d parameters",
                       PARAM_VALUES_MAX);
    json_object_foreach (values, name, entry) {
        const json_t *value = param_entry_value(entry), *tolerance = json_object_get(entry, "tolerance");
        if (!name_is_valid(name))
            return failure(error, ERROR_INVALID, "\"%.63s\" is no parameter's name", name);
        if (!json_is_string(value) && !json_is_boolean(value) && !json_to_milli(value, &milli))
            return failure(error, ERROR_INVALID, "%s needs a number, or true or false", name);
        if (tolerance && (!json_to_milli(tolerance, &milli) || milli < 0))
            return failure(error, ERROR_INVALID, "the tolerance of %s must be a number from 0", name);
        if (!action_check_flag(entry, "per_cell", error))
            return false;
    }
    return true;
}

static bool validate_chemistry(const json_t *object, struct error *error)
{
    const char *name = json_get_text(object, "chemistry", "");

    return !json_object_get(object, "chemistry") || param_chemistry_from_name(name) != CHEMISTRY_UNSTATED ||
           failure(error, ERROR_INVALID, "the chemistry is \"%.63s\"; it must be " PARAM_CHEMISTRIES, name);
}

static bool validate_origin(const json_t *from, struct error *error)
{
    json_int_t least, most;

    if (from && json_unpack((json_t *)from, "{s?Is?I}", "cells_min", &least, "cells_max", &most) != 0)
        return failure(error, ERROR_INVALID, "\"from\" must be an object, and its cell counts whole numbers");
    return validate_chemistry(from, error);
}

static bool validate(const json_t *request, struct error *error)
{
    int operation = operation_of(request);

    if (operation < 0)
        return failure(error, ERROR_INVALID, "\"operation\" must be list, get, diff, set or apply");
    if (!validate_chemistry(request, error))
        return false;
    if (operation <= OPERATION_GET)
        return validate_names(json_object_get(request, "names"), error);
    return validate_values(json_object_get(request, "values"), error) &&
           validate_origin(json_object_get(request, "from"), error);
}

static void describe(const json_t *request, char text[ACTION_TEXT_SIZE])
{
    const char *profile = json_get_text(json_object_get(request, "from"), "profile", NULL), *name;
    json_t *values = json_object_get(request, "values"), *entry;
    char value[PARAM_TEXT_SIZE];

    snprintf(text, ACTION_TEXT_SIZE, "param %s", json_get_text(request, "operation", ""));
    if (profile)
        text_append(text, ACTION_TEXT_SIZE, " --profile %s", profile);
    if (operation_of(request) == OPERATION_SET)
        json_object_foreach (values, name, entry)
            text_append(text, ACTION_TEXT_SIZE, " %s=%s", name,
                        param_json_text(param_entry_value(entry), value));
    text_make_printable(text);
}

static bool supports(const struct driver *driver, const json_t *request, struct error *error)
{
    if (!driver->writes.params)
        return failure(error, ERROR_UNSUPPORTED, "the protocol %s has no public way to reach parameters",
                       driver->name);
    if (changes(request) && !driver->writes.params->write)
        return failure(
            error, ERROR_UNSUPPORTED,
            "the protocol %s has no public and safe way to write parameters; they can only be read",
            driver->name);
    return true;
}

/* A request may say what the configuration does not, but never contradict it. */
static bool find_chemistry(struct param_job *job, struct error *error)
{
    const struct pack_facts *pack = &job->task->host->pack;
    enum chemistry given = param_chemistry_from_name(json_get_text(job->task->request, "chemistry", ""));

    job->cells.chemistry = pack->chemistry != CHEMISTRY_UNSTATED ? pack->chemistry : given;
    return given == CHEMISTRY_UNSTATED || given == job->cells.chemistry ||
           failure(error, ERROR_REFUSED, "the chemistry was given as %s, but the pack's profile %s says %s",
                   param_chemistry_name(given), pack->profile, param_chemistry_name(pack->chemistry));
}

/*
 * A board that was left in its write mode shows values that it has not saved. A host that keeps no marks
 * cannot know whether it was.
 */
static void end_forgotten_write_mode(const struct param_job *job)
{
    const struct action_host *host = job->task->host;
    struct error ignored; /* the read that follows says what is wrong */

    if (job->ops->end && (host->left_in_write_mode || !host->mark))
        job->ops->end(job->task->device, false, &ignored);
}

static bool read_board(struct param_job *job, struct error *error)
{
    const struct series *cells = sample_series(&job->task->sample, FIELD_CELLS);

    task_progress(job->task, "read", 0, 0);
    task_expect_write_mode(job->task);
    end_forgotten_write_mode(job);
    if (!job->ops->read(job->task->device, &job->before, error)) {
        error_prefix(error, "reading the parameters: ");
        return false;
    }
    for (size_t i = 0; i < job->before.count; i++)
        job->old[i] = job->wanted[i] = job->before.at[i].value;

    const struct param *count = param_set_find(&job->before, "cell_count");
    if (cells && cells->count > 0)
        job->cells.count = (int64_t)cells->count;
    else if (count && count->value > 0 && count->value / 1000 <= CELLS_MAX)
        job->cells.count = count->value / 1000;
    if (!sample_get(&job->task->sample, FIELD_CELL_MIN, &job->cells.lowest_mv))
        job->cells.lowest_mv = 0;
    return true;
}

static bool is_named(const char *glob, const struct param *param)
{
    return fnmatch(glob, param->name, 0) == 0;
}

static bool check_names(const struct param_job *job, const json_t *names, struct error *error)
{
    for (size_t n = 0; n < json_array_size(names); n++) {
        const char *glob = json_string_value(json_array_get(names, n));
        size_t i = 0;
        while (i < job->before.count && !is_named(glob, &job->before.at[i]))
            i++;
        if (i == job->before.count)
            return param_fail_absent(job, glob, error);
    }
    return true;
}

/* With no `names`, every parameter. */
static void add_listing(const struct param_job *job, const json_t *names, bool detailed, json_t *listing)
{
    json_t *parameters = json_object(), *details = json_object();

    for (size_t i = 0; i < job->before.count; i++) {
        const struct param *param = &job->before.at[i];
        bool named = json_array_size(names) == 0;
        for (size_t n = 0; !named && n < json_array_size(names); n++)
            named = is_named(json_string_value(json_array_get(names, n)), param);
        if (named) {
            json_object_set_new(parameters, param->name, param_json(param, param->value));
            json_object_set_new(details, param->name, param_details(param));
        }
    }
    json_object_update_new(listing,
                           json_pack("{sososs?so?soso*}", "time", json_time(clock_now().wall_ms), "protocol",
                                     json_text(job->task->device->driver->name), "chemistry",
                                     param_chemistry_name(job->cells.chemistry), "cells",
                                     job->cells.count ? json_integer(job->cells.count) : NULL, "parameters",
                                     parameters, "details", detailed ? json_incref(details) : NULL));
    json_decref(details);
}

static bool save_backup(const struct param_job *job, struct error *error)
{
    const struct action_host *host = job->task->host;
    json_t *listing = json_pack("{so}", "pack", json_text(host->pack.name));

    add_listing(job, NULL, true, listing);
    char *text = param_file_format(listing);
    char *path = param_backup_save(host->backup_dir, host->pack.name, clock_now().wall_ms, text, error);
    bool saved = path != NULL;
    if (saved)
        json_object_set_new(job->task->result, "backup", json_text(path));
    else
        text_append(error->message, sizeof error->message, "; so nothing was written");
    free(path);
    free(text);
    json_decref(listing);
    return saved;
}

static bool list(struct param_job *job, struct error *error)
{
    const json_t *names = json_object_get(job->task->request, "names");

    if (!check_names(job, names, error))
        return false;
    add_listing(job, names, job->operation == OPERATION_LIST, job->task->result);
    return true;
}

static bool compare(struct param_job *job, struct error *error)
{
    struct error misfit;

    if (!param_match(job, error))
        return false;
    if (!param_check_origin(job, &misfit))
        task_warn(job->task, "%s", misfit.message);
    return true;
}

static bool change(struct param_job *job, struct error *error)
{
    job->rules = param_rules_of(&job->before, job->ops->orders, job->ops->order_count);
    if (!param_match(job, error) || !param_check_origin(job, error) || !param_check(job, error) ||
        !task_approve(job->task, error))
        return false;
    if (job->task->dry_run || memcmp(job->old, job->wanted, sizeof job->old) == 0)
        return true;
    return save_backup(job, error) && param_write(job, error);
}

static bool run(struct task *task, struct error *error)
{
    struct param_job *job = xcalloc(1, sizeof *job);

    job->task = task;
    job->ops = task->device->driver->writes.params;
    job->operation = (enum param_operation)operation_of(task->request);
    bool done = find_chemistry(job, error) && read_board(job, error);
    if (done && job->operation <= OPERATION_GET)
        done = list(job, error);
    else if (done)
        done = job->operation == OPERATION_DIFF ? compare(job, error) : change(job, error);
    param_rules_free(&job->rules);
    free(job);
    return done;
}

const struct action param_action = {
    .name = "param",
    .validate = validate,
    .changes = changes,
    .describe = describe,
    .supports = supports,
    .run = run,
};
