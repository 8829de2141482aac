#include "lib/base/number.h"
#include "lib/base/text.h"
#include "lib/store/parts.h"

#include <string.h>

int64_t key_of(int64_t time_ms, uint64_t low_bits)
{
    return clamp(time_ms, 0, KEY_TIME_MAX_MS) << KEY_TIME_SHIFT |
           (int64_t)(low_bits % (UINT64_C(1) << KEY_TIME_SHIFT));
}

int64_t subject_id(struct archive *archive, const char *subject)
{
    struct database *database = &archive->database;
    const struct values *name = VALUES(.text = subject);
    int64_t id = database_number(database, "SELECT id FROM subjects WHERE name = :text", name, 0);
    if (id == 0 && database_run(database, "INSERT INTO subjects (name) VALUES (:text)", name))
        id = sqlite3_last_insert_rowid(database->handle);
    return id;
}

/* For "pack/shed", sets "pack" to "shed", or to a null that keeps its place. */
static void set_name(json_t *message, const char *subject, bool blank)
{
    char key[SUBJECT_SIZE];
    text_copy(key, sizeof key, subject);
    char *slash = strchr(key, '/');
    if (slash) {
        *slash = '\0';
        json_object_set_new(message, key, blank ? json_null() : json_text(slash + 1));
    }
}

static json_t *stamp(json_t *message, const char *subject, int64_t time_ms, bool uncertain)
{
    set_name(message, subject, false);
    json_object_set_new(message, "time", json_time(time_ms));
    if (uncertain)
        json_object_set_new(message, "time_uncertain", json_true());
    return message;
}

struct encoded row_pack(json_t *message, const char *subject)
{
    set_name(message, subject, true);
    json_object_set_new(message, "time", json_null());
    json_object_del(message, "time_uncertain");
    return encoding_pack(message);
}

json_t *row_unpack(struct bytes body, const char *subject, int64_t time_ms, bool uncertain)
{
    json_t *message = encoding_unpack(body);
    if (json_is_object(message))
        return stamp(message, subject, time_ms, uncertain);
    json_decref(message);
    return NULL;
}

json_t *row_heading(const char *subject, int64_t time_ms, bool uncertain)
{
    return stamp(json_object(), subject, time_ms, uncertain);
}

void row_insert(struct archive *archive, const char *table, int64_t key, const char *subject,
                struct encoded body)
{
    database_run(&archive->database, "INSERT OR REPLACE INTO %s VALUES (:1, :2, :3, :blob)",
                 VALUES(.table = table, .numbers = {key, subject_id(archive, subject), archive->epoch.id},
                        .blob = {body.data, body.size}));
}
