/* /metrics. */
#pragma once

#include "daemon/web/exposition.h"

/* From the result of status_gateway(). The caller frees it. */
char *metrics_render(const json_t *status);

/*
 * The part that follows the field table. `key` is "pack" or "bank", and `subjects` their list in the status.
 */
void metrics_write_fields(struct exposition *exposition, const char *key, const json_t *subjects);
