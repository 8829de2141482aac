#include "cmd/bmsctl/replay/lines.h"

#include "lib/base/text.h"

#include <iconv.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum encoding {
    ENCODING_UTF8,
    ENCODING_UTF16LE,
    ENCODING_UTF16BE,
};

struct lines {
    FILE *file;
    const char *name;
    uint64_t number;
    enum encoding encoding;
    int first[2]; /* read ahead to tell the encoding; a pipe cannot be rewound */
    size_t first_used;
    bool after_return; /* a line feed now belongs to the line before */
    uint16_t units[LINE_BYTES_MAX / 2];
    char text[LINE_BYTES_MAX / 2 * 3 + 1]; /* a unit of UTF-16 takes up to three bytes */
};

/* Windows PowerShell writes UTF-16 when output is redirected. Without a mark, ASCII's zero bytes show it. */
static enum encoding encoding_of(const int first[2])
{
    if ((first[0] == 0xFF && first[1] == 0xFE) || (first[0] > 0 && first[1] == 0))
        return ENCODING_UTF16LE;
    if ((first[0] == 0xFE && first[1] == 0xFF) || (first[0] == 0 && first[1] > 0))
        return ENCODING_UTF16BE;
    return ENCODING_UTF8;
}

struct lines *lines_open(const char *path, struct error *error)
{
    bool piped = strcmp(path, "-") == 0;
    FILE *file = piped ? stdin : fopen(path, "rbe");
    if (!file) {
        error_set(error, ERROR_INVALID, "cannot read %s: %m", path);
        return NULL;
    }
    struct lines *lines = xcalloc(1, sizeof *lines);
    lines->file = file;
    lines->name = piped ? "standard input" : path;
    lines->first[0] = getc(file);
    lines->first[1] = getc(file);
    lines->encoding = encoding_of(lines->first);
    return lines;
}

void lines_close(struct lines *lines)
{
    if (lines && lines->file != stdin)
        fclose(lines->file);
    free(lines);
}

const char *lines_name(const struct lines *lines)
{
    return lines->name;
}

bool lines_locate(const struct lines *lines, struct error *error)
{
    error_prefix(error, "%s:%llu: ", lines->name, (unsigned long long)lines->number);
    return false;
}

static int next_byte(struct lines *lines)
{
    return lines->first_used < COUNT_OF(lines->first) ? lines->first[lines->first_used++]
                                                      : getc_unlocked(lines->file);
}

/* A byte, a unit of UTF-16, or EOF. */
static int next_unit(struct lines *lines)
{
    int first = next_byte(lines);
    if (lines->encoding == ENCODING_UTF8 || first == EOF)
        return first;
    int second = next_byte(lines);
    if (second == EOF)
        return EOF;
    return lines->encoding == ENCODING_UTF16LE ? second << 8 | first : first << 8 | second;
}

static bool convert_units(struct lines *lines, size_t count, struct error *error)
{
    iconv_t converter = iconv_open("UTF-8", __BYTE_ORDER__ == __ORDER_BIG_ENDIAN__ ? "UTF-16BE" : "UTF-16LE");
    if ((intptr_t)converter == -1)
        return failure(error, ERROR_INVALID, "this system cannot read UTF-16 (%m): save the file as UTF-8");
    char *from = (char *)lines->units;
    char *to = lines->text;
    size_t from_left = count * sizeof lines->units[0];
    size_t to_left = sizeof lines->text - 1;
    bool whole = iconv(converter, &from, &from_left, &to, &to_left) != (size_t)-1;
    iconv_close(converter);
    *to = '\0';
    return whole || failure(error, ERROR_INVALID, "this is not valid UTF-16: save the file as UTF-8");
}

static bool read_line(struct lines *lines, bool *ended, struct error *error)
{
    bool wide = lines->encoding != ENCODING_UTF8;
    size_t count = 0;
    int unit = next_unit(lines);
    if (lines->after_return && unit == '\n')
        unit = next_unit(lines);
    *ended = unit == EOF;
    lines->number++;
    for (; unit != EOF && unit != '\n' && unit != '\r'; unit = next_unit(lines)) {
        if (unit == 0)
            return failure(error, ERROR_INVALID,
                           "a zero byte: the file is damaged, compressed, or not text in UTF-8 or UTF-16");
        if (count == (wide ? COUNT_OF(lines->units) : LINE_BYTES_MAX))
            return failure(error, ERROR_INVALID, "the line is longer than %d bytes: write one sample a line",
                           LINE_BYTES_MAX);
        if (wide)
            lines->units[count++] = (uint16_t)unit;
        else
            lines->text[count++] = (char)unit;
    }
    if (ferror(lines->file))
        return failure(error, ERROR_INVALID, "cannot read: %m");
    lines->after_return = unit == '\r';
    lines->text[count] = '\0';
    return !wide || convert_units(lines, count, error);
}

bool lines_next(struct lines *lines, const char **line, struct error *error)
{
    for (;;) {
        bool ended = false;
        if (!read_line(lines, &ended, error))
            return lines_locate(lines, error);
        /* Files that were joined have a mark at the start of each part. */
        const char *text = lines->text;
        while (text_starts_with(text, BYTE_ORDER_MARK))
            text += strlen(BYTE_ORDER_MARK);
        *line = ended ? NULL : text;
        if (ended || text[strspn(text, " \t")])
            return true;
    }
}
