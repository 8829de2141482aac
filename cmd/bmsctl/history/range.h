/* --since and --until, and the daemon's records between them. */
#pragma once

#include "cmd/bmsctl/cli/command.h"
#include "lib/base/clock.h"
#include "lib/base/json.h"

#define RANGE_HELP                                                                                           \
    "A time T is how long ago (90m, 2h, 7d), now, today, yesterday, a date (2026-03-01), a date and time "   \
    "(\"2026-03-01 14:30\"), or RFC 3339. Without a zone it is local time. A day stands for its start."

extern const struct option_spec range_options[];

/* Reads a T of RANGE_HELP. A local time that a change of the clocks skips or repeats is refused. */
MUST_CHECK bool range_parse_time(const char *text, int64_t now_ms, int64_t *wall_ms, struct error *error);
/* "2026-03-01 13:00:02 CET". Returns `text`. */
const char *local_time_format(int64_t wall_ms, char text[TIME_TEXT_SIZE]);
/* The same for a record's "time", with a '?' after it if that is uncertain. */
const char *local_time_of(const json_t *record, char text[TIME_TEXT_SIZE]);

/* Borrows the rows of one page, of which there is at least one. */
typedef void page_fn(const json_t *rows, void *context);

/* Adds the options' range to the request, which it takes, and asks for page after page, oldest first. */
MUST_CHECK bool range_fetch(const struct invocation *invocation, json_t *request, page_fn *take,
                            void *context, struct error *error);
/* A page_fn that prints JSON Lines. */
void page_print_json(const json_t *rows, void *context);
