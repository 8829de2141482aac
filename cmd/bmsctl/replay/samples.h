/* Recorded samples, from JSON Lines or CSV. */
#pragma once

#include "cmd/bmsctl/replay/csv.h"
#include "lib/model/sample.h"

struct recorded {
    char pack[NAME_SIZE]; /* "" if the line names none */
    int64_t wall_ms;
    struct sample sample; /* as written: neither checked nor derived */
};

/* Set the first two, and free `csv` afterwards. */
struct recording {
    struct lines *lines;
    enum date_order date_order;
    bool begun;
    struct csv_reader *csv; /* NULL for JSON Lines */
    bool summaries_skipped;
};

/*
 * The next sample, or `*found` false at the end. Failures are ERROR_INVALID, and name the file and the line.
 */
MUST_CHECK bool recorded_next(struct recording *recording, struct recorded *recorded, bool *found,
                              struct error *error);
