/*
 * The SQLite file: its schema, and a terse way to run statements. Private to lib/store.
 *
 * The first failure is kept in `fault`, and makes every later call do nothing: run a whole transaction, then
 * look once.
 */
#pragma once

#include "lib/base/bytes.h"
#include "lib/store/archive.h"

#include <sqlite3.h>

#define DATABASE_PAGE_BYTES 1024

struct kept_statement {
    const char *sql, *table;
    sqlite3_stmt *statement;
};

struct database {
    char *path;
    sqlite3 *handle; /* NULL while closed */
    enum store_fault fault;
    struct error error;
    struct kept_statement kept[8];
    size_t next_kept;
};

/* For a statement's "%s", its :1 to :5, its :text and its :blob. */
struct values {
    const char *table;
    int64_t numbers[5];
    const char *text;
    struct bytes blob;
};

#define VALUES(...) (&(struct values){__VA_ARGS__})
#define NUMBERS(...) VALUES(.numbers = {__VA_ARGS__})

/* Makes the file if there is none. It stays closed after a failure. */
void database_open(struct database *database);
void database_close(struct database *database);
/* Closes it, and renames its files. Returns the new path, which the caller frees; NULL on a new fault. */
char *database_set_aside(struct database *database);

/*
 * `values` may be NULL, and must outlive the statement. Finish with sqlite3_finalize(), which accepts NULL.
 */
sqlite3_stmt *database_select(struct database *database, const char *sql, const struct values *values);
/* False after the last row, or on a fault. */
bool database_next(struct database *database, sqlite3_stmt *statement);
/*
 * The first column of the first row; `fallback` if there is none, or it is NULL. With `values`, the statement
 * is kept for the next time, so `sql` and the table must be literals.
 */
int64_t database_number(struct database *database, const char *sql, const struct values *values,
                        int64_t fallback);
/* Returns how many rows an INSERT, UPDATE or DELETE has changed. */
int64_t database_run(struct database *database, const char *sql, const struct values *values);
/* Ends a transaction that has failed. `fault` stays. */
void database_roll_back(struct database *database);

struct bytes column_bytes(sqlite3_stmt *statement, int column);
/* Never NULL. */
const char *column_text(sqlite3_stmt *statement, int column);
