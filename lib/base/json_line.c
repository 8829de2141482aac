/*
 * The same bytes as json_dumps(), in a fraction of the time. Jansson prints each real through printf(), and
 * nearly all that we send is thousandths and plain names. So those are written here, and the rest by Jansson.
 */
#include "lib/base/json.h"

#include "lib/base/number.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

struct line {
    char *text;
    size_t size, capacity;
};

static int add_bytes(const char *bytes, size_t size, void *context)
{
    struct line *line = context;
    if (size > line->capacity - line->size) {
        line->capacity = 2 * (line->size + size) + 1024;
        line->text = xreallocarray(line->text, line->capacity, 1);
    }
    memcpy(line->text + line->size, bytes, size);
    line->size += size;
    return 0;
}

static void add_char(struct line *line, char character)
{
    add_bytes(&character, 1, line);
}

static bool add_by_jansson(struct line *line, const json_t *value)
{
    return json_dump_callback(value, add_bytes, line, JSON_ENCODE_ANY | JSON_REAL_PRECISION(15)) == 0;
}

static bool add_real(struct line *line, const json_t *value)
{
    int64_t milli = 0;
    double real = json_real_value(value);
    if (!milli_from_double(real, &milli) || (double)milli / 1000 != real || (milli == 0 && signbit(real)))
        return add_by_jansson(line, value);

    char digits[NUMBER_TEXT_SIZE], *end = digits + sizeof digits, *first = end;
    for (int64_t rest = llabs(milli); rest > 0 || end - first < 5; rest /= 10) {
        if (end - first == 3)
            *--first = '.';
        *--first = (char)('0' + rest % 10);
    }
    if (milli < 0)
        *--first = '-';
    while (end[-1] == '0' && end[-2] != '.')
        end--;
    add_bytes(first, (size_t)(end - first), line);
    return true;
}

static bool add_string(struct line *line, const char *text, size_t size)
{
    for (size_t i = 0; i < size; i++) {
        if (text[i] < ' ' || text[i] > '~' || text[i] == '"' || text[i] == '\\') {
            json_t *string = json_stringn(text, size);
            bool added = add_by_jansson(line, string);
            json_decref(string);
            return added;
        }
    }
    add_char(line, '"');
    add_bytes(text, size, line);
    add_char(line, '"');
    return true;
}

static bool add_value(struct line *line, const json_t *value);

// NOLINTNEXTLINE(misc-no-recursion): JSON nests, and Jansson limits the depth of what it reads
static bool add_object(struct line *line, json_t *object)
{
    add_char(line, '{');
    for (void *first = json_object_iter(object), *at = first; at; at = json_object_iter_next(object, at)) {
        if (at != first)
            add_char(line, ',');
        if (!add_string(line, json_object_iter_key(at), json_object_iter_key_len(at)))
            return false;
        add_char(line, ':');
        if (!add_value(line, json_object_iter_value(at)))
            return false;
    }
    add_char(line, '}');
    return true;
}

// NOLINTNEXTLINE(misc-no-recursion): as above
static bool add_list(struct line *line, const json_t *list)
{
    add_char(line, '[');
    for (size_t i = 0; i < json_array_size(list); i++) {
        if (i > 0)
            add_char(line, ',');
        if (!add_value(line, json_array_get(list, i)))
            return false;
    }
    add_char(line, ']');
    return true;
}

// NOLINTNEXTLINE(misc-no-recursion): as above
static bool add_value(struct line *line, const json_t *value)
{
    if (json_is_object(value))
        return add_object(line, (json_t *)value);
    if (json_is_array(value))
        return add_list(line, value);
    if (json_is_string(value))
        return add_string(line, json_string_value(value), json_string_length(value));
    return json_is_real(value) ? add_real(line, value) : add_by_jansson(line, value);
}

char *json_line(const json_t *value)
{
    struct line line = {0};
    if (!add_value(&line, value)) {
        free(line.text);
        return xstrdup("null");
    }
    add_char(&line, '\0');
    return xreallocarray(line.text, line.size, 1);
}
