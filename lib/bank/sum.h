/* A bank's sample. A figure that any of the packs in it cannot give is unknown. */
#pragma once

#include "lib/bank/survey.h"

/* False if no pack is live. The deviations are left to bank_judge_cycle(). */
MUST_CHECK bool bank_sum(const struct survey *survey, struct sample *sample);

/* A new object with what is no field: where the extremes are, and who is "missing" or "left_out". */
json_t *bank_sum_remarks(const struct survey *survey);
