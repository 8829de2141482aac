/*
 * Checks what the user says about a board, in the configuration or on a command line.
 * Failures are ERROR_INVALID.
 */
#pragma once

#include "lib/driver/driver.h"

/* `text` is one of the driver's variants, in any case. */
MUST_CHECK bool board_options_set_variant(struct board_options *options, const struct driver *driver,
                                          const char *text, struct error *error);
/* No message repeats the password. */
MUST_CHECK bool board_options_set_password(struct board_options *options, const struct driver *driver,
                                           const char *text, struct error *error);
/* The same, from the one line of a file. */
MUST_CHECK bool board_options_load_password(struct board_options *options, const struct driver *driver,
                                            const char *path, struct error *error);
