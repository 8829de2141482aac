#include "lib/base/endpoint.h"

#include "lib/base/number.h"
#include "lib/base/text.h"

#include <string.h>

bool endpoint_parse(const char *text, int default_port, struct endpoint *endpoint, struct error *error)
{
    bool bracketed = text[0] == '[';
    const char *host = text + bracketed;
    size_t length = strcspn(host, bracketed ? "] /" : ": /");
    const char *rest = host + length + (bracketed && host[length] == ']');
    bool closed = !bracketed || host[length] == ']';
    if (length == 0 || length >= sizeof endpoint->host || !closed || (*rest && *rest != ':'))
        return failure(error, ERROR_INVALID, "\"%s\" is not of the form host:port", text);
    if (!*rest && default_port < 0)
        return failure(error, ERROR_INVALID, "\"%s\" lacks a port: write host:port", text);

    int64_t port = default_port;
    if (*rest && (!integer_parse(rest + 1, &port) || port < 0 || port > UINT16_MAX))
        return failure(error, ERROR_INVALID, "the port of \"%s\" must be a number up to 65535", text);
    text_copy(endpoint->host, length + 1, host);
    endpoint->port = (int)port;
    return true;
}
