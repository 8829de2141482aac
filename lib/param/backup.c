#include "lib/param/backup.h"

#include "lib/base/clock.h"
#include "lib/base/files.h"
#include "lib/base/text.h"

#include <ctype.h>
#include <errno.h>
#include <fcntl.h>
#include <libgen.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

static bool sync_parent(const char *path)
{
    char *copy = xstrdup(path);
    int fd = open(dirname(copy), O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    bool synced = fd >= 0 && fsync(fd) == 0;

    if (fd >= 0)
        close(fd);
    free(copy);
    return synced;
}

/* "shed-20260301T120002.000Z.yaml". With --port a pack's name may hold anything. */
static char *path_for(const char *folder, const char *pack, int64_t wall_ms)
{
    char name[NAME_SIZE + TIME_TEXT_SIZE], time[TIME_TEXT_SIZE];

    text_copy(name, NAME_SIZE, pack);
    for (char *at = name; *at; at++)
        if (!isalnum((unsigned char)*at) && (at == name || !strchr("-.", *at)))
            *at = '_';
    text_append(name, sizeof name, "-");
    for (const char *at = time_format(wall_ms, time); *at; at++)
        if (*at != '-' && *at != ':')
            text_append(name, sizeof name, "%c", *at);
    return xasprintf("%s/%s.yaml", folder, name);
}

/* Network file systems lack RENAME_NOREPLACE, but have links. */
static bool rename_to_new(const char *from, const char *to)
{
    if (renameat2(AT_FDCWD, from, AT_FDCWD, to, RENAME_NOREPLACE) == 0)
        return true;
    return errno == EINVAL && link(from, to) == 0 && unlink(from) == 0;
}

/* A Pi without a clock can live through the same millisecond twice. Fails with errno set. */
static char *publish(const char *temporary, const char *folder, const char *pack, int64_t wall_ms)
{
    for (;; wall_ms++) {
        char *path = path_for(folder, pack, wall_ms);
        if (rename_to_new(temporary, path) && sync_parent(path))
            return path;
        free(path);
        if (errno != EEXIST)
            return NULL;
    }
}

char *param_backup_save(const char *folder, const char *pack, int64_t wall_ms, const char *text,
                        struct error *error)
{
    if (!folder || !*folder) {
        error_set(error, ERROR_FAILED, "there is no folder for the backup");
        return NULL;
    }
    /* file_replace() alone could replace the backup of another bmsctl, which names its pack alike. */
    char *temporary = xasprintf("%s/.backup-%d", folder, (int)gettid()), *path = NULL;

    if (!file_replace(temporary, (struct bytes){(const uint8_t *)text, strlen(text)}, error)) {
        error_prefix(error, "cannot save a backup: ");
    } else if (!(path = publish(temporary, folder, pack, wall_ms))) {
        error_set(error, ERROR_FAILED, "cannot save a backup in %s: %m", folder);
        unlink(temporary);
    }
    free(temporary);
    return path;
}
