/* Printing for people and for scripts. Every text that passes through here is made safe for a terminal. */
#pragma once

#include "lib/base/json.h"

#define OUTPUT_COLUMNS 80
/* What stands for a value that is not known. */
#define UNKNOWN_TEXT "-"
/* Takes a terminal back to the start of the line, and empties it. */
#define CLEAR_LINE "\r\033[K"

enum colour {
    COLOUR_NONE,
    COLOUR_HEADING,
    COLOUR_FAINT,
    COLOUR_GOOD,
    COLOUR_WARNING,
    COLOUR_BAD,
};

/* Whether standard output is a terminal that understands escape sequences. */
bool output_takes_escapes(void);
/* On standard output, with no newline. In colour only on a terminal, and never with NO_COLOR set. */
void print_coloured(enum colour colour, const char *format, ...) PRINTF_LIKE(2, 3);
/*
 * Wraps the text at OUTPUT_COLUMNS and ends the line. The cursor stands at column `indent`, where further
 * lines start too. A line of the text that starts with a space is left as it is.
 */
void print_wrapped(size_t indent, enum colour colour, const char *text);
/* The columns that UTF-8 text takes. */
size_t text_columns(const char *text);

/* A string without its quotes, and any other value as JSON. The caller frees it. */
char *text_of_json(const json_t *value);
/* One line, flushed at once so that a pipe sees each object as it comes. */
void print_json(const json_t *value);
/* The same, taking the reference. */
void print_json_new(json_t *value);

/* "bmsctl: ..." on standard error. The text may have several lines. */
void print_notice(const char *format, ...) PRINTF_LIKE(1, 2);
