#include "daemon/change/record.h"

#include "lib/base/log.h"
#include "lib/base/text.h"
#include "lib/change/result.h"

#include <stdlib.h>

/* The event has them all. */
#define LOGGED_CHANGES_MAX 4

static void append_value(char *line, size_t size, const char *before, const json_t *value)
{
    char *text = json_line(value);
    text_append(line, size, "%s%s", before, text);
    free(text);
}

static void log_event(const json_t *event)
{
    const json_t *changes = json_object_get(event, "changes");
    const char *reason = json_get_text(json_object_get(event, "error"), "message", NULL);
    char details[1024] = "";
    for (size_t i = 0; i < MIN(json_array_size(changes), LOGGED_CHANGES_MAX); i++) {
        const json_t *change = json_array_get(changes, i);
        text_append(details, sizeof details, "%s%s", i ? ", " : " (", json_get_text(change, "name", ""));
        append_value(details, sizeof details, " ", json_object_get(change, "old"));
        append_value(details, sizeof details, " -> ", json_object_get(change, "new"));
    }
    if (json_array_size(changes) > LOGGED_CHANGES_MAX)
        text_append(details, sizeof details, " and %zu more", json_array_size(changes) - LOGGED_CHANGES_MAX);
    log_write(reason ? LOG_WARNING : LOG_INFO, "pack %s: %s by %s%s: %s%s%s%s%s",
              json_get_text(event, "pack", ""), json_get_text(event, "what", ""),
              json_get_text(event, "who", "unknown"), json_get_flag(event, "force") ? ", forced" : "",
              json_get_text(event, "outcome", ""), details, *details ? ")" : "", reason ? ": " : "",
              reason ? reason : "");
}

static void record(struct gateway *gateway, const struct asker *asker, const char *command, const char *what,
                   bool force, const json_t *result)
{
    json_t *event = json_pack("{s:s, s:O, s:s, s:o, s:o, s:o, s:b, s:O, s:O, s:O*}", "type", "change", "pack",
                              json_object_get(result, "pack"), "command", command, "what", json_text(what),
                              "who", json_text(asker->who), "via", json_text(asker->via), "force", force,
                              "outcome", json_object_get(result, "outcome"), "changes",
                              json_object_get(result, "changes"), "error", json_object_get(result, "error"));
    log_event(event);
    gateway_emit(gateway, event, clock_now());
}

void change_record(const struct request *request, const struct action *action, const json_t *result)
{
    char what[ACTION_TEXT_SIZE];
    action->describe(request->body, what);
    record(request->gateway, &request->asker, action->name, what, json_get_flag(request->body, "force"),
           result);
}

void change_record_recovery(struct gateway *gateway, const json_t *result)
{
    static const struct asker daemon = {.who = "bmsd", .via = "daemon"};
    record(gateway, &daemon, "recover", "leave the write mode without saving", false, result);
}
