#include "daemon/change/access.h"

#include "lib/base/text.h"

#include <errno.h>
#include <pwd.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/socket.h>
#include <unistd.h>

static bool peer_has_group(int fd, gid_t wanted)
{
    socklen_t size = 0; /* the first call only says how much room it needs */
    if (getsockopt(fd, SOL_SOCKET, SO_PEERGROUPS, NULL, &size) == 0 || errno != ERANGE)
        return false;
    gid_t *groups = xcalloc(size, 1);
    bool known = getsockopt(fd, SOL_SOCKET, SO_PEERGROUPS, groups, &size) == 0, found = false;
    for (size_t i = 0; known && i < size / sizeof *groups; i++)
        found |= groups[i] == wanted;
    free(groups);
    return found;
}

static void name_user(uid_t uid, struct asker *asker)
{
    struct passwd entry, *found = NULL;
    char texts[4096];
    if (getpwuid_r(uid, &entry, texts, sizeof texts, &found) == 0 && found)
        text_copy(asker->who, sizeof asker->who, found->pw_name);
    else
        snprintf(asker->who, sizeof asker->who, "uid %u", (unsigned)uid);
}

struct asker asker_of_socket(int fd, const struct config *config)
{
    struct asker asker = {.who = "unknown", .via = "socket"};
    struct ucred peer;
    socklen_t size = sizeof peer;
    bool has_group = *config->control_group != '\0';
    if (getsockopt(fd, SOL_SOCKET, SO_PEERCRED, &peer, &size) == 0) {
        name_user(peer.uid, &asker);
        asker.may_change =
            peer.uid == 0 || peer.uid == geteuid() ||
            (has_group && (peer.gid == config->control_gid || peer_has_group(fd, config->control_gid)));
    }
    snprintf(asker.refusal, sizeof asker.refusal, "use sudo, or %s%s",
             has_group ? "join the group " : "name a group as control_group in bmsd.yaml",
             config->control_group);
    return asker;
}

bool change_allowed(const struct request *request, const struct action *action, const struct pack *pack,
                    struct error *error)
{
    const struct asker *asker = &request->asker;
    const struct bus_config *bus = pack->bus->config;
    bool changes = action_changes(action, request->body);
    if (changes && !asker->may_change)
        return failure(error, ERROR_REFUSED, "%s may not change packs%s%s",
                       *asker->who ? asker->who : "this client", *asker->refusal ? ": " : "", asker->refusal);
    if (bus->link.listen_only)
        return failure(error, ERROR_REFUSED, "bus %s is listen_only, so bmsd sends nothing on it", bus->name);
    if (changes && bus->read_only)
        return failure(error, ERROR_REFUSED, "bus %s is read_only in bmsd's configuration", bus->name);
    return true;
}
