/* The results of `param`, for people. `several` says that other packs are shown beside this one. */
#pragma once

#include "lib/base/json.h"

void param_show_list(const json_t *result, bool several);
void param_show_values(const json_t *result, bool several);
void param_show_file(const json_t *result, bool several);
void param_show_differences(const json_t *result, bool several);
/* For `struct change`. */
void param_show_change(const json_t *result, void *context);
/* Why a pack could not be read, and any warnings, on standard error. */
void param_show_trouble(const json_t *result);
