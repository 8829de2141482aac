#include "lib/change/result.h"

#include "lib/control/control.h"

#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define FNV_BASIS UINT64_C(0xCBF29CE484222325)
#define FNV_PRIME UINT64_C(0x100000001B3)

static const char *const outcome_names[] = {
    [OUTCOME_DONE] = "done",       [OUTCOME_UNCHANGED] = "unchanged", [OUTCOME_PLANNED] = "planned",
    [OUTCOME_REFUSED] = "refused", [OUTCOME_FAILED] = "failed",       [OUTCOME_CANCELLED] = "cancelled",
    [OUTCOME_SKIPPED] = "skipped",
};

json_t *result_new(const char *pack)
{
    return json_pack("{s:o, s:n, s:[], s:[]}", "pack", json_text(pack), "outcome", "changes", "warnings");
}

void result_set_outcome(json_t *result, enum outcome outcome)
{
    json_object_set_new(result, "outcome", json_string(outcome_names[outcome]));
}

void result_set_error(json_t *result, const struct error *error)
{
    json_object_set_new(result, "error", error_to_json(error));
    if (error->kind == ERROR_CANCELLED)
        result_set_outcome(result, OUTCOME_CANCELLED);
    else
        result_set_outcome(result,
                           error_exit_status(error) == EXIT_REFUSED ? OUTCOME_REFUSED : OUTCOME_FAILED);
}

json_t *result_of_error(const char *pack, const struct error *error)
{
    json_t *result = result_new(pack);
    result_set_error(result, error);
    return result;
}

void result_set_skipped(json_t *result, const char *culprit)
{
    struct error error;
    error_set(&error, ERROR_CANCELLED, "left alone, since it did not succeed on %s", culprit);
    result_set_error(result, &error);
    result_set_outcome(result, OUTCOME_SKIPPED);
}

enum outcome result_outcome(const json_t *result)
{
    for (size_t i = 0; i < COUNT_OF(outcome_names); i++)
        if (strcmp(outcome_names[i], json_get_text(result, "outcome", "")) == 0)
            return (enum outcome)i;
    return OUTCOME_FAILED;
}

bool result_is_good(const json_t *result)
{
    enum outcome outcome = result_outcome(result);
    return outcome == OUTCOME_DONE || outcome == OUTCOME_UNCHANGED || outcome == OUTCOME_PLANNED;
}

const char *result_label(const json_t *result, char label[RESULT_LABEL_SIZE])
{
    const char *gateway = json_get_text(result, "gateway", ""), *pack = json_get_text(result, "pack", "");
    snprintf(label, (size_t)RESULT_LABEL_SIZE, "%s%s%s", gateway, *gateway && *pack ? "/" : "", pack);
    return label;
}

void result_plan(const json_t *result, char plan[PLAN_SIZE])
{
    char *text = json_line(json_object_get(result, "changes"));
    uint64_t hash = FNV_BASIS;
    for (const char *at = text; *at; at++)
        hash = (hash ^ (unsigned char)*at) * FNV_PRIME;
    snprintf(plan, PLAN_SIZE, "%016" PRIx64, hash);
    free(text);
}

bool results_sum_up(const json_t *results, struct error *error)
{
    size_t count = json_array_size(results), bad = 0;
    struct error first = {ERROR_FAILED, ""};
    bool mixed = false;
    for (size_t i = 0; i < count; i++) {
        const json_t *result = json_array_get(results, i);
        enum outcome outcome = result_outcome(result);
        mixed |= outcome == OUTCOME_DONE && json_array_size(json_object_get(result, "changes")) > 0;
        bad += !result_is_good(result);
        if (result_is_good(result) || outcome == OUTCOME_SKIPPED)
            continue;
        struct error own;
        char label[RESULT_LABEL_SIZE];
        error_from_json(json_object_get(result, "error"), &own);
        if (!*first.message)
            error_set(&first, own.kind, "%s: %s", result_label(result, label), own.message);
        mixed |= error_exit_status(&own) != error_exit_status(&first);
    }
    if (bad == 0)
        return true;
    error_set(error, mixed ? ERROR_FAILED : first.kind, "%s", first.message);
    if (count > 1)
        error_prefix(error, "no success on %zu of %zu packs; the first was ", bad, count);
    return false;
}
