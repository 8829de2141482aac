/* The linker sends our code's calls of these functions here: see --wrap in CMakeLists.txt. */
#include "lib/base/files.h"
#include "tests/fuzz/fuzz.h"

#include <errno.h>
#include <fcntl.h>
#include <grp.h>
#include <netdb.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#define REAL(name) __typeof__(name) real_##name __asm__("__real_" #name)
#define WRAPPER(name) __typeof__(name) confined_##name __asm__("__wrap_" #name)

REAL(access);
REAL(fopen64);
REAL(open64);
REAL(realpath);
WRAPPER(access);
WRAPPER(fopen64);
WRAPPER(fsync);
WRAPPER(getaddrinfo);
WRAPPER(getgrnam);
WRAPPER(open64);
WRAPPER(realpath);
WRAPPER(socket);

/* Of the thread, because libFuzzer has one of its own. */
static _Thread_local bool is_confined;
static const char *scratch, *shipped;

void confine(bool confined)
{
    if (!scratch) {
        scratch = scratch_path("");
        shipped = file_shipped("");
    }
    is_confined = confined;
}

static bool lies_in(const char *path, const char *folder)
{
    size_t length = strlen(folder) - 1; /* less its slash */
    return strncmp(path, folder, length) == 0 && (!path[length] || path[length] == '/') &&
           !strstr(path + length, "..");
}

static bool may_reach(const char *path, bool writes)
{
    if (!is_confined || lies_in(path, scratch) || (!writes && lies_in(path, shipped)))
        return true;
    errno = ENOENT;
    return false;
}

int confined_access(const char *path, int mode)
{
    return may_reach(path, false) ? real_access(path, mode) : -1;
}

FILE *confined_fopen64(const char *path, const char *mode)
{
    return may_reach(path, strpbrk(mode, "wa+") != NULL) ? real_fopen64(path, mode) : NULL;
}

int confined_open64(const char *path, int flags, ...)
{
    return may_reach(path, (flags & (O_ACCMODE | O_CREAT)) != O_RDONLY) ? real_open64(path, flags, 0600) : -1;
}

char *confined_realpath(const char *path, char *resolved)
{
    return may_reach(path, false) ? real_realpath(path, resolved) : NULL;
}

/* No scratch file need outlast a power cut. */
int confined_fsync(UNUSED int fd)
{
    return 0;
}

/* The real one may ask a name service. */
struct group *confined_getgrnam(const char *name)
{
    static struct group only = {.gr_gid = 1};
    return strcmp(name, "bmsd") == 0 ? &only : NULL;
}

int confined_getaddrinfo(const char *host, UNUSED const char *service, UNUSED const struct addrinfo *hints,
                         UNUSED struct addrinfo **found)
{
    breach("a parser tried to look up %s", host);
}

int confined_socket(int domain, UNUSED int type, UNUSED int protocol)
{
    breach("a parser tried to open a socket of domain %d", domain);
}
