#include "protocols/upgrade/settings.h"

#include "lib/base/clock.h"
#include "lib/base/text.h"
#include "lib/change/param.h"
#include "lib/change/result.h"
#include "lib/param/backup.h"
#include "lib/param/file.h"

#include <stdlib.h>

static json_t *list_parameters(const struct task *task, struct error *error)
{
    /* After the transfer this must not be cancelled, and before it the caller asks. */
    struct action_host host = *task->host;
    host.cancelled = NULL;
    host.progress = NULL;
    json_t *request = json_pack("{s:s}", "operation", "list");
    json_t *listing = action_run(&param_action, request, &host);
    json_decref(request);
    if (result_is_good(listing))
        return listing;
    const json_t *cause = json_object_get(listing, "error");
    error_set(error, error_kind_from_name(json_get_text(cause, "kind", "")), "%s",
              json_get_text(cause, "message", ""));
    json_decref(listing);
    return NULL;
}

json_t *settings_save(struct task *task, struct error *error)
{
    const struct action_host *host = task->host;
    json_t *listing = list_parameters(task, error);
    if (!listing)
        return NULL;
    char *text = param_file_format(listing);
    char *path = param_backup_save(host->backup_dir, host->pack.name, clock_now().wall_ms, text, error);
    if (path) {
        json_object_set_new(task->result, "backup", json_text(path));
    } else {
        json_decref(listing);
        listing = NULL;
    }
    free(path);
    free(text);
    return listing;
}

void settings_compare(struct task *task, const json_t *saved)
{
    struct error error;
    json_t *listing = list_parameters(task, &error);
    if (!listing) {
        task_warn(task, "the parameters could not be compared with the backup: %s", error.message);
        return;
    }
    char differing[512] = "";
    const char *name;
    json_t *value;
    json_object_foreach (json_object_get(saved, "parameters"), name, value)
        if (!json_equal(value, json_object_get(json_object_get(listing, "parameters"), name)))
            text_append(differing, sizeof differing, "%s%s", differing[0] ? ", " : "", name);
    if (differing[0])
        task_warn(task, "parameters are no longer as in the backup, as \"bmsctl param diff\" shows: %s",
                  differing);
    json_decref(listing);
}
