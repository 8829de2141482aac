#include "cmd/bmsctl/cli/outfile.h"

#include <stdio.h>
#include <sys/stat.h>
#include <unistd.h>

static FILE *open_empty(const char *path, struct error *error)
{
    FILE *file = fopen(path, "ae");
    struct stat status;

    if (!file) {
        error_set(error, ERROR_INVALID, "cannot write %s: %m", path);
        return NULL;
    }
    if (fstat(fileno(file), &status) == 0 && S_ISREG(status.st_mode) && status.st_size > 0) {
        error_set(error, ERROR_INVALID, "%s already holds something; remove it, or choose another name",
                  path);
        fclose(file);
        return NULL;
    }
    return file;
}

bool outfile_check(const char *path, struct error *error)
{
    struct stat status;
    bool existed = lstat(path, &status) == 0;

    /* Opening a pipe just to close it again would end its reader. */
    if (stat(path, &status) == 0 && S_ISFIFO(status.st_mode))
        return true;
    FILE *file = open_empty(path, error);
    if (!file)
        return false;
    fclose(file);
    if (!existed)
        unlink(path);
    return true;
}

bool outfile_write(const char *path, const char *text, struct error *error)
{
    FILE *file = open_empty(path, error);

    if (!file)
        return false;
    bool written = fputs(text, file) >= 0;
    if (fclose(file) != 0 || !written)
        return failure(error, ERROR_FAILED, "cannot write %s: %m", path);
    return true;
}
