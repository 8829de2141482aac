#include "daemon/web/reply.h"

#include "daemon/web/files.h"
#include "daemon/web/metrics.h"
#include "lib/model/field.h"

#include <fnmatch.h>
#include <string.h>

static const char *const headers[][2] = {
    {"Content-Security-Policy",
     "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; connect-src 'self'; "
     "base-uri 'none'; form-action 'none'; frame-ancestors 'none'; require-trusted-types-for 'script'"},
    {"X-Content-Type-Options", "nosniff"},
    {"Cross-Origin-Resource-Policy", "same-origin"},
    {"Referrer-Policy", "no-referrer"},
    {"Cache-Control", "no-store"},
    {"Allow", "GET, HEAD"},
};

static const char *const file_types[][2] = {
    {"*.html", "text/html; charset=utf-8"},
    {"*.css", "text/css; charset=utf-8"},
    {"*.js", "text/javascript; charset=utf-8"},
    {"*.svg", "image/svg+xml"},
};

static struct reply reply_of(unsigned status, const char *type, struct bytes body,
                             enum MHD_ResponseMemoryMode mode)
{
    struct MHD_Response *response = MHD_create_response_from_buffer(body.size, (void *)body.data, mode);
    MHD_add_response_header(response, "Content-Type", type);
    for (size_t i = 0; i < COUNT_OF(headers); i++)
        MHD_add_response_header(response, headers[i][0], headers[i][1]);
    return (struct reply){status, response, mode == MHD_RESPMEM_MUST_FREE ? body.size : 0};
}

/* Takes the text. */
static struct reply reply_text(unsigned status, const char *type, char *text)
{
    return reply_of(status, type, (struct bytes){(uint8_t *)text, strlen(text)}, MHD_RESPMEM_MUST_FREE);
}

struct reply reply_json(const json_t *value)
{
    return reply_text(MHD_HTTP_OK, "application/json", json_line(value));
}

struct reply reply_metrics(const json_t *status)
{
    return reply_text(MHD_HTTP_OK, "text/plain; version=0.0.4; charset=utf-8", metrics_render(status));
}

struct reply reply_fields(void)
{
    json_t *list = json_array();
    for (enum field_id id = 0; id < FIELD_COUNT; id++) {
        const struct field *field = field_of(id);
        json_array_append_new(list, json_pack("{ss ss ss si}", "name", field->name, "label", field->label,
                                              "unit", field->unit, "decimals", field->decimals));
    }
    json_t *body = json_pack("{so}", "fields", list);
    struct reply reply = reply_json(body);
    json_decref(body);
    return reply;
}

struct reply reply_error(unsigned status, enum error_kind kind, const char *message)
{
    json_t *body =
        json_pack("{s{ss so}}", "error", "kind", error_kind_name(kind), "message", json_text(message));
    struct reply reply = reply_json(body);
    json_decref(body);
    reply.status = status;
    return reply;
}

struct reply reply_file(const char *path)
{
    if (strcmp(path, "/") == 0)
        path = "/index.html";
    for (const struct web_file *file = web_files; file->name; file++)
        for (size_t i = 0; i < COUNT_OF(file_types); i++)
            if (path[0] == '/' && strcmp(path + 1, file->name) == 0 &&
                fnmatch(file_types[i][0], file->name, 0) == 0)
                return reply_of(MHD_HTTP_OK, file_types[i][1], file->content, MHD_RESPMEM_PERSISTENT);
    return reply_error(MHD_HTTP_NOT_FOUND, ERROR_INVALID,
                       "no such path: try /, /metrics, or under /api/v1/: status, history, events, fields");
}

void reply_release(struct reply *reply)
{
    if (reply->response)
        MHD_destroy_response(reply->response);
    *reply = (struct reply){0};
}
