#include "lib/fleet/command.h"

#include "lib/base/text.h"

#include <string.h>

/* How far into a message that cannot be parsed its id is looked for. */
#define ID_SEARCH_MAX ((size_t)1024)

static const char *const envelope_keys[] = {"version", "id", "expires", "who", NULL};
static const char *const action_keys[] = {"pack", "only", "dry_run", "force", NULL};

/* Whatever is not listed here is never remote. */
static const struct kind {
    const char *name;
    unsigned right;
    const char *keys[6];
} kinds[] = {
    {"status", 0, {"pack"}},
    {"alarms", 0, {NULL}},
    {"param", RIGHT_PARAM_WRITE, {"operation", "names", "values", "chemistry", "from"}},
    {"switch", RIGHT_SWITCH, {"switch", "on"}},
    {"shutdown", RIGHT_SHUTDOWN, {"storage"}},
};

static const char *const reading_operations[] = {"list", "get", "diff", NULL};

static bool is_among(const char *const words[], struct near_miss *miss)
{
    for (; *words; words++) {
        if (strcmp(*words, miss->word) == 0)
            return true;
        near_miss_offer(miss, *words);
    }
    return false;
}

static void take_id(const json_t *value, struct remote_command *command)
{
    if (json_is_string(value) && name_is_valid(json_string_value(value)))
        text_copy(command->id, sizeof command->id, json_string_value(value));
}

/* So that the sender of a broken or huge message still hears why nothing happens. */
static void salvage_id(struct bytes payload, struct remote_command *command)
{
    static const char key[] = "\"id\"";
    char head[ID_SEARCH_MAX + 1] = "";

    if (payload.size > 0)
        memcpy(head, payload.data, MIN(payload.size, ID_SEARCH_MAX));
    const char *at = strstr(head, key);
    if (!at)
        return;
    at += strlen(key);
    json_t *value = json_loads(at + strspn(at, " \t\r\n:"), JSON_DECODE_ANY | JSON_DISABLE_EOF_CHECK, NULL);
    take_id(value, command);
    json_decref(value);
}

static json_t *load(struct bytes payload, struct error *error)
{
    json_error_t cause;

    if (payload.size == 0 || payload.size > REMOTE_SIZE_MAX) {
        error_set(error, ERROR_INVALID, "the command has %zu bytes; it must have 1 to %zu", payload.size,
                  REMOTE_SIZE_MAX);
        return NULL;
    }
    json_t *message = json_loadb((const char *)payload.data, payload.size, JSON_REJECT_DUPLICATES, &cause);
    if (!message)
        error_set(error, ERROR_INVALID, "the command is not JSON: %s, at byte %d", cause.text,
                  cause.position);
    return message;
}

static bool read_envelope(const json_t *message, struct remote_command *command, struct error *error)
{
    const json_t *version = json_object_get(message, "version"), *who = json_object_get(message, "who");

    take_id(json_object_get(message, "id"), command);
    if (*json_get_text(message, "who", ""))
        text_copy(command->who, sizeof command->who, json_string_value(who));
    text_make_printable(command->who);
    if (!*command->id)
        return failure(error, ERROR_INVALID, "a command must be an object with an \"id\" of " NAME_RULE);
    if (version && json_integer_value(version) != REMOTE_VERSION)
        return failure(error, ERROR_UNSUPPORTED,
                       "bmsd " BMSD_VERSION " takes commands of \"version\" %d only", REMOTE_VERSION);
    return !who || json_is_string(who) || failure(error, ERROR_INVALID, "\"who\" must be a text");
}

static const struct kind *find_kind(const json_t *message, struct error *error)
{
    const char *name = json_get_text(message, "command", NULL);

    for (size_t i = 0; name && i < COUNT_OF(kinds); i++)
        if (strcmp(kinds[i].name, name) == 0)
            return &kinds[i];
    if (name)
        error_set(error, ERROR_UNSUPPORTED,
                  "\"%.63s\" is never taken over MQTT; status, alarms, param, switch and shutdown are", name);
    else
        error_set(error, ERROR_INVALID, "\"command\" must be a text, such as \"switch\"");
    return NULL;
}

/* A misspelt "dry_run" or "only" must not turn into a change that nobody meant. */
static bool check_keys(json_t *message, const struct kind *kind, struct error *error)
{
    for (void *at = json_object_iter(message); at; at = json_object_iter_next(message, at)) {
        char key[NAME_SIZE];
        struct near_miss miss = {.word = key};

        text_copy(key, sizeof key, json_object_iter_key(at));
        if (strcmp(key, "command") != 0 && !is_among(envelope_keys, &miss) && !is_among(kind->keys, &miss) &&
            !(kind->right && is_among(action_keys, &miss)))
            return failure(error, ERROR_INVALID, "%s takes no key \"%s\"%s", kind->name, key,
                           near_miss_hint(&miss));
    }
    return true;
}

static void classify(const json_t *message, const struct kind *kind, struct remote_command *command)
{
    struct near_miss operation = {.word = json_get_text(message, "operation", "")};
    bool reads = strlen(operation.word) < NAME_SIZE && is_among(reading_operations, &operation);

    command->right = reads ? RIGHT_PARAM_READ : kind->right;
    command->word = reads ? "param-read" : kind->name;
    command->writes = kind->right && !reads && !json_get_flag(message, "dry_run");
}

static bool read_message(json_t *message, bool query, struct remote_command *command, struct error *error)
{
    if (!read_envelope(message, command, error))
        return false;
    command->cancel = !query && json_get_flag(message, "cancel");
    if (command->cancel)
        return true;

    const struct kind *kind = find_kind(message, error);
    if (!kind || !check_keys(message, kind, error))
        return false;
    if (query && kind->right)
        return failure(error, ERROR_REFUSED, "the topic \"query\" takes only status and alarms");
    if (!query && !time_parse(json_get_text(message, "expires", ""), &command->expires_ms))
        return failure(error, ERROR_INVALID, "\"expires\" must be a time such as 2026-03-01T12:00:02Z");

    classify(message, kind, command);
    for (const char *const *key = envelope_keys; *key; key++)
        json_object_del(message, *key);
    command->request = json_incref(message);
    return true;
}

bool remote_command_parse(struct bytes payload, bool query, struct remote_command *command,
                          struct error *error)
{
    *command = (struct remote_command){.who = "unknown"};
    json_t *message = load(payload, error);
    if (!message)
        salvage_id(payload, command);
    bool good = message && read_message(message, query, command, error);
    json_decref(message);
    return good;
}

bool remote_check_expiry(int64_t expires_ms, int64_t now_ms, struct error *error)
{
    char expires[TIME_TEXT_SIZE], now[TIME_TEXT_SIZE], most[TIME_TEXT_SIZE];

    time_format(expires_ms, expires);
    time_format(now_ms, now);
    if (expires_ms <= now_ms)
        return failure(error, ERROR_REFUSED, "the command expired at %s; the gateway's clock says %s",
                       expires, now);
    if (expires_ms - now_ms > REMOTE_AHEAD_MAX_MS)
        return failure(error, ERROR_REFUSED,
                       "the command expires at %s, more than %s after the gateway's clock, which says %s: "
                       "check both clocks",
                       expires, duration_format(REMOTE_AHEAD_MAX_MS, most), now);
    return true;
}
