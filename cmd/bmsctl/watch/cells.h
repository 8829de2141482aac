/* A pack's cells as bars. */
#pragma once

#include "cmd/bmsctl/watch/terminal.h"
#include "lib/model/sample.h"

/* The fewest lines that hold that many cells on a screen so wide, with the line above them. */
int cells_least_lines(size_t count, int width);
/* From the pen's line on, in at most `lines`. Returns how many it took. */
int cells_draw(struct pen pen, const struct sample *sample, int lines);
