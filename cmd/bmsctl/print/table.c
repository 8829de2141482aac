#include "cmd/bmsctl/print/table.h"

#include "lib/base/text.h"

#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>

#define COLUMN_GAP 2
#define REMARK_INDENT 2

struct entry {
    char *text;
    enum colour colour;
    bool remark;
};

struct table {
    const struct column *columns;
    size_t column_count;
    size_t widths[TABLE_COLUMNS_MAX];
    size_t cell_count;
    size_t entry_count, capacity;
    struct entry *entries;
};

static void append(struct table *table, struct entry entry)
{
    if (table->entry_count == table->capacity) {
        table->capacity = 2 * table->capacity + TABLE_COLUMNS_MAX;
        table->entries = xreallocarray(table->entries, table->capacity, sizeof entry);
    }
    table->entries[table->entry_count++] = entry;
}

struct table *table_new(const struct column *columns)
{
    struct table *table = xcalloc(1, sizeof *table);

    table->columns = columns;
    do
        table->column_count++;
    while (table->column_count < TABLE_COLUMNS_MAX && columns[table->column_count].heading);
    for (size_t i = 0; i < table->column_count; i++)
        table_add(table, COLOUR_HEADING, "%s", columns[i].heading);
    return table;
}

void table_add(struct table *table, enum colour colour, const char *format, ...)
{
    size_t *width = &table->widths[table->cell_count++ % table->column_count];
    char text[1024];
    va_list arguments;

    va_start(arguments, format);
    vsnprintf(text, sizeof text, format, arguments);
    va_end(arguments);
    text_make_printable(text);
    *width = MAX(*width, text_columns(text));
    append(table, (struct entry){.text = xstrdup(text), .colour = colour});
}

void table_remark(struct table *table, enum colour colour, const char *text)
{
    if (text)
        append(table, (struct entry){.text = xstrdup(text), .colour = colour, .remark = true});
}

static void print_cell(const struct table *table, size_t column, const struct entry *entry)
{
    bool last = column + 1 == table->column_count;
    int padding = (int)(table->widths[column] - text_columns(entry->text));

    if (table->columns[column].right) {
        print_coloured(entry->colour, "%*s%s", padding, "", entry->text);
        printf("%*s", last ? 0 : COLUMN_GAP, "");
        if (last)
            putchar('\n');
    } else if (last) {
        size_t start = 0;
        for (size_t i = 0; i < column; i++)
            start += table->widths[i] + COLUMN_GAP;
        print_wrapped(start, entry->colour, entry->text);
    } else {
        print_coloured(entry->colour, "%s", entry->text);
        printf("%*s", padding + COLUMN_GAP, "");
    }
}

void table_finish(struct table *table)
{
    size_t cells = 0;

    for (size_t i = 0; i < table->entry_count; i++) {
        const struct entry *entry = &table->entries[i];

        if (entry->remark) {
            printf("%*s", REMARK_INDENT, "");
            print_wrapped(REMARK_INDENT, entry->colour, entry->text);
        } else {
            print_cell(table, cells++ % table->column_count, entry);
        }
        free(entry->text);
    }
    free(table->entries);
    free(table);
}
