/* Responses, each with the headers that every one of ours has. */
#pragma once

#include "lib/base/error.h"
#include "lib/base/json.h"

#include <microhttpd.h>

struct reply {
    unsigned status;
    struct MHD_Response *response; /* NULL for no reply */
    size_t size;                   /* of a body on the heap */
};

struct reply reply_json(const json_t *value);
struct reply reply_metrics(const json_t *status);
/* The field table. */
struct reply reply_fields(void);
/* {"error": {"kind", "message"}}, as on the control socket. */
struct reply reply_error(unsigned status, enum error_kind kind, const char *message);
/* A file of the page, or 404. */
struct reply reply_file(const char *path);

/* Leaves no reply. Connections that are sending it keep the body until they are done. */
void reply_release(struct reply *reply);
