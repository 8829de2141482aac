/* Text in columns that are as wide as their contents. */
#pragma once

#include "cmd/bmsctl/print/output.h"

#define TABLE_COLUMNS_MAX 16

struct column {
    const char *heading; /* NULL ends the list */
    bool right;          /* aligned to the right, as numbers are */
};

struct table;

/* Borrows `columns`. */
struct table *table_new(const struct column *columns);
/* Fills the next cell, row by row. The last column is wrapped if it is aligned to the left and too long. */
void table_add(struct table *table, enum colour colour, const char *format, ...) PRINTF_LIKE(3, 4);
/* Puts a remark under the row that was just completed. NULL adds nothing. */
void table_remark(struct table *table, enum colour colour, const char *text);
/* Prints the table and frees it. */
void table_finish(struct table *table);
