#include "lib/store/database.h"

#include "lib/base/files.h"

#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#define APPLICATION_ID 0x626D7364 /* "bmsd" */
#define HEADER_MAGIC "SQLite format 3"
#define HEADER_VERSION_OFFSET 60

/*
 * The tables of the past are ordered by time alone, so that a batch of all subjects touches the same few
 * pages: a key is the time in milliseconds, shifted left by KEY_TIME_SHIFT, and bits that make it unique.
 * Bodies are in the form of encoding.h. epochs.c explains the epochs.
 */
#define PAST "(key INTEGER PRIMARY KEY, subject INTEGER, epoch INTEGER, body BLOB);"
#define UNSENT "(key INTEGER PRIMARY KEY, subject INTEGER, epoch INTEGER, body BLOB, time_ms INTEGER);"

static const char schema[] =
    "CREATE TABLE subjects (id INTEGER PRIMARY KEY, name TEXT NOT NULL UNIQUE);"
    "CREATE TABLE epochs (id INTEGER PRIMARY KEY, start_ms INTEGER, length_ms INTEGER, shift_ms INTEGER,"
    " uncertain INTEGER);"
    "CREATE TABLE state (name TEXT NOT NULL UNIQUE, body BLOB);"
    "CREATE TABLE counters (name TEXT NOT NULL UNIQUE, value INTEGER);"
    "CREATE TABLE history " PAST "CREATE TABLE summaries " PAST "CREATE TABLE flight " PAST
    "CREATE TABLE positions " PAST "CREATE TABLE events " PAST "CREATE TABLE backlog " UNSENT
    "CREATE TABLE unsent_events " UNSENT;

static enum store_fault fault_of_errno(int number)
{
    if (number == ENOSPC || number == EDQUOT || number == EFBIG)
        return STORE_FULL;
    return number == EROFS || number == EACCES || number == EPERM ? STORE_READ_ONLY : STORE_FAILED;
}

static void fail(struct database *database, enum store_fault fault, const char *cause)
{
    database->fault = fault;
    error_set(&database->error, ERROR_FAILED, "%s: %s", database->path, cause);
}

static void fail_in_system(struct database *database, int number)
{
    fail(database, fault_of_errno(number), strerror(number));
}

/* SQLite falls back to reading when it may not write, and reports the errno of that attempt. */
static int cause_of_not_opening(const struct database *database)
{
    char *folder = file_beside(database->path, ".");
    int number = access(folder, W_OK) != 0 ? errno : sqlite3_system_errno(database->handle);
    free(folder);
    return number;
}

static void check(struct database *database, int result)
{
    if (result == SQLITE_OK || result == SQLITE_ROW || result == SQLITE_DONE || database->fault)
        return;
    /* sqlite3_system_errno() misses a failure in COMMIT. */
    int number = result == SQLITE_IOERR      ? errno
                 : result == SQLITE_CANTOPEN ? cause_of_not_opening(database)
                                             : 0;
    const char *message = sqlite3_errmsg(database->handle);
    if (number)
        fail_in_system(database, number);
    else if (result == SQLITE_FULL)
        fail_in_system(database, ENOSPC);
    else if (result == SQLITE_CORRUPT || result == SQLITE_NOTADB || result == SQLITE_ERROR)
        fail(database, STORE_CORRUPT, message); /* the last: our statements do not fit its schema */
    else if (result == SQLITE_BUSY)
        fail(database, STORE_FAILED, "in use: does another bmsd have the same state_dir?");
    else
        fail(database, result == SQLITE_READONLY ? STORE_READ_ONLY : STORE_FAILED, message);
}

static void run_script(struct database *database, const char *sql)
{
    errno = 0;
    if (!database->fault)
        check(database, sqlite3_exec(database->handle, sql, NULL, NULL, NULL));
}

