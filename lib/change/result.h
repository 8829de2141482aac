/* The result of an action on one pack, and what several of them come to. */
#pragma once

#include "lib/base/error.h"
#include "lib/base/json.h"

enum outcome {
    OUTCOME_DONE,
    OUTCOME_UNCHANGED, /* it was so already, and nothing was written */
    OUTCOME_PLANNED,   /* a dry run that found something to do */
    OUTCOME_REFUSED,
    OUTCOME_FAILED,
    OUTCOME_CANCELLED,
    OUTCOME_SKIPPED, /* not tried, because another pack failed */
};

/* With no changes, no warnings and as yet no outcome. */
json_t *result_new(const char *pack);
void result_set_outcome(json_t *result, enum outcome outcome);
/* Sets "error", and the outcome that follows from its kind. */
void result_set_error(json_t *result, const struct error *error);
json_t *result_of_error(const char *pack, const struct error *error);
/* Makes it say that the pack was left alone because of the pack `culprit`. */
void result_set_skipped(json_t *result, const char *culprit);

/* An outcome that is missing or unknown is OUTCOME_FAILED. */
enum outcome result_outcome(const json_t *result);
bool result_is_good(const json_t *result);

#define RESULT_LABEL_SIZE (2 * NAME_SIZE)
/* "pack", "gateway/pack", or "gateway" for one that reached no pack. Returns `label`. */
const char *result_label(const json_t *result, char label[RESULT_LABEL_SIZE]);

#define PLAN_SIZE 17
/* A fingerprint of its "changes". */
void result_plan(const json_t *result, char plan[PLAN_SIZE]);

/*
 * True if every result of the list is good. Otherwise the error has the failures' exit status if they agree
 * and no pack was changed, and is ERROR_FAILED if not.
 */
MUST_CHECK bool results_sum_up(const json_t *results, struct error *error);
