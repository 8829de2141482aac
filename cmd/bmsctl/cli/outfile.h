/* The file of an --output option. */
#pragma once

#include "lib/base/error.h"

/* Before the work: the file can be written, and holds nothing that would be lost. Leaves no file behind. */
MUST_CHECK bool outfile_check(const char *path, struct error *error);
MUST_CHECK bool outfile_write(const char *path, const char *text, struct error *error);
