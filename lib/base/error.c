#include "lib/base/error.h"

#include "lib/base/text.h"

#include <stdarg.h>
#include <stdio.h>
#include <string.h>

static const struct {
    const char *name;
    enum exit_status status;
} kinds[] = {
    [ERROR_FAILED] = {"failed", EXIT_FAILED},
    [ERROR_INVALID] = {"invalid", EXIT_USAGE},
    [ERROR_NO_ANSWER] = {"no_answer", EXIT_NO_ANSWER},
    [ERROR_BAD_REPLY] = {"bad_reply", EXIT_FAILED},
    [ERROR_LINK] = {"link", EXIT_FAILED},
    [ERROR_REFUSED] = {"refused", EXIT_REFUSED},
    [ERROR_UNSUPPORTED] = {"unsupported", EXIT_REFUSED},
    [ERROR_CANCELLED] = {"cancelled", EXIT_FAILED},
};

void error_set(struct error *error, enum error_kind kind, const char *format, ...)
{
    struct error new = {.kind = kind}; /* an argument may be the old message */
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(new.message, sizeof new.message, format, arguments);
    va_end(arguments);
    text_make_printable(new.message);
    *error = new;
}

void error_prefix(struct error *error, const char *format, ...)
{
    char prefix[sizeof error->message];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(prefix, sizeof prefix, format, arguments);
    va_end(arguments);
    error_set(error, error->kind, "%s%s", prefix, error->message);
}

enum exit_status error_exit_status(const struct error *error)
{
    return kinds[error->kind].status;
}

const char *error_kind_name(enum error_kind kind)
{
    return kinds[kind].name;
}

enum error_kind error_kind_from_name(const char *name)
{
    for (size_t i = 0; i < COUNT_OF(kinds); i++)
        if (strcmp(kinds[i].name, name) == 0)
            return (enum error_kind)i;
    return ERROR_FAILED;
}
