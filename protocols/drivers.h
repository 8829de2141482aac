/*
 * Every protocol that we speak.
 * Drivers last as long as the process, so equal pointers mean the same protocol.
 */
#pragma once

#include "lib/driver/driver.h"

/*
 * The driver of that name, in any case, or the one that the file `map` describes. Give one of the two.
 * Fails with ERROR_INVALID, naming the near miss. Only the main thread calls these.
 */
MUST_CHECK const struct driver *driver_find(const char *name, const char *map, struct error *error);

/* All names, the shipped maps among them, NULL-terminated. Free with names_free(). */
char **driver_names(void);
