#include "cmd/bmsctl/source/protocols.h"

#include "lib/base/files.h"
#include "protocols/drivers.h"

#include <string.h>

static bool suits_line(const struct driver *driver, const struct link_settings *line, struct error *error)
{
    if (line->modbus_tcp && !driver_is_modbus(driver))
        return failure(error, ERROR_INVALID, "%s is not Modbus; leave out --modbus-tcp", driver->name);
    return driver_check_port(driver, line->port, error);
}

bool protocols_for_line(const struct link_settings *line, struct protocols *protocols, struct error *error)
{
    char **names = driver_names();
    bool loaded = true;

    protocols->count = 0;
    for (size_t i = 0; loaded && names[i] && protocols->count < PROTOCOLS_MAX; i++) {
        const struct driver *driver = driver_find(names[i], NULL, error);
        struct error unsuited;

        loaded = driver != NULL;
        if (loaded && suits_line(driver, line, &unsuited))
            protocols->at[protocols->count++] = driver;
    }
    names_free(names);
    return loaded;
}

bool protocol_chosen(const struct invocation *invocation, const struct link_settings *line,
                     const struct driver **driver, struct error *error)
{
    const char *protocol = option_text(invocation, "protocol");
    const char *map = option_text(invocation, "map");

    *driver = NULL;
    if (protocol && map)
        return failure(error, ERROR_INVALID, "give --protocol or --map, not both");
    if (!protocol && !map)
        return true;
    *driver = driver_find(protocol, map, error);
    return *driver && suits_line(*driver, line, error);
}

bool protocols_share_addresses(const struct driver *a, const struct driver *b)
{
    return a == b || (a->family && b->family && strcmp(a->family, b->family) == 0);
}

bool protocol_next_frame(const struct driver *driver, struct bytes *rest, struct bytes *frame)
{
    while (driver && driver->scan_traffic && rest->size > 0) {
        size_t size = 0;
        bool whole = driver->scan_traffic(*rest, &size) == SCAN_FRAME;

        *frame = bytes_slice(*rest, 0, size);
        *rest = bytes_slice(*rest, whole ? size : 1, rest->size);
        if (whole)
            return true;
    }
    return false;
}

const struct driver *protocols_likeliest(const struct protocols *protocols, struct bytes heard)
{
    const struct driver *best = NULL;
    size_t best_size = heard.size / 4; /* less may be a short checksum that matches by chance */

    for (size_t i = 0; i < protocols->count; i++) {
        struct bytes rest = heard, frame;
        size_t size = 0;

        while (protocol_next_frame(protocols->at[i], &rest, &frame))
            size += frame.size;
        if (size > best_size) {
            best = protocols->at[i];
            best_size = size;
        }
    }
    return best;
}
