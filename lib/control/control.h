/*
 * The control socket: a Unix stream that carries one JSON object a line. A request is {"command": NAME, ...}.
 * Its answer is any number of {"progress": ...} lines, then {"result": ...} or {"error": {"kind",
 * "message"}}. docs/architecture.md lists the commands.
 */
#pragma once

#include "lib/base/error.h"
#include "lib/base/json.h"

#include <sys/un.h>

/* The longest request that the daemon takes. */
#define CONTROL_REQUEST_MAX ((size_t)1024 * 1024)

struct control_call {
    const char *socket_path;
    const json_t *request;
    int64_t timeout_ms;                                /* the longest silence; 0 for no limit */
    void (*progress)(json_t *progress, void *context); /* optional; borrows `progress` */
    void *context;
    /* Optional. Once it is readable, {"cancel": true} is sent, and the answer is still awaited. */
    const int *cancel_fd;
};

/* The result, a new reference. A daemon that is not there or stays silent is ERROR_NO_ANSWER. */
MUST_CHECK json_t *control_call(const struct control_call *call, struct error *error);

MUST_CHECK bool control_address(const char *path, struct sockaddr_un *address, struct error *error);

/* {"kind", "message"}, and back. */
json_t *error_to_json(const struct error *error);
void error_from_json(const json_t *object, struct error *error);
