/*
 * A function that can fail returns false (or NULL) and fills the caller's `struct error`. The message says
 * what, where and what to try, and travels up to the one place that prints it.
 */
#pragma once

#include "lib/base/base.h"

enum error_kind {
    ERROR_FAILED,      /* anything not named below */
    ERROR_INVALID,     /* wrong usage, configuration or input file */
    ERROR_NO_ANSWER,   /* a board, daemon or broker stayed silent */
    ERROR_BAD_REPLY,   /* something answered, but not with what was asked for */
    ERROR_LINK,        /* the port is missing, busy or gone: close it and open it again */
    ERROR_REFUSED,     /* a board or a rule of ours said no */
    ERROR_UNSUPPORTED, /* the protocol has no public way to do this */
    ERROR_CANCELLED,   /* the wait was ended on purpose */
};

/* The exit statuses of every program. */
enum exit_status {
    EXIT_DONE = 0,
    EXIT_FAILED = 1,
    EXIT_USAGE = 2,
    EXIT_NO_ANSWER = 3,
    EXIT_REFUSED = 4,
};

struct error {
    enum error_kind kind;
    char message[768];
};

void error_set(struct error *error, enum error_kind kind, const char *format, ...) PRINTF_LIKE(3, 4);
/* Puts text in front of the message, such as "pack shed: ". */
void error_prefix(struct error *error, const char *format, ...) PRINTF_LIKE(2, 3);

/* Always false, for the common `return failure(error, ERROR_INVALID, "...")`. "%m" is errno's text. */
#define failure(...) (error_set(__VA_ARGS__), error_false())
static inline bool error_false(void)
{
    return false;
}

enum exit_status error_exit_status(const struct error *error);
/* The kind as it appears in JSON ("no_answer"), and back. An unknown name is ERROR_FAILED. */
const char *error_kind_name(enum error_kind kind);
enum error_kind error_kind_from_name(const char *name);
