#include "cmd/bmsctl/print/csv.h"

#include "cmd/bmsctl/print/output.h"
#include "lib/base/number.h"
#include "lib/base/text.h"

#include <stdlib.h>
#include <string.h>

#define FORMULA_STARTS "=+-@"

static void begin_cell(struct csv_writer *writer)
{
    if (writer->in_row)
        putc(',', writer->file);
    writer->in_row = true;
}

static bool starts_formula(const char *text)
{
    text += strspn(text, " \"");
    return *text && strchr(FORMULA_STARTS, *text);
}

/* A spreadsheet that expects semicolons splits at them even within our quotes, so a cell may start there. */
void csv_put_text(struct csv_writer *writer, const char *text)
{
    char *printable = xstrdup(text);
    text_make_printable(printable);
    const char *quote = strpbrk(printable, ",;\"") ? "\"" : "";

    begin_cell(writer);
    fputs(quote, writer->file);
    for (const char *at = printable; *at; at++) {
        if ((at == printable || at[-1] == ';') && starts_formula(at))
            putc('\'', writer->file);
        if (*at == '"')
            putc('"', writer->file);
        putc(*at, writer->file);
    }
    fputs(quote, writer->file);
    free(printable);
}

static char *join(const json_t *list)
{
    char *joined = NULL;
    for (size_t i = 0; i < json_array_size(list); i++) {
        char *before = joined, *item = text_of_json(json_array_get(list, i));
        joined = xasprintf("%s%s%s", before ? before : "", before ? " " : "", item);
        free(before);
        free(item);
    }
    return joined ? joined : xstrdup(CSV_EMPTY_LIST);
}

void csv_put_value(struct csv_writer *writer, const json_t *value)
{
    if (json_is_integer(value)) {
        begin_cell(writer);
        fprintf(writer->file, "%" JSON_INTEGER_FORMAT, json_integer_value(value));
    } else if (json_is_real(value)) {
        begin_cell(writer);
        fprintf(writer->file, "%.15g", json_real_value(value));
    } else if (!value || json_is_null(value)) {
        begin_cell(writer);
    } else {
        char *text = json_is_array(value) ? join(value) : text_of_json(value);
        csv_put_text(writer, text);
        free(text);
    }
}

void csv_end_row(struct csv_writer *writer)
{
    putc('\n', writer->file);
    writer->in_row = false;
}

static char *skip_blanks(char *text, char delimiter)
{
    return text + strspn(text, delimiter == '\t' ? " " : " \t");
}

/* Moves the text one place forward, over its opening quote. Returns what follows it, or NULL. */
static char *unquote(char *cell)
{
    char *to = cell;
    for (char *from = cell + 1; *from; from++) {
        if (*from == '"' && *++from != '"') {
            *to = '\0';
            return from;
        }
        *to++ = *from;
    }
    return NULL;
}

enum csv_cut csv_cut_cell(char **rest, char delimiter, char **cell)
{
    char *start = skip_blanks(*rest, delimiter), *end = strchrnul(start, delimiter);
    if (*start == '"') {
        end = unquote(start);
        if (!end)
            return CSV_QUOTE_OPEN;
        end = skip_blanks(end, delimiter);
        if (*end && *end != delimiter)
            return CSV_QUOTE_STRAY;
    }
    *rest = *end ? end + 1 : NULL;
    *end = '\0';
    *cell = start + strspn(start, " \t");
    for (end = *cell + strlen(*cell); end > *cell && strchr(" \t", end[-1]);)
        *--end = '\0';
    return CSV_CUT;
}
