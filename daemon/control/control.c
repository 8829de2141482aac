#include "daemon/control/control.h"

#include "daemon/control/client.h"
#include "lib/base/log.h"
#include "lib/base/text.h"
#include "lib/control/control.h"

#include <errno.h>
#include <libgen.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <unistd.h>

#define SOCKET_MODE 0660

struct control {
    struct gateway *gateway;
    char path[PATH_SIZE];
    sd_event_source *listener;
    struct clients clients;
};

/*
 * A socket that nobody listens on was left by a daemon that was killed. Anything else is not ours to remove.
 */
static bool clear_the_way(const struct sockaddr_un *address, struct error *error)
{
    const char *path = address->sun_path;
    struct stat status;
    if (lstat(path, &status) != 0) {
        char folder[sizeof address->sun_path];
        text_copy(folder, sizeof folder, path);
        mkdir(dirname(folder), 0755); /* if this matters, bind() will say why */
        return true;
    }
    if (!S_ISSOCK(status.st_mode))
        return failure(error, ERROR_FAILED, "control_socket %s exists, and is not a socket", path);

    int fd = socket(AF_UNIX, SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
    bool dead = fd >= 0 && connect(fd, (const struct sockaddr *)address, sizeof *address) != 0 &&
                errno == ECONNREFUSED;
    if (fd >= 0)
        close(fd);
    if (!dead)
        return failure(error, ERROR_FAILED, "control_socket %s is in use: is another bmsd running?", path);
    unlink(path);
    return true;
}

static int on_connection(UNUSED sd_event_source *source, int fd, UNUSED uint32_t events, void *context)
{
    struct control *control = context;
    int client = accept4(fd, NULL, NULL, SOCK_NONBLOCK | SOCK_CLOEXEC);
    if (client >= 0)
        client_accept(&control->clients, control->gateway, client);
    return 0;
}

static void stop_listening(struct control *control)
{
    if (control->listener)
        unlink(control->path);
    control->listener = sd_event_source_disable_unref(control->listener);
}

/* On failure it goes on listening where it did. */
static bool listen_on(struct control *control, const char *path, struct error *error)
{
    struct sockaddr_un address;
    if (!control_address(path, &address, error) || !clear_the_way(&address, error))
        return false;

    /* Nobody can connect before listen(), so the mode is right from the first moment. */
    sd_event_source *listener = NULL;
    int fd = socket(AF_UNIX, SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
    if (fd < 0 || bind(fd, (struct sockaddr *)&address, sizeof address) != 0 ||
        chmod(path, SOCKET_MODE) != 0 || listen(fd, SOMAXCONN) != 0 ||
        sd_event_add_io(control->gateway->loop, &listener, fd, EPOLLIN, on_connection, control) < 0) {
        error_set(error, ERROR_FAILED,
                  "cannot listen on %s (%m): set control_socket to a place that this user may write", path);
        if (fd >= 0)
            close(fd);
        return false;
    }
    sd_event_source_set_io_fd_own(listener, true);
    stop_listening(control);
    control->listener = listener;
    text_copy(control->path, sizeof control->path, path);
    return true;
}

static void *start(struct gateway *gateway, struct error *error)
{
    struct control *control = xcalloc(1, sizeof *control);
    control->gateway = gateway;
    if (listen_on(control, gateway->config->control_socket, error))
        return control;
    free(control);
    return NULL;
}

static void stop(void *state)
{
    struct control *control = state;
    stop_listening(control);
    clients_close(&control->clients);
    free(control);
}

static bool check(const struct config *config, struct error *error)
{
    struct sockaddr_un address;
    return control_address(config->control_socket, &address, error);
}

static void reload(void *state, UNUSED const struct config *old)
{
    struct control *control = state;
    const char *path = control->gateway->config->control_socket;
    struct error error;
    if (strcmp(path, control->path) != 0 && !listen_on(control, path, &error))
        log_error("%s; still listening on %s", error.message, control->path);
}

const struct service control_service = {.start = start, .stop = stop, .check = check, .reload = reload};
