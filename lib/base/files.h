/* Finding and reading files. */
#pragma once

#include "lib/base/bytes.h"
#include "lib/base/error.h"

/*
 * The whole file, with a NUL after its `*size` bytes; the caller frees it. A file above `limit` bytes is
 * refused without reading the rest. Failures are ERROR_INVALID and name the path.
 */
MUST_CHECK char *file_read(const char *path, size_t limit, size_t *size, struct error *error);

/* Makes what it can of the folders that the file would lie in. `path` is changed during the call. */
void file_make_folders_above(char *path);
/* Makes missing folders. After a power cut the file is the old one or the new one, and whole. */
MUST_CHECK bool file_replace(const char *path, struct bytes content, struct error *error);

/*
 * A shipped file or folder such as "profiles/lfp.yaml", under ../share/bmsd from the program.
 * The caller frees it.
 */
char *file_shipped(const char *relative);
/* The names (less ".yaml") in a shipped folder, sorted and NULL-terminated. Free with names_free(). */
char **file_shipped_names(const char *folder);
void names_free(char **names);

/* `path` itself if absolute, else relative to the folder of the file `neighbour`. The caller frees it. */
char *file_beside(const char *neighbour, const char *path);

/* `path` itself if absolute, else from the working folder; NULL if that has gone. The caller frees it. */
char *file_absolute(const char *path);

/* Waits up to `wait_ms` (-1: for good). A descriptor of -1 is never readable. */
bool fd_is_readable(int fd, int wait_ms);
