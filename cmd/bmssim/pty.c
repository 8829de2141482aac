#include "cmd/bmssim/pty.h"

#include "lib/base/text.h"

#include <asm/termbits.h> /* termios2 gives any rate as a number, but cannot stand beside <termios.h> */
#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <sys/ioctl.h>
#include <sys/stat.h>
#include <unistd.h>

struct pty {
    int master;
    /* Held open, or our end would report a hang-up for as long as there is no client. */
    int slave;
    char device[NAME_SIZE];
    char link[PATH_SIZE];
    sd_event_source *closes;
};

/*
 * A real port forgets TIOCEXCL at its last close. This one stays open, and would refuse every later client.
 */
static int on_client_close(UNUSED sd_event_source *source, UNUSED const struct inotify_event *event,
                           void *context)
{
    const struct pty *pty = context;
    ioctl(pty->slave, TIOCNXCL);
    return 0;
}

static bool make_raw(int fd, uint32_t baud)
{
    struct termios2 mode = {.c_cflag = CS8 | CREAD | CLOCAL | BOTHER, .c_ispeed = baud, .c_ospeed = baud};
    mode.c_cc[VMIN] = 1;
    return ioctl(fd, TCSETS2, &mode) == 0;
}

static bool open_pair(struct pty *pty, uint32_t baud, struct error *error)
{
    pty->master = posix_openpt(O_RDWR | O_NOCTTY | O_NONBLOCK | O_CLOEXEC);
    if (pty->master < 0 || unlockpt(pty->master) != 0 || ptsname_r(pty->master, pty->device, NAME_SIZE) != 0)
        return failure(error, ERROR_LINK, "cannot make a pseudo-terminal: %m");
    pty->slave = open(pty->device, O_RDWR | O_NOCTTY | O_CLOEXEC);
    if (pty->slave < 0 || !make_raw(pty->slave, baud))
        return failure(error, ERROR_LINK, "cannot set up %s: %m", pty->device);
    return true;
}

static bool link_starts_with(const char *link, const char *start)
{
    char target[PATH_SIZE] = "";
    return readlink(link, target, sizeof target - 1) > 0 && text_starts_with(target, start);
}

static bool make_link(struct pty *pty, const char *link, struct error *error)
{
    /* A killed simulator leaves its link behind. Anything else at that path is the user's. */
    if (link_starts_with(link, "/dev/pts/"))
        unlink(link);
    if (symlink(pty->device, link) != 0)
        return failure(error, ERROR_LINK, "cannot make the link %s: %m", link);
    text_copy(pty->link, sizeof pty->link, link);
    return true;
}

struct pty *pty_open(sd_event *loop, const char *link, uint32_t baud, struct error *error)
{
    struct pty *pty = xcalloc(1, sizeof *pty);
    pty->slave = -1;
    bool ok = open_pair(pty, baud, error);
    int result =
        ok ? sd_event_add_inotify(loop, &pty->closes, pty->device, IN_CLOSE, on_client_close, pty) : 0;
    if (result < 0)
        ok = failure(error, ERROR_LINK, "cannot watch %s: %s", pty->device, strerror(-result));
    if (!ok || (link[0] && !make_link(pty, link, error))) {
        pty_close(pty);
        return NULL;
    }
    return pty;
}

void pty_close(struct pty *pty)
{
    if (!pty)
        return;
    char target[PATH_SIZE] = "";
    if (readlink(pty->link, target, sizeof target - 1) > 0 && strcmp(target, pty->device) == 0)
        unlink(pty->link);
    sd_event_source_disable_unref(pty->closes);
    if (pty->master >= 0)
        close(pty->master);
    if (pty->slave >= 0)
        close(pty->slave);
    free(pty);
}

int pty_fd(const struct pty *pty)
{
    return pty->master;
}

const char *pty_device(const struct pty *pty)
{
    return pty->device;
}

uint32_t pty_baud(const struct pty *pty)
{
    /* Either end gives the client's mode, but a hang-up can make the other descriptor useless. */
    struct termios2 mode;
    return ioctl(pty->master, TCGETS2, &mode) == 0 ? mode.c_ospeed : 0;
}
