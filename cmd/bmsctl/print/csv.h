/* CSV (RFC 4180) that a spreadsheet can open without running any of it, and cells back from a line. */
#pragma once

#include "lib/base/json.h"

#include <stdio.h>

/* What stands for a list that is known to be empty. An empty cell is a value that is not known. */
#define CSV_EMPTY_LIST "none"

struct csv_writer {
    FILE *file;
    bool in_row;
};

void csv_put_text(struct csv_writer *writer, const char *text);
/* NULL and null are empty. The items of a list are joined by spaces, and an object stays JSON. */
void csv_put_value(struct csv_writer *writer, const json_t *value);
void csv_end_row(struct csv_writer *writer);

enum csv_cut {
    CSV_CUT,
    CSV_QUOTE_OPEN, /* the row goes on in the next line */
    CSV_QUOTE_STRAY,
};

/*
 * Cuts the next cell off `*rest` in place, unquoted and trimmed. `*rest` is NULL after the last. The text is
 * spoilt by any other result.
 */
MUST_CHECK enum csv_cut csv_cut_cell(char **rest, char delimiter, char **cell);
