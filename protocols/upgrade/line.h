/* The bus as single bytes, for boot loaders that answer with one. Nothing else is polled meanwhile. */
#pragma once

#include "lib/driver/driver.h"

/* What line_read() returns in place of a byte. */
enum {
    LINE_BROKEN = -2, /* with the link's error */
    LINE_SILENT = -1,
};

/* Set `device`, and zero the rest. */
struct line {
    struct device *device;
    struct bytes sent; /* the last write, which the adapter may return */
    size_t echoed;     /* how much of that has come back */
};

/* The link's time, `ms` from now. */
int64_t line_deadline(const struct line *line, int64_t ms);
/* Drops what has arrived so far, then sends. The bytes must last until the next write. */
MUST_CHECK bool line_write(struct line *line, struct bytes bytes, struct error *error);
/* The next byte that is no echo. A line that never stops is LINE_SILENT too, soon after the deadline. */
MUST_CHECK int line_read(struct line *line, int64_t deadline_us, struct error *error);

/* Sends nothing for that long, and drops what arrives. */
MUST_CHECK bool line_rest(struct device *device, int64_t ms, struct error *error);
/* The same, but fails with ERROR_REFUSED and the advice if anything does arrive. */
MUST_CHECK bool line_expect_silence(struct device *device, int64_t ms, const char *advice,
                                    struct error *error);