static void bind(sqlite3_stmt *statement, const struct values *values)
{
    for (int i = 1; i <= sqlite3_bind_parameter_count(statement); i++) {
        const char *name = sqlite3_bind_parameter_name(statement, i);
        if (strcmp(name, ":text") == 0)
            sqlite3_bind_text(statement, i, values->text, -1, SQLITE_STATIC);
        else if (strcmp(name, ":blob") == 0)
            sqlite3_bind_blob(statement, i, values->blob.data, (int)values->blob.size, SQLITE_STATIC);
        else
            sqlite3_bind_int64(statement, i, values->numbers[name[1] - '1']);
    }
}

sqlite3_stmt *database_select(struct database *database, const char *sql, const struct values *values)
{
    sqlite3_stmt *statement = NULL;
    if (database->fault)
        return NULL;
    char *named = values && values->table ? sqlite3_mprintf(sql, values->table, values->table) : NULL;
    check(database, sqlite3_prepare_v2(database->handle, named ? named : sql, -1, &statement, NULL));
    sqlite3_free(named);
    if (statement && values)
        bind(statement, values);
    return statement;
}

bool database_next(struct database *database, sqlite3_stmt *statement)
{
    if (database->fault)
        return false;
    errno = 0;
    int result = sqlite3_step(statement);
    check(database, result);
    return result == SQLITE_ROW;
}

static sqlite3_stmt *prepared(struct database *database, const char *sql, const struct values *values)
{
    for (size_t i = 0; i < COUNT_OF(database->kept); i++) {
        const struct kept_statement *kept = &database->kept[i];
        if (kept->statement && kept->sql == sql && kept->table == values->table) {
            bind(kept->statement, values);
            return kept->statement;
        }
    }
    struct kept_statement *kept = &database->kept[database->next_kept++ % COUNT_OF(database->kept)];
    sqlite3_finalize(kept->statement);
    *kept = (struct kept_statement){sql, values->table, database_select(database, sql, values)};
    return kept->statement;
}

int64_t database_number(struct database *database, const char *sql, const struct values *values,
                        int64_t fallback)
{
    if (database->fault)
        return fallback;
    sqlite3_stmt *statement = values ? prepared(database, sql, values) : database_select(database, sql, NULL);
    bool found = database_next(database, statement) && sqlite3_column_type(statement, 0) != SQLITE_NULL;
    int64_t number = found ? sqlite3_column_int64(statement, 0) : fallback;
    if (values)
        sqlite3_reset(statement);
    else
        sqlite3_finalize(statement);
    return number;
}

int64_t database_run(struct database *database, const char *sql, const struct values *values)
{
    database_number(database, sql, values, 0);
    return database->fault ? 0 : sqlite3_changes(database->handle);
}

void database_roll_back(struct database *database)
{
    if (database->handle && !sqlite3_get_autocommit(database->handle))
        sqlite3_exec(database->handle, "ROLLBACK", NULL, NULL, NULL);
}

struct bytes column_bytes(sqlite3_stmt *statement, int column)
{
    const uint8_t *data = sqlite3_column_blob(statement, column);
    return (struct bytes){data, (size_t)sqlite3_column_bytes(statement, column)};
}

const char *column_text(sqlite3_stmt *statement, int column)
{
    const char *text = (const char *)sqlite3_column_text(statement, column);
    return text ? text : "";
}

static void refuse_if_newer(struct database *database, int64_t application, int64_t version)
{
    if (application != APPLICATION_ID || version <= ARCHIVE_SCHEMA_VERSION)
        return;
    char *cause =
        xasprintf("a newer bmsd wrote it (schema %lld; this one knows %d): upgrade, or move it away",
                  (long long)version, ARCHIVE_SCHEMA_VERSION);
    fail(database, STORE_TOO_NEW, cause);
    free(cause);
}

