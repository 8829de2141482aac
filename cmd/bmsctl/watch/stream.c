#include "cmd/bmsctl/watch/stream.h"

#include "cmd/bmsctl/print/output.h"
#include "cmd/bmsctl/source/source.h"
#include "lib/control/control.h"

#include <poll.h>
#include <stdio.h>
#include <sys/eventfd.h>
#include <unistd.h>

#define RETRY_MS 500

struct stream {
    int cancel_fd;
    bool heard; /* in this call */
};

static void print_sample(json_t *sample, void *context)
{
    struct stream *stream = context;

    stream->heard = true;
    if (json_object_size(sample) > 0)
        print_json(sample);
    if (ferror(stdout))
        eventfd_write(stream->cancel_fd, 1);
}

static void follow(const struct control_call *call, struct stream *stream, struct error *error)
{
    for (bool ever_heard = false;; poll(NULL, 0, RETRY_MS)) {
        stream->heard = false;
        *error = (struct error){ERROR_NO_ANSWER, "bmsd has stopped"};
        json_decref(control_call(call, error));
        ever_heard |= stream->heard;
        if (ferror(stdout))
            error_set(error, ERROR_FAILED, "cannot write to standard output");
        /* While the daemon restarts, its new socket may for a moment refuse us. */
        if (!ever_heard || (error->kind != ERROR_NO_ANSWER && error->kind != ERROR_REFUSED))
            return;
        if (stream->heard)
            print_notice("bmsd has gone; waiting for it to come back");
    }
}

bool watch_stream(const struct invocation *invocation, struct error *error)
{
    struct stream stream = {.cancel_fd = eventfd(0, EFD_CLOEXEC)};

    if (stream.cancel_fd < 0)
        return failure(error, ERROR_FAILED, "cannot make an eventfd: %m");

    const char *glob = argument_at(invocation, 0);
    json_t *request = source_request("samples", glob);
    struct control_call call = {
        .socket_path = source_socket_path(invocation),
        .request = request,
        .progress = print_sample,
        .context = &stream,
        .cancel_fd = &stream.cancel_fd,
    };
    follow(&call, &stream, error);
    json_decref(request);
    close(stream.cancel_fd);
    return false;
}
