/* The stages of param_action, and what they share. Private to lib/change. */
#pragma once

#include "lib/change/action.h"
#include "lib/param/order.h"
#include "lib/param/safety.h"

enum param_operation {
    OPERATION_LIST,
    OPERATION_GET,
    OPERATION_DIFF,
    OPERATION_SET,
    OPERATION_APPLY,
};

struct param_job {
    struct task *task;
    const struct param_ops *ops;
    enum param_operation operation;
    struct param_cells cells;
    struct param_set before; /* as first read; the lists below go by its indexes */
    int64_t old[PARAMS_MAX], wanted[PARAMS_MAX];
    struct param_rules rules;
};

/* An entry of a request's "values" is the value itself, or an object that has it. */
const json_t *param_entry_value(const json_t *entry);

/* Always false: the board has no parameter of that name or glob. */
bool param_fail_absent(const struct param_job *job, const char *name, struct error *error);

/* Fills `wanted` from the request, and lists the changes and what was skipped. */
MUST_CHECK bool param_match(struct param_job *job, struct error *error);
/* Whether the request's values were meant for such cells as these; ERROR_REFUSED if not. */
MUST_CHECK bool param_check_origin(const struct param_job *job, struct error *error);
/* Judges all of `wanted`. The first fault is the error, and further ones become warnings. */
MUST_CHECK bool param_check(struct param_job *job, struct error *error);
/* Brings the board to `wanted`, or else back to `old`, and puts into the result where it ended. */
MUST_CHECK bool param_write(struct param_job *job, struct error *error);
