#include "lib/base/credential.h"

#include "lib/base/files.h"

#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#define PREFIX "credential:"

const char *credential_name(const char *text)
{
    return strncasecmp(text, PREFIX, strlen(PREFIX)) == 0 ? text + strlen(PREFIX) : NULL;
}

char *credential_path(const char *neighbour, const char *name, struct error *error)
{
    if (!*name || strchr(". ", *name) || strpbrk(name, "/:")) {
        error_set(error, ERROR_INVALID, "\"" PREFIX "%s\" names no credential: write " PREFIX "mqtt-password",
                  name);
        return NULL;
    }
    char *relative = xasprintf("credentials/%s", name), *original = file_beside(neighbour, relative);
    free(relative);
    const char *copies = getenv("CREDENTIALS_DIRECTORY");
    if (!copies)
        return original;

    char *copy = xasprintf("%s/bmsd_%s", copies, name);
    if (access(copy, F_OK) != 0) {
        error_set(error, ERROR_INVALID,
                  "the service was started without the credential \"%s\": put it in %s, then restart bmsd (a "
                  "reload is not enough)",
                  name, original);
        free(copy);
        copy = NULL;
    }
    free(original);
    return copy;
}
