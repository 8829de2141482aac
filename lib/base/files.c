#include "lib/base/files.h"

#include <dirent.h>
#include <fcntl.h>
#include <fnmatch.h>
#include <libgen.h>
#include <poll.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

static char *read_stream(FILE *stream, size_t limit, size_t *size)
{
    char *content = NULL;
    size_t capacity = 0;
    for (*size = 0; *size == capacity && *size <= limit;) {
        capacity = MIN(MAX(2 * capacity, 4096), limit + 1);
        content = xreallocarray(content, capacity + 1, 1);
        *size += fread(content + *size, 1, capacity - *size, stream);
    }
    content[*size] = '\0';
    return content;
}

char *file_read(const char *path, size_t limit, size_t *size, struct error *error)
{
    FILE *stream = fopen(path, "rbe");
    if (!stream) {
        error_set(error, ERROR_INVALID, "%s: %m", path);
        return NULL;
    }
    char *content = read_stream(stream, limit, size);
    bool good = true;
    if (ferror(stream))
        good = failure(error, ERROR_INVALID, "%s: %m", path);
    else if (*size > limit && limit % (1024 * 1024) == 0)
        good = failure(error, ERROR_INVALID, "%s: larger than the limit of %zu MiB", path, limit >> 20);
    else if (*size > limit)
        good = failure(error, ERROR_INVALID, "%s: larger than the limit of %zu bytes", path, limit);
    fclose(stream);
    if (good)
        return content;
    free(content);
    return NULL;
}

/* If one cannot be made, opening the file says why. */
void file_make_folders_above(char *path)
{
    for (char *slash = strchr(path + 1, '/'); slash; slash = strchr(slash + 1, '/')) {
        *slash = '\0';
        mkdir(path, 0750);
        *slash = '/';
    }
}

static bool write_durably(const char *path, struct bytes content)
{
    FILE *stream = fopen(path, "wbe");
    if (!stream)
        return false;
    bool written = fwrite(content.data, 1, content.size, stream) == content.size && fflush(stream) == 0 &&
                   fsync(fileno(stream)) == 0;
    return fclose(stream) == 0 && written;
}

bool file_replace(const char *path, struct bytes content, struct error *error)
{
    char *temporary = xasprintf("%s.%d.new", path, (int)gettid());
    file_make_folders_above(temporary);
    bool good = (write_durably(temporary, content) && rename(temporary, path) == 0) ||
                failure(error, ERROR_FAILED, "cannot write %s: %m", path);
    if (!good)
        unlink(temporary);
    int folder = open(dirname(temporary), O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    if (folder >= 0) {
        fsync(folder);
        close(folder);
    }
    free(temporary);
    return good;
}

char *file_shipped(const char *relative)
{
    /*
     * Not realpath(): after a package upgrade the link ends in " (deleted)", and its folder is still right.
     */
    char program[4096] = "";
    if (readlink("/proc/self/exe", program, sizeof program - 1) <= 0)
        return xasprintf("/usr/share/bmsd/%s", relative);
    return xasprintf("%s/share/bmsd/%s", dirname(dirname(program)), relative);
}

static int is_yaml(const struct dirent *entry)
{
    return fnmatch("*.yaml", entry->d_name, FNM_PERIOD) == 0;
}

char **file_shipped_names(const char *folder)
{
    char *path = file_shipped(folder);
    struct dirent **entries = NULL;
    int found = scandir(path, &entries, is_yaml, alphasort);
    size_t count = found > 0 ? (size_t)found : 0;
    char **names = xcalloc(count + 1, sizeof *names);
    for (size_t i = 0; i < count; i++) {
        const char *name = entries[i]->d_name;
        names[i] = xasprintf("%.*s", (int)(strlen(name) - strlen(".yaml")), name);
        free(entries[i]);
    }
    free(entries);
    free(path);
    return names;
}

void names_free(char **names)
{
    for (char **name = names; name && *name; name++)
        free(*name);
    free(names);
}

char *file_beside(const char *neighbour, const char *path)
{
    const char *slash = strrchr(neighbour, '/');
    if (path[0] == '/' || !slash)
        return xstrdup(path);
    return xasprintf("%.*s/%s", (int)(slash - neighbour), neighbour, path);
}

char *file_absolute(const char *path)
{
    if (path[0] == '/')
        return xstrdup(path);
    char *folder = getcwd(NULL, 0);
    char *whole = folder ? xasprintf("%s/%s", folder, path) : NULL;
    free(folder);
    return whole;
}

bool fd_is_readable(int fd, int wait_ms)
{
    return poll(&(struct pollfd){.fd = fd, .events = POLLIN}, 1, wait_ms) > 0;
}
