#include "daemon/change/marks.h"

#include "lib/base/clock.h"
#include "lib/base/files.h"
#include "lib/base/log.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#define MARK_VERSION 1
#define MARK_SIZE_MAX 4096

static char *path_of(const char *state_dir, const struct pack_config *pack, enum mark mark)
{
    static const char *const endings[] = {[MARK_WRITE_MODE] = "write-mode", [MARK_SHUT_DOWN] = "shut-down"};
    return xasprintf("%s/marks/%s.%s", state_dir, pack->name, endings[mark]);
}

static bool check_mark(const char *path, const struct pack_config *pack, struct error *error)
{
    size_t size = 0;
    char *text = file_read(path, MARK_SIZE_MAX, &size, error);
    if (!text)
        return false;
    json_t *content = json_loadb(text, size, 0, NULL);
    bool good = true;
    if (json_get_integer(content, "version") != MARK_VERSION)
        good = failure(error, ERROR_INVALID, "%s: damaged, or written by a newer bmsd", path);
    else if (strcmp(json_get_text(content, "protocol", ""), pack->driver->name) != 0 ||
             json_get_integer(content, "address") != pack->address)
        good = failure(error, ERROR_INVALID, "%s: written for another protocol or address", path);
    json_decref(content);
    free(text);
    return good;
}

bool mark_load(const char *state_dir, const struct pack_config *pack, enum mark mark)
{
    char *path = path_of(state_dir, pack, mark);
    struct error error;
    bool exists = access(path, F_OK) == 0, set = exists && check_mark(path, pack, &error);
    if (exists && !set)
        log_warning("pack %s: ignoring %s", pack->name, error.message);
    free(path);
    return set;
}

static void write_mark(const char *path, const struct pack_config *pack)
{
    json_t *content =
        json_pack("{s:i, s:o, s:i, s:o}", "version", MARK_VERSION, "protocol", json_text(pack->driver->name),
                  "address", pack->address, "time", json_time(clock_now().wall_ms));
    char *text = json_line(content);
    struct error error;
    if (!file_replace(path, (struct bytes){(const uint8_t *)text, strlen(text)}, &error))
        log_warning("pack %s: its state would not outlast a restart of bmsd: %s", pack->name, error.message);
    free(text);
    json_decref(content);
}

void mark_store(const char *state_dir, const struct pack_config *pack, enum mark mark, bool set)
{
    char *path = path_of(state_dir, pack, mark);
    if (set)
        write_mark(path, pack);
    else if (unlink(path) != 0 && errno != ENOENT && errno != ENOTDIR)
        log_warning("pack %s: cannot remove %s: %m", pack->name, path);
    free(path);
}
