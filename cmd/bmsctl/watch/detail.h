/* The part of the screen that shows the selected pack or bank. */
#pragma once

#include "cmd/bmsctl/watch/scene.h"
#include "cmd/bmsctl/watch/terminal.h"

/* How many lines it needs to show all of that row on a screen so wide. */
int detail_least_lines(const struct row *row, int width);
/* From the pen's line on, in at most `lines`. */
void detail_draw(struct pen pen, const struct scene *scene, int lines, int64_t now_us);
