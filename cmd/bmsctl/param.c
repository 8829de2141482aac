#include "lib/change/param.h"

#include "cmd/bmsctl/change/change.h"
#include "cmd/bmsctl/param/show.h"
#include "cmd/bmsctl/print/output.h"
#include "lib/base/text.h"
#include "lib/param/file.h"
#include "lib/param/safety.h"
#include "lib/param/sheet.h"
#include "lib/param/value.h"
#include "lib/param/vocabulary.h"

#include <stdio.h>
#include <string.h>

static const struct option_spec param_options[] = {
    {"chemistry", "NAME", PARAM_CHEMISTRIES ": the cells of a pack that has no profile"},
    {0},
};

/* The command line as far as it has been used up. */
struct words {
    struct invocation invocation;
    size_t next;
};

static bool take_names(struct words *words, json_t *request, UNUSED struct error *error)
{
    json_t *names = json_array();

    for (const char *name; (name = argument_at(&words->invocation, words->next++));)
        json_array_append_new(names, *name ? json_text(name) : json_string(""));
    json_object_set_new(request, "names", names);
    return true;
}

static bool take_assignment(const char *word, json_t *values, struct error *error)
{
    const char *equals = strchr(word, '=');
    char name[NAME_SIZE + 1] = "";
    int64_t milli;

    if (equals)
        text_copy(name, MIN(sizeof name, (size_t)(equals - word) + 1), word);
    if (!equals || !equals[1] || !name_is_valid(name))
        return failure(error, ERROR_INVALID, "\"%s\" is not NAME=VALUE, as in cell_overvoltage.trip_v=3.65",
                       word);
    if (json_object_get(values, name))
        return failure(error, ERROR_INVALID, "%s is given twice", name);
    json_object_set_new(values, name, json_text(equals + 1));
    return !*param_unit(name) ||
           param_value_from_json(name, PARAM_NUMBER, json_object_get(values, name), &milli, error);
}

static bool take_assignments(struct words *words, json_t *request, struct error *error)
{
    json_t *values = json_object();

    json_object_set_new(request, "values", values);
    for (const char *word; (word = argument_at(&words->invocation, words->next++));)
        if (!take_assignment(word, values, error))
            return false;
    return json_object_size(values) > 0 ||
           failure(error, ERROR_INVALID, "say what to set; usage: bmsctl param set PACK NAME=VALUE...");
}

static void forget_option(struct invocation *invocation, const char *name)
{
    size_t kept = 0;

    for (size_t i = 0; i < invocation->option_count; i++)
        if (strcmp(invocation->options[i].name, name) != 0)
            invocation->options[kept++] = invocation->options[i];
    invocation->option_count = kept;
}

/* Whoever names a sheet says what the pack is, so its chemistry stands in where the pack has none. */
static json_t *load_sheet(const char *name, struct error *error)
{
    struct profile *profile = profile_load(name, error);
    if (!profile)
        return NULL;

    json_t *wanted = param_sheet_values(profile, error);
    if (wanted && profile->chemistry != CHEMISTRY_UNSTATED)
        json_object_set_new(wanted, "chemistry", json_string(param_chemistry_name(profile->chemistry)));
    profile_free(profile);
    return wanted;
}

static bool take_file_or_sheet(struct words *words, json_t *request, struct error *error)
{
    const char *path = argument_at(&words->invocation, words->next);
    const char *sheet = option_text(&words->invocation, "profile");
    bool direct = option_given(&words->invocation, "port");

    /* With --port and a file, --profile has its usual meaning: it describes the pack. */
    if (argument_at(&words->invocation, words->next + 1) || (!path && !sheet) || (path && sheet && !direct))
        return failure(error, ERROR_INVALID, "give either one FILE or --profile NAME%s",
                       direct ? "; with --port there is no PACK" : ", after the PACK");
    json_t *wanted = path ? param_file_load(path, error) : load_sheet(sheet, error);
    if (!wanted)
        return false;
    if (!direct)
        forget_option(&words->invocation, "profile");
    json_object_update_new(request, wanted);
    return true;
}

static const struct verb {
    const char *name, *operation;
    bool (*take)(struct words *words, json_t *request, struct error *error);
    void (*show)(const json_t *result, bool several); /* NULL if it changes boards */
} verbs[] = {
    {"list", "list", take_names, param_show_list},
    {"get", "get", take_names, param_show_values},
    {"dump", "list", take_names, param_show_file},
    {"diff", "diff", take_file_or_sheet, param_show_differences},
    {"set", "set", take_assignments, NULL},
    {"apply", "apply", take_file_or_sheet, NULL},
};

