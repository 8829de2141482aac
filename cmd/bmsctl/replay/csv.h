/* Samples from the CSV of `bmsctl history`, also after a spreadsheet has saved it again. */
#pragma once

#include "cmd/bmsctl/history/calendar.h"
#include "cmd/bmsctl/replay/lines.h"
#include "lib/base/json.h"

struct csv_reader;

struct csv_reader *csv_reader_new(enum date_order order);
/* Accepts NULL. */
void csv_reader_free(struct csv_reader *reader);

/*
 * Takes the row that starts with `line`, reading on if it has more lines. `*object` is its sample as JSON, a
 * new reference, or NULL for a row that holds none, such as a title or a heading. Failures are ERROR_INVALID.
 */
MUST_CHECK bool csv_reader_take(struct csv_reader *reader, struct lines *lines, const char *line,
                                json_t **object, struct error *error);
/* Fails if no heading has been found. */
MUST_CHECK bool csv_reader_check_headed(const struct csv_reader *reader, struct error *error);