/* SQLite would put a log beside the file merely to read its version. */
static void check_header(struct database *database)
{
    uint8_t header[HEADER_VERSION_OFFSET + 12] = {0};
    int fd = open(database->path, O_RDONLY | O_CLOEXEC);
    if (fd < 0)
        return;
    ssize_t size = read(fd, header, sizeof header);
    close(fd);
    if (size <= 0)
        return;
    struct reader reader = reader_of((struct bytes){header, sizeof header});
    if (memcmp(read_bytes(&reader, HEADER_VERSION_OFFSET).data, HEADER_MAGIC, sizeof HEADER_MAGIC) != 0)
        fail(database, STORE_CORRUPT, "file is not a database");
    uint32_t version = read_u32(&reader);
    read_u32(&reader);
    if (!database->fault)
        refuse_if_newer(database, read_u32(&reader), version);
}

static void create(struct database *database)
{
    char *script = xasprintf("PRAGMA page_size = %d; PRAGMA journal_mode = WAL; BEGIN; %s"
                             "PRAGMA application_id = %d; PRAGMA user_version = %d; COMMIT",
                             DATABASE_PAGE_BYTES, schema, APPLICATION_ID, ARCHIVE_SCHEMA_VERSION);
    run_script(database, script);
    free(script);
}

static void check_or_create(struct database *database)
{
    int64_t application = database_number(database, "PRAGMA application_id", NULL, 0);
    refuse_if_newer(database, application, database_number(database, "PRAGMA user_version", NULL, 0));
    if (database_number(database, "SELECT count(*) FROM sqlite_master", NULL, -1) == 0)
        create(database);
    else if (!database->fault && application != APPLICATION_ID)
        fail(database, STORE_CORRUPT, "not a database of bmsd");
}

void database_open(struct database *database)
{
    database->fault = STORE_HEALTHY;
    check_header(database);
    file_make_folders_above(database->path);
    if (!database->fault)
        check(database, sqlite3_open_v2(database->path, &database->handle,
                                        SQLITE_OPEN_READWRITE | SQLITE_OPEN_CREATE, NULL));
    if (!database->fault && sqlite3_db_readonly(database->handle, "main") == 1)
        fail(database, STORE_READ_ONLY, "it cannot be opened for writing: check the mount and its owner");
    /* Held exclusively, the log needs no shared-memory file, which a full disk would have no room for. */
    run_script(database,
               "PRAGMA locking_mode = EXCLUSIVE; PRAGMA synchronous = FULL; PRAGMA cache_size = -256;"
               "PRAGMA secure_delete = OFF; PRAGMA temp_store = MEMORY; PRAGMA cell_size_check = ON");
    check_or_create(database);
    if (database->fault)
        database_close(database);
}

void database_close(struct database *database)
{
    /* Closing would otherwise copy the log into a file that we must not touch. */
    if (database->handle && (database->fault == STORE_CORRUPT || database->fault == STORE_TOO_NEW))
        sqlite3_db_config(database->handle, SQLITE_DBCONFIG_NO_CKPT_ON_CLOSE, 1, NULL);
    for (size_t i = 0; i < COUNT_OF(database->kept); i++) {
        sqlite3_finalize(database->kept[i].statement);
        database->kept[i].statement = NULL;
    }
    sqlite3_close(database->handle);
    database->handle = NULL;
}

static bool rename_with_ending(const char *from, const char *to, const char *ending)
{
    char *old = xasprintf("%s%s", from, ending), *new = xasprintf("%s%s", to, ending);
    int number = rename(old, new) == 0 ? 0 : errno;
    free(old);
    free(new);
    errno = number;
    return number == 0 || number == ENOENT;
}

char *database_set_aside(struct database *database)
{
    char *path = NULL;
    database_close(database);
    for (int number = 1; !path || access(path, F_OK) == 0; number++) {
        free(path);
        path = xasprintf("%s.corrupt-%d", database->path, number);
    }
    if (rename_with_ending(database->path, path, "-wal") && rename_with_ending(database->path, path, ""))
        return path;
    fail_in_system(database, errno);
    free(path);
    return NULL;
}
