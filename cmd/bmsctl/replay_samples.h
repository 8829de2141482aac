/* Recorded samples, from JSON Lines. */
#pragma once

#include "cmd/bmsctl/replay_lines.h"
#include "lib/model/sample.h"

struct recorded {
    char pack[NAME_SIZE]; /* "" if the line names none */
    int64_t wall_ms;
    struct sample sample; /* as written: neither checked nor derived */
};

/* The next sample, or `*found` false at the end. Failures are ERROR_INVALID, and name the file and the line.
 */
MUST_CHECK bool recorded_next(struct lines *lines, struct recorded *recorded, bool *found,
                              struct error *error);
