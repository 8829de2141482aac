#include "cmd/bmsctl/print/output.h"

#include "lib/base/text.h"

#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

static const char *const colour_codes[] = {
    [COLOUR_HEADING] = "1",  [COLOUR_FAINT] = "2",  [COLOUR_GOOD] = "32",
    [COLOUR_WARNING] = "33", [COLOUR_BAD] = "1;31",
};

bool output_takes_escapes(void)
{
    const char *terminal = getenv("TERM");
    return !(terminal && strcmp(terminal, "dumb") == 0) && isatty(STDOUT_FILENO);
}

static bool colour_wanted(void)
{
    const char *no_colour = getenv("NO_COLOR");
    return !(no_colour && *no_colour) && output_takes_escapes();
}

void print_coloured(enum colour colour, const char *format, ...)
{
    char text[1024];
    va_list arguments;

    va_start(arguments, format);
    vsnprintf(text, sizeof text, format, arguments);
    va_end(arguments);
    text_make_printable(text);
    if (colour != COLOUR_NONE && colour_wanted())
        printf("\033[%sm%s\033[0m", colour_codes[colour], text);
    else
        fputs(text, stdout);
}

size_t text_columns(const char *text)
{
    size_t columns = 0;

    for (; *text; text++)
        columns += (*text & 0xC0) != 0x80;
    return columns;
}

/* How much of the line goes into `room` columns: whole words, and at least one. */
static size_t fitting_length(const char *line, size_t room)
{
    size_t length = strcspn(line, "\n");

    if (length <= room || line[0] == ' ')
        return length;
    const char *space = memrchr(line, ' ', room + 1);
    return space ? (size_t)(space - line) : strcspn(line, " \n");
}

void print_wrapped(size_t indent, enum colour colour, const char *text)
{
    for (;;) {
        size_t length = fitting_length(text, OUTPUT_COLUMNS - MIN(indent, OUTPUT_COLUMNS / 2));

        print_coloured(colour, "%.*s", (int)length, text);
        putchar('\n');
        text += length;
        text += *text == '\n' ? 1 : strspn(text, " ");
        if (!*text)
            return;
        printf("%*s", (int)indent, "");
    }
}

char *text_of_json(const json_t *value)
{
    return json_is_string(value) ? xstrdup(json_string_value(value)) : json_line(value);
}

void print_json(const json_t *value)
{
    char *line = json_line(value);

    puts(line);
    fflush(stdout);
    free(line);
}

void print_json_new(json_t *value)
{
    print_json(value);
    json_decref(value);
}

void print_notice(const char *format, ...)
{
    char text[2048];
    va_list arguments;

    va_start(arguments, format);
    vsnprintf(text, sizeof text, format, arguments);
    va_end(arguments);
    fflush(stdout);
    fputs("bmsctl: ", stderr);
    for (char *rest = text; rest;) {
        char *line = strsep(&rest, "\n");
        text_make_printable(line);
        fprintf(stderr, "%s\n", line);
    }
}
