/* The lines of a file or pipe of any length, as UTF-8, however it was saved. Failures are ERROR_INVALID. */
#pragma once

#include "lib/base/error.h"

#define LINE_BYTES_MAX 65536

struct lines;

/* "-" is standard input. `path` must outlive the reader. */
MUST_CHECK struct lines *lines_open(const char *path, struct error *error);
void lines_close(struct lines *lines);

/* The next line that is not blank, less its line end; NULL at the end. It lasts until the next call. */
MUST_CHECK bool lines_next(struct lines *lines, const char **line, struct error *error);

/* Puts "file:line: " of the last line in front of the error. Always false. */
bool lines_locate(const struct lines *lines, struct error *error);
/* The path, or "standard input". */
const char *lines_name(const struct lines *lines);
