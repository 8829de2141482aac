#include "lib/fleet/ledger.h"

#include "lib/base/files.h"
#include "lib/base/log.h"
#include "lib/base/text.h"
#include "lib/fleet/command.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#define FILE_VERSION 1
#define FILE_SIZE_MAX ((size_t)256 * 1024)

struct entry {
    char id[NAME_SIZE];
    int64_t expires_ms;
    char *answer;
};

struct ledger {
    char *path;
    int64_t forgotten_ms; /* a command that expires by then may have been taken, and its id dropped */
    size_t count;
    struct entry entries[LEDGER_IDS_MAX]; /* the oldest first */
};

static void append(struct ledger *ledger, const char *id, int64_t expires_ms)
{
    struct entry *entry = &ledger->entries[ledger->count++];

    *entry = (struct entry){.expires_ms = expires_ms};
    text_copy(entry->id, sizeof entry->id, id);
}

static bool take_file(struct ledger *ledger, json_t *file)
{
    json_t *ids = json_object_get(file, "ids");

    if (json_get_integer(file, "version") != FILE_VERSION || !json_is_object(ids) ||
        json_object_size(ids) > LEDGER_IDS_MAX ||
        !time_parse(json_get_text(file, "forgotten", ""), &ledger->forgotten_ms))
        return false;
    for (void *at = json_object_iter(ids); at; at = json_object_iter_next(ids, at)) {
        const char *id = json_object_iter_key(at);
        int64_t expires_ms;
        if (!time_parse(json_get_text(ids, id, ""), &expires_ms))
            return false;
        append(ledger, id, expires_ms);
    }
    return true;
}

static void load(struct ledger *ledger, int64_t now_ms)
{
    struct error error;
    size_t size;
    char *text = file_read(ledger->path, FILE_SIZE_MAX, &size, &error);
    json_t *file = text ? json_loadb(text, size, 0, NULL) : NULL;

    if (!take_file(ledger, file)) {
        char until[TIME_TEXT_SIZE];
        ledger->forgotten_ms = now_ms + REMOTE_AHEAD_MAX_MS;
        log_warning(
            "%s is unreadable, damaged or from a newer bmsd: remote changes that expire by %s are refused",
            ledger->path, time_format(ledger->forgotten_ms, until));
    }
    json_decref(file);
    free(text);
}

static bool save(const struct ledger *ledger, struct error *error)
{
    json_t *ids = json_object();
    for (size_t i = 0; i < ledger->count; i++)
        json_object_set_new(ids, ledger->entries[i].id, json_time(ledger->entries[i].expires_ms));

    json_t *file = json_pack("{s:i, s:o, s:o}", "version", FILE_VERSION, "forgotten",
                             json_time(ledger->forgotten_ms), "ids", ids);
    char *text = json_line(file);
    bool saved = file_replace(ledger->path, (struct bytes){(const uint8_t *)text, strlen(text)}, error);
    free(text);
    json_decref(file);
    return saved;
}

struct ledger *ledger_open(const char *path, int64_t now_ms)
{
    struct ledger *ledger = xcalloc(1, sizeof *ledger);

    ledger->path = path ? xstrdup(path) : NULL;
    if (path && (access(path, F_OK) == 0 || (errno != ENOENT && errno != ENOTDIR)))
        load(ledger, now_ms);
    return ledger;
}

void ledger_free(struct ledger *ledger)
{
    for (size_t i = 0; i < ledger->count; i++)
        free(ledger->entries[i].answer);
    free(ledger->path);
    free(ledger);
}

static size_t index_of(const struct ledger *ledger, const char *id)
{
    size_t index = 0;

    while (index < ledger->count && strcmp(ledger->entries[index].id, id) != 0)
        index++;
    return index;
}

bool ledger_find(const struct ledger *ledger, const char *id, const char **answer)
{
    size_t index = index_of(ledger, id);

    *answer = index < ledger->count ? ledger->entries[index].answer : NULL;
    return index < ledger->count;
}

static bool make_room(struct ledger *ledger, int64_t now_ms, struct error *error)
{
    struct entry *leaving = ledger->entries, *end = ledger->entries + ledger->count;

    if (ledger->path) {
        for (struct entry *entry = ledger->entries; entry < end; entry++)
            if (entry->expires_ms < leaving->expires_ms)
                leaving = entry;
        if (leaving->expires_ms > now_ms)
            return failure(error, ERROR_REFUSED, "%d earlier commands have not expired yet: try again later",
                           LEDGER_IDS_MAX);
        ledger->forgotten_ms = MAX(ledger->forgotten_ms, leaving->expires_ms);
    }
    free(leaving->answer);
    memmove(leaving, leaving + 1, (size_t)(end - leaving - 1) * sizeof *leaving);
    ledger->count--;
    return true;
}

bool ledger_add(struct ledger *ledger, const char *id, int64_t expires_ms, int64_t now_ms,
                struct error *error)
{
    char forgotten[TIME_TEXT_SIZE];

    if (ledger->path && expires_ms <= ledger->forgotten_ms)
        return failure(
            error, ERROR_REFUSED,
            "bmsd cannot tell whether a command that expires by %s is a repeat: check the gateway's "
            "clock and log",
            time_format(ledger->forgotten_ms, forgotten));
    if (ledger->count == LEDGER_IDS_MAX && !make_room(ledger, now_ms, error))
        return false;
    append(ledger, id, expires_ms);
    if (!ledger->path || save(ledger, error))
        return true;
    ledger->count--;
    error->kind = ERROR_REFUSED;
    error_prefix(error, "not carried out, since its id cannot be saved: ");
    return false;
}

void ledger_set_answer(struct ledger *ledger, const char *id, const char *answer)
{
    size_t index = index_of(ledger, id), bytes = 0;

    if (index == ledger->count || strlen(answer) > LEDGER_ANSWER_BYTES_MAX)
        return;
    free(ledger->entries[index].answer);
    ledger->entries[index].answer = xstrdup(answer);
    for (size_t i = ledger->count; i-- > 0;) {
        struct entry *entry = &ledger->entries[i];
        bytes += entry->answer ? strlen(entry->answer) : 0;
        if (bytes > LEDGER_ANSWER_BYTES_MAX) {
            free(entry->answer);
            entry->answer = NULL;
        }
    }
}
