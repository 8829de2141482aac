/*
 * The minimum, mean and maximum of each number in a run of samples, and the names of the alarms, protections
 * and warnings that any of them had. It works on JSON, so it covers whatever a sample holds.
 */
#pragma once

#include "lib/base/json.h"

struct summary;

struct summary *summary_new(void);
void summary_free(struct summary *summary);

void summary_add_sample(struct summary *summary, const json_t *sample);
/* From summary_to_stored(). Its means weigh as much as its samples. */
void summary_add_stored(struct summary *summary, const json_t *stored);

/* Both add "samples" and the values to `object`. Stored, each value is [minimum, mean, maximum]. */
void summary_to_stored(const struct summary *summary, json_t *object);
/* The means stand under their own names, the others under "min" and "max". */
void summary_to_row(const struct summary *summary, json_t *object);
