#include "lib/control/control.h"

#include "lib/base/clock.h"
#include "lib/base/text.h"

#include <errno.h>
#include <poll.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <unistd.h>

json_t *error_to_json(const struct error *error)
{
    return json_pack("{s:s, s:o}", "kind", error_kind_name(error->kind), "message",
                     json_text(error->message));
}

void error_from_json(const json_t *object, struct error *error)
{
    error_set(error, error_kind_from_name(json_get_text(object, "kind", "")), "%s",
              json_get_text(object, "message", "it failed without a reason"));
}

bool control_address(const char *path, struct sockaddr_un *address, struct error *error)
{
    *address = (struct sockaddr_un){.sun_family = AF_UNIX};
    if (!*path || !text_copy(address->sun_path, sizeof address->sun_path, path))
        return failure(error, ERROR_INVALID, "\"%s\": a socket's path must have 1 to %zu characters", path,
                       sizeof address->sun_path - 1);
    return true;
}

static bool connect_to_daemon(int fd, const struct control_call *call, struct error *error)
{
    struct sockaddr_un address;
    if (!control_address(call->socket_path, &address, error))
        return false;
    struct timeval timeout = {.tv_sec = (time_t)(call->timeout_ms / MS_PER_S),
                              .tv_usec = (suseconds_t)(call->timeout_ms % MS_PER_S * US_PER_MS)};
    setsockopt(fd, SOL_SOCKET, SO_SNDTIMEO, &timeout, sizeof timeout);
    if (connect(fd, (struct sockaddr *)&address, sizeof address) == 0)
        return true;
    if (errno == EACCES)
        return failure(error, ERROR_REFUSED, "%s: permission denied: join the socket's group, or use sudo",
                       call->socket_path);
    return failure(error, ERROR_NO_ANSWER,
                   "cannot reach bmsd at %s (%m): is it running? To read a pack without it, give --port",
                   call->socket_path);
}

static bool send_request(int fd, const json_t *request, struct error *error)
{
    char *line = json_line(request);
    size_t size = strlen(line) + 1;
    line[size - 1] = '\n';
    bool sent =
        size <= CONTROL_REQUEST_MAX || failure(error, ERROR_INVALID, "the request is too large for bmsd");
    /* A daemon that turns us away may have closed already; its reason is still there to be read. */
    if (sent && send(fd, line, size, MSG_NOSIGNAL) != (ssize_t)size && errno != EPIPE)
        sent = failure(error, ERROR_NO_ANSWER, "bmsd did not take the request: %m");
    free(line);
    return sent;
}

static json_t *next_message(FILE *stream, struct error *error)
{
    char *line = NULL;
    size_t capacity = 0;
    json_t *message = NULL;
    ssize_t length = getline(&line, &capacity, stream);
    if (ferror(stream) && errno == EAGAIN)
        error_set(error, ERROR_NO_ANSWER, "bmsd did not answer in time");
    else if (length <= 0 || line[length - 1] != '\n')
        error_set(error, ERROR_NO_ANSWER, "bmsd went away before it had answered");
    else if ((message = json_loadb(line, (size_t)length, 0, NULL)) == NULL)
        error_set(error, ERROR_FAILED, "the answer is not JSON: is that bmsd's socket?");
    free(line);
    return message;
}

static json_t *await_result(FILE *stream, const struct control_call *call, struct error *error)
{
    for (json_t *message; (message = next_message(stream, error)) != NULL;) {
        json_t *progress = json_object_get(message, "progress");
        json_t *result = json_incref(json_object_get(message, "result"));
        if (progress && call->progress)
            call->progress(progress, call->context);
        if (!progress && !result)
            error_from_json(json_object_get(message, "error"), error);
        json_decref(message);
        if (result || !progress)
            return result;
    }
    return NULL;
}

struct connection {
    int fd, cancel_fd;
    int timeout_ms;
};

static ssize_t receive(void *cookie, char *data, size_t size)
{
    static const char cancel[] = "{\"cancel\":true}\n";
    struct connection *connection = cookie;
    for (;;) {
        struct pollfd watched[] = {{.fd = connection->fd, .events = POLLIN},
                                   {.fd = connection->cancel_fd, .events = POLLIN}};
        if (poll(watched, COUNT_OF(watched), connection->timeout_ms) == 0) {
            errno = EAGAIN;
            return -1;
        }
        if (watched[1].revents) {
            send(connection->fd, cancel, strlen(cancel), MSG_NOSIGNAL);
            connection->cancel_fd = -1;
        }
        if (watched[0].revents)
            return recv(connection->fd, data, size, 0);
    }
}

json_t *control_call(const struct control_call *call, struct error *error)
{
    int fd = socket(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0);
    struct connection connection = {fd, call->cancel_fd ? *call->cancel_fd : -1,
                                    call->timeout_ms ? (int)call->timeout_ms : -1};
    FILE *stream = fd >= 0 ? fopencookie(&connection, "r", (cookie_io_functions_t){.read = receive}) : NULL;
    if (!stream) {
        error_set(error, ERROR_FAILED, "cannot make a socket: %m");
        return NULL;
    }
    bool asked = connect_to_daemon(fd, call, error) && send_request(fd, call->request, error);
    json_t *result = asked ? await_result(stream, call, error) : NULL;
    fclose(stream);
    close(fd);
    return result;
}
