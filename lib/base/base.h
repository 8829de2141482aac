/* What nearly every file needs: integer types, a few macros, and allocation that cannot fail. */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <sys/param.h> /* MIN and MAX */

#define COUNT_OF(array) (sizeof(array) / sizeof((array)[0]))
#define MUST_CHECK __attribute__((warn_unused_result))
#define PRINTF_LIKE(format_index, first_argument)                                                            \
    __attribute__((format(printf, format_index, first_argument)))
#define UNUSED __attribute__((unused))

/* Room for the name of a gateway, bus, pack, bank, alarm or condition, with its NUL. */
#define NAME_SIZE 64
/* Room for a path, port or host, with its NUL. */
#define PATH_SIZE 512

/*
 * These abort when memory runs out: every input has a limit, so that means the machine is in trouble and a
 * restart by the service manager is the best recovery. Free the results with free().
 */
void *xcalloc(size_t count, size_t size) __attribute__((returns_nonnull, malloc));
void *xreallocarray(void *memory, size_t count, size_t size) __attribute__((returns_nonnull));
/* Room for one more after `count`, in an array that has only ever grown in this way. */
MUST_CHECK void *xgrow(void *array, size_t count, size_t size);
char *xstrdup(const char *text) __attribute__((returns_nonnull, malloc));
char *xasprintf(const char *format, ...) PRINTF_LIKE(1, 2) __attribute__((returns_nonnull, malloc));