static const struct verb *find_verb(const char *name, struct error *error)
{
    struct near_miss miss = {.word = name};

    for (size_t i = 0; i < COUNT_OF(verbs); i++) {
        if (strcmp(verbs[i].name, name) == 0)
            return &verbs[i];
        near_miss_offer(&miss, verbs[i].name);
    }
    error_set(error, ERROR_INVALID, "param takes list, get, dump, set, diff or apply, not \"%s\"%s", name,
              near_miss_hint(&miss));
    return NULL;
}

/* Counts the packs that differ. */
static bool read_and_show(const struct invocation *invocation, const struct verb *verb,
                          const struct change *change, size_t *differing, struct error *error)
{
    json_t *results = change_read(invocation, change, error);
    if (!results)
        return false;

    /* The form of the output goes by what was asked, not by how many packs happen to match. */
    bool several = json_array_size(results) > 1 || (change->glob && strpbrk(change->glob, "*?["));
    for (size_t i = 0; i < json_array_size(results); i++) {
        const json_t *result = json_array_get(results, i);
        *differing += json_array_size(json_object_get(result, "changes")) > 0;
        if (invocation->json) {
            print_json(result);
            continue;
        }
        if (result_is_good(result))
            verb->show(result, several);
        if (result_is_good(result) || json_array_size(results) > 1)
            param_show_trouble(result);
    }
    bool good = results_sum_up(results, error);
    json_decref(results);
    return good;
}

static bool run_reading(const struct invocation *invocation, const struct verb *verb,
                        const struct change *change, struct error *error)
{
    size_t differing = 0;
    bool good = read_and_show(invocation, verb, change, &differing, error);

    /* As with diff(1), status 1 means "different" and nothing else. */
    if (!good && strcmp(verb->name, "diff") == 0 && error_exit_status(error) == EXIT_FAILED)
        error->kind = ERROR_NO_ANSWER;
    if (good && differing > 0)
        return failure(error, ERROR_FAILED, "%zu pack%s", differing,
                       differing == 1 ? " differs" : "s differ");
    return good;
}

static bool run(const struct invocation *invocation, struct error *error)
{
    const struct verb *verb = find_verb(argument_at(invocation, 0), error);
    const char *chemistry = option_text(invocation, "chemistry");
    struct words words = {*invocation, 1};
    struct change change = {.action = &param_action, .show = param_show_change};

    if (!verb || !change_take_pack(invocation, &words.next, &change.glob, error))
        return false;
    change.request = json_pack("{ss}", "operation", verb->operation);
    if (!verb->take(&words, change.request, error)) {
        json_decref(change.request);
        return false;
    }
    if (chemistry)
        json_object_set_new(change.request, "chemistry", json_text(chemistry));
    return verb->show ? run_reading(&words.invocation, verb, &change, error)
                      : change_run(&words.invocation, &change, error);
}

const struct command param_command = {
    .name = "param",
    .usage = "list|get|dump|set|diff|apply PACK ...",
    .summary = "read, compare and change a board's parameters",
    .help = "Parameters have the same names and units on every protocol. PACK and NAME may be globs.\n\n"
            "  param list PACK [NAME...]      values, ranges and meanings\n"
            "  param get PACK [NAME...]       NAME=VALUE, a line each\n"
            "  param dump PACK [NAME...]      a YAML file for diff and apply\n"
            "  param set PACK NAME=VALUE...\n"
            "  param diff PACK FILE           exit status 0 if the same, 1 if different\n"
            "  param apply PACK FILE\n\n"
            "In place of FILE, --profile NAME takes the figures of that product sheet. Identity, cycle count "
            "and calibration are never copied.\n\n"
            "A change is checked as a whole against the board's ranges, the order of warning, trip and "
            "release, and what is safe for the cells; --force lifts only the last. Then a backup is saved, "
            "what differs is written, and everything is read back. After a failure the old values are "
            "restored. Applying a backup undoes a change.\n\n"
            "  bmsctl param set shed cell_overvoltage.trip_v=3.65\n"
            "  bmsctl param dump rack-2 > rack.yaml\n"
            "  bmsctl param apply 'rack-*' rack.yaml",
    .options = {CHANGE_OPTIONS, param_options},
    .least_arguments = 1,
    .most_arguments = 2 + PARAM_VALUES_MAX,
    .run = run,
};
