/* What the history and events commands share. */
#pragma once

#include "cmd/bmsctl/history/range.h"

extern const struct option_spec record_options[];

/* "bank" if --bank was given, else "pack". NULL if the options contradict each other. */
MUST_CHECK const char *records_key(const struct invocation *invocation, struct error *error);
/*
 * range_fetch() for the PACK or --bank. A PACK that is no pack's name is tried as a bank's, changing `*key`.
 */
MUST_CHECK bool records_fetch(const struct invocation *invocation, json_t *request, const char **key,
                              page_fn *take, void *context, struct error *error);
