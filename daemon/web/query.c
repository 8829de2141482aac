#include "daemon/web/query.h"

#include "lib/base/number.h"
#include "lib/base/text.h"

#include <string.h>

#define VALUE_SIZE 512

static json_t *parse_integer(const char *text)
{
    int64_t value = 0;
    return integer_parse(text, &value) ? json_integer(value) : NULL;
}

static json_t *parse_boolean(const char *text)
{
    if (strcmp(text, "true") == 0)
        return json_true();
    return strcmp(text, "false") == 0 ? json_false() : NULL;
}

static json_t *parse_list(const char *text)
{
    json_t *list = json_array();
    while (*text) {
        size_t length = strcspn(text, ",");
        json_array_append_new(list, json_stringn(text, length));
        text += length + (text[length] == ',');
    }
    return list;
}

static const struct parameter {
    const char *key;
    const char *command; /* NULL for both */
    json_t *(*parse)(const char *text);
    const char *expected;
} parameters[] = {
    {"pack", NULL, json_string, "a name or a glob"},
    {"bank", NULL, json_string, "a name or a glob"},
    {"since", NULL, json_string, "a time"},
    {"until", NULL, json_string, "a time"},
    {"limit", NULL, parse_integer, "a whole number"},
    {"cursor", NULL, json_string, "that of the page before"},
    {"resolution", "history", json_string, "auto, raw or summary"},
    {"points", "history", parse_integer, "a whole number"},
    {"fields", "history", parse_list, "names with commas between them"},
    {"newest_first", "events", parse_boolean, "true or false"},
};

struct parsing {
    json_t *query;
    struct error *error;
    bool ok;
};

static const struct parameter *find_parameter(const char *command, const char *key, struct error *error)
{
    struct near_miss miss = {.word = key};
    for (size_t i = 0; i < COUNT_OF(parameters); i++) {
        if (parameters[i].command && strcmp(parameters[i].command, command) != 0)
            continue;
        if (strcmp(parameters[i].key, key) == 0)
            return &parameters[i];
        near_miss_offer(&miss, parameters[i].key);
    }
    error_set(error, ERROR_INVALID, "%s has no parameter \"%.64s\"%s", command, key, near_miss_hint(&miss));
    return NULL;
}

static bool add_parameter(json_t *query, const char *key, const char *text, size_t size, struct error *error)
{
    const struct parameter *parameter = find_parameter(json_get_text(query, "command", ""), key, error);
    if (!parameter)
        return false;
    if (json_object_get(query, key))
        return failure(error, ERROR_INVALID, "\"%s\" is given twice", key);
    if (size >= VALUE_SIZE)
        return failure(error, ERROR_INVALID, "\"%s\" is longer than %d bytes", key, VALUE_SIZE - 1);
    json_t *value = size > 0 && strlen(text) == size ? parameter->parse(text) : NULL;
    if (json_object_set_new(query, key, value) != 0)
        return failure(error, ERROR_INVALID, "\"%s\" must be %s", key, parameter->expected);
    return true;
}

static enum MHD_Result on_parameter(void *context, UNUSED enum MHD_ValueKind kind, const char *key,
                                    UNUSED size_t key_size, const char *text, size_t size)
{
    struct parsing *parsing = context;
    parsing->ok = add_parameter(parsing->query, key, text, size, parsing->error);
    return parsing->ok ? MHD_YES : MHD_NO;
}

json_t *query_from_url(struct MHD_Connection *connection, const char *command, struct error *error)
{
    struct parsing parsing = {json_pack("{ss}", "command", command), error, true};
    MHD_get_connection_values_n(connection, MHD_GET_ARGUMENT_KIND, on_parameter, &parsing);
    if (parsing.ok)
        return parsing.query;
    json_decref(parsing.query);
    return NULL;
}
