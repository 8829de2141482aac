/* The files of page/, which page.cmake builds into the program. */
#pragma once

#include "lib/base/bytes.h"

struct web_file {
    const char *name;
    struct bytes content;
};

/* Ends with a NULL name. */
extern const struct web_file web_files[];
