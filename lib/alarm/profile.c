#include "lib/alarm/profile.h"

#include "lib/base/files.h"
#include "lib/base/text.h"

#include <stdlib.h>
#include <string.h>
#include <strings.h>

#define CURRENT_MAX_MA INT64_C(100000000)
#define CELL_MAX_MV 5000

static bool read_chemistry(const struct node *node, enum chemistry *chemistry, struct error *error)
{
    static const char *const words[] = {"lfp", "nmc", "lto", NULL};
    int index = -1;
    if (!node_choice(node, words, &index, error))
        return false;
    *chemistry = (enum chemistry)(CHEMISTRY_LFP + index);
    return true;
}

static bool read_answer(const struct node *node, enum sheet_answer *answer, struct error *error)
{
    bool yes = false;
    if (!node_boolean(node, &yes, error))
        return false;
    if (node)
        *answer = yes ? SHEET_YES : SHEET_NO;
    return true;
}

static bool read_cells(const struct node *node, struct profile *profile, struct error *error)
{
    static const char *const keys[] = {"min", "max", NULL};
    if (node && node->kind == NODE_SCALAR)
        return node_integer(node, 1, CELLS_MAX, &profile->cells_least, error) &&
               node_integer(node, 1, CELLS_MAX, &profile->cells_most, error);
    return node_check_map(node, keys, error) &&
           node_integer(node_get(node, "min"), 1, CELLS_MAX, &profile->cells_least, error) &&
           node_integer(node_get(node, "max"), MAX(profile->cells_least, 1), CELLS_MAX, &profile->cells_most,
                        error);
}

static bool read_ratings(const struct node *root, struct profile *profile, struct error *error)
{
    static const char *const continuous_keys[] = {"charge_a", "discharge_a", NULL};
    static const char *const balance_keys[] = {"start_v", "spread_v", NULL};
    static const char *const short_keys[] = {"trip_a", "delay_us", NULL};
    const struct node *continuous = node_get(root, "continuous");
    const struct node *balance = node_get(root, "balance");
    const struct node *shorted = node_get(root, "short_circuit");
    return node_check_map(continuous, continuous_keys, error) &&
           node_check_map(balance, balance_keys, error) && node_check_map(shorted, short_keys, error) &&
           node_milli(node_get(continuous, "charge_a"), 1, CURRENT_MAX_MA, &profile->continuous_charge_ma,
                      error) &&
           node_milli(node_get(continuous, "discharge_a"), 1, CURRENT_MAX_MA,
                      &profile->continuous_discharge_ma, error) &&
           node_milli(node_get(root, "charge_voltage_per_cell_v"), 1, CELL_MAX_MV, &profile->charge_cell_mv,
                      error) &&
           node_milli(node_get(balance, "start_v"), 1, CELL_MAX_MV, &profile->balance_start_mv, error) &&
           node_milli(node_get(balance, "spread_v"), 1, CELL_MAX_MV, &profile->balance_spread_mv, error) &&
           node_milli(node_get(shorted, "trip_a"), 1, CURRENT_MAX_MA, &profile->short_circuit_ma, error) &&
           node_integer(node_get(shorted, "delay_us"), 1, US_PER_S, &profile->short_circuit_delay_us, error);
}

static bool read_profile(const struct node *root, struct profile *profile, struct error *error)
{
    static const char *const keys[] = {
        "version",
        "model",
        "chemistry",
        "cells",
        "continuous",
        "charge_voltage_per_cell_v",
        "balance",
        "short_circuit",
        "parallel",
        "series",
        "secondary_protection",
        "alarms",
        NULL,
    };
    return node_check_version(root, PROFILE_VERSION, error) && node_check_map(root, keys, error) &&
           node_text(node_get(root, "model"), profile->model, sizeof profile->model, error) &&
           read_chemistry(node_get(root, "chemistry"), &profile->chemistry, error) &&
           read_cells(node_get(root, "cells"), profile, error) && read_ratings(root, profile, error) &&
           read_answer(node_get(root, "parallel"), &profile->parallel, error) &&
           read_answer(node_get(root, "series"), &profile->series, error) &&
           read_answer(node_get(root, "secondary_protection"), &profile->secondary_protection, error) &&
           node_require(root, "alarms", error) &&
           rule_set_apply(&profile->rules, node_get(root, "alarms"), false, error);
}

/* The length of the path's ".yaml" or ".yml", or 0. */
static size_t extension_length(const char *path)
{
    const char *dot = strrchr(path, '.');
    return dot && (strcasecmp(dot, ".yaml") == 0 || strcasecmp(dot, ".yml") == 0) ? strlen(dot) : 0;
}

bool profile_is_path(const char *name_or_path)
{
    return strchr(name_or_path, '/') || extension_length(name_or_path);
}

/* The caller frees it. */
static char *shipped_path(const char *name, struct error *error)
{
    char **names = file_shipped_names("profiles");
    struct near_miss miss = {.word = name};
    char choices[sizeof error->message] = "";
    char *path = NULL;
    for (char **each = names; *each && !path; each++) {
        near_miss_offer(&miss, *each);
        text_append(choices, sizeof choices, "%s, ", *each);
        if (strcasecmp(*each, name) == 0) {
            char *relative = xasprintf("profiles/%s.yaml", *each);
            path = file_shipped(relative);
            free(relative);
        }
    }
    char *folder = file_shipped("profiles");
    if (!*names)
        error_set(error, ERROR_INVALID, "no profile \"%.64s\": %s is missing or empty; install bmsd again",
                  name, folder);
    else if (!path)
        error_set(error, ERROR_INVALID, "unknown profile \"%.64s\"%s; give %sor the path of a .yaml file",
                  name, near_miss_hint(&miss), choices);
    free(folder);
    names_free(names);
    return path;
}

static struct profile *load_file(const char *path, struct error *error)
{
    struct node *root = node_load(path, error);
    if (!root)
        return NULL;
    struct profile *profile = xcalloc(1, sizeof *profile);
    const char *slash = strrchr(path, '/');
    const char *file = slash ? slash + 1 : path;
    text_copy(profile->name, MIN(sizeof profile->name, strlen(file) - extension_length(file) + 1), file);
    text_make_printable(profile->name);
    rule_set_init(&profile->rules, NULL);
    bool ok = read_profile(root, profile, error);
    node_free(root);
    if (ok)
        return profile;
    profile_free(profile);
    return NULL;
}

struct profile *profile_load(const char *name_or_path, struct error *error)
{
    char *path = profile_is_path(name_or_path) ? xstrdup(name_or_path) : shipped_path(name_or_path, error);
    struct profile *profile = path ? load_file(path, error) : NULL;
    free(path);
    return profile;
}

const char *profile_name(const struct profile *profile)
{
    return profile->name;
}

const struct rule *profile_limit(const struct profile *profile, const char *condition, int stage)
{
    return rule_set_find(&profile->rules, condition, SEVERITY_CRITICAL, stage);
}

void profile_free(struct profile *profile)
{
    if (!profile)
        return;
    rule_set_free(&profile->rules);
    free(profile);
}
