#include "cmd/bmssim/description.h"

#include "lib/base/endpoint.h"
#include "lib/base/files.h"
#include "lib/base/text.h"

#include <net/if.h>
#include <stdlib.h>
#include <string.h>

#define CABINET_VERSION 1
#define SPEED_MOST 10000
#define RECORDING_BAUD 9600
#define RECORDING_BITRATE 500000

static bool make_absolute(char path[PATH_SIZE], struct error *error)
{
    char *whole = file_absolute(path);
    if (!whole)
        return failure(error, ERROR_INVALID, "cannot find the folder of %s: %m", path);

    bool fits = text_copy(path, PATH_SIZE, whole);
    free(whole);
    return fits || failure(error, ERROR_INVALID, "the path is longer than %d bytes", PATH_SIZE - 1);
}

bool description_read_path(const struct node *node, char path[PATH_SIZE], struct error *error)
{
    return node_path(node, path, error) && (make_absolute(path, error) || node_locate(node, error));
}

bool description_check_name(const struct cabinet *cabinet, const struct node *node, const char *name,
                            struct error *error)
{
    return !cabinet_has(cabinet, name) ||
           node_failure(node, error, "duplicate name \"%s\": each bus and each pack needs its own", name);
}

bool description_read_faults(const struct node *entry, struct bus *bus, struct pack *pack,
                             struct error *error)
{
    const struct node *list = node_get(entry, "faults");
    if (!node_check_list(list, error))
        return false;
    struct faults *faults = pack ? &pack->faults : &bus->faults;
    for (size_t i = 0; list && i < list->count; i++) {
        struct faults one = {0};
        if (!faults_give(&one, &list->items[i], bus_fault_target(bus, pack), 0, error))
            return false;
        size_t kind = 0;
        while (!one.of[kind].given)
            kind++;
        if (faults->of[kind].given)
            return node_failure(&list->items[i], error,
                                "%s is given twice: each kind can stand once in a list", fault_names[kind]);
        faults->of[kind] = one.of[kind];
    }
    return true;
}

static bool link_into_folder(struct bus *bus, const char *folder, struct error *error)
{
    char *path = xasprintf("%s/%s", folder, bus->name);
    bool fits = text_copy(bus->settings.place, PATH_SIZE, path);
    free(path);
    return fits ? make_absolute(bus->settings.place, error)
                : failure(error, ERROR_INVALID, "the name of the folder for links is too long");
}

static bool read_port(struct bus *bus, const struct node *entry, const char *link_folder, struct error *error)
{
    static const char *const keys[] = {"link", "tcp", "can", NULL};
    struct port_settings *port = &bus->settings;
    const struct node *node = NULL;
    if (!node_one_of(entry, keys, &node, error))
        return false;
    if (!node)
        return !link_folder || link_into_folder(bus, link_folder, error);
    if (strcmp(node->key, "link") == 0)
        return description_read_path(node, port->place, error);

    port->kind = strcmp(node->key, "can") == 0 ? LINK_CAN : LINK_TCP;
    if (!node_text(node, port->place, port->kind == LINK_CAN ? IF_NAMESIZE : PATH_SIZE, error))
        return false;
    struct endpoint endpoint;
    return port->kind == LINK_CAN || endpoint_parse(port->place, -1, &endpoint, error) ||
           node_locate(node, error);
}

static bool check_link_is_free(const struct cabinet *cabinet, const struct bus *bus, const struct node *entry,
                               struct error *error)
{
    const char *link = bus->settings.place;
    for (const struct bus *other = cabinet->buses; other < bus; other++) {
        if (bus->settings.kind == LINK_SERIAL && link[0] && strcmp(other->settings.place, link) == 0)
            return node_failure(entry, error, "bus \"%s\" already has the link %s", other->name, link);
    }
    return true;
}

static bool read_behaviour(struct bus *bus, const struct node *entry, struct error *error)
{
    const struct node *master = node_get(entry, "master");
    const struct node *modbus_tcp = node_get(entry, "modbus_tcp");
    if (!node_duration(node_get(entry, "turnaround"), 0, MS_PER_MINUTE, &bus->turnaround_ms, error) ||
        !node_duration(master, 0, 60 * MS_PER_MINUTE, &bus->master_interval_ms, error) ||
        !node_boolean(modbus_tcp, &bus->modbus_tcp, error))
        return false;
    if (bus->modbus_tcp && bus->settings.kind != LINK_TCP)
        return node_failure(modbus_tcp, error, "Modbus TCP needs \"tcp\", such as 127.0.0.1:0");
    if (master && (bus_is_can(bus) || bus->modbus_tcp || bus->recording))
        return node_failure(master, error,
                            "a master needs simulated packs on a serial line or serial server");
    return true;
}

static bool read_recording(struct bus *bus, const struct cabinet_extras *extras, struct error *error)
{
    bus->recording = recording_load(extras->replay_path, extras->replay_case, error);
    if (!bus->recording)
        return false;
    if (bus->recording->can != bus_is_can(bus))
        return failure(error, ERROR_INVALID, "%s: %s", extras->replay_path,
                       bus_is_can(bus) ? "holds the bytes of a serial line: leave out --can"
                                       : "holds CAN frames: give --can INTERFACE");
    return true;
}

static bool read_packs(struct cabinet *cabinet, struct bus *bus, const struct node *entry,
                       struct error *error)
{
    const struct node *list = node_require(entry, "packs", error);
    if (!list || !node_check_list(list, error))
        return false;
    for (size_t i = 0; i < list->count; i++) {
        if (!description_read_packs(cabinet, bus, &list->items[i], error))
            return false;
    }
    return true;
}

static bool read_baud(struct bus *bus, const struct node *entry, struct error *error)
{
    static const char *const keys[] = {"baud", "bitrate", NULL};
    const struct driver *driver = bus->pack_count > 0 ? bus->packs[0].board.driver : NULL;
    if (bus->recording)
        driver = bus->recording->driver;
    int64_t baud = bus_is_can(bus) ? RECORDING_BITRATE : RECORDING_BAUD;
    if (driver)
        baud = driver->default_baud;

    const struct node *node = NULL;
    if (!node_one_of(entry, keys, &node, error) || !node_integer(node, 1, INT32_MAX, &baud, error))
        return false;
    if (node && !link_check_baud(bus->settings.kind, baud, error))
        return node_locate(node, error);
    bus->settings.baud = (uint32_t)baud;
    bus->any_baud = bus->recording && !node;
    return true;
}

static bool read_bus(struct cabinet *cabinet, const struct node *entry, const struct cabinet_extras *extras,
                     struct error *error)
{
    static const char *const keys[] = {"name",       "link",   "tcp",        "can",    "baud",  "bitrate",
                                       "modbus_tcp", "master", "turnaround", "faults", "packs", NULL};
    struct bus *bus = &cabinet->buses[cabinet->bus_count];
    const struct node *name = node_check_map(entry, keys, error) ? node_require(entry, "name", error) : NULL;
    if (!name || !node_name(name, bus->name, error) ||
        !description_check_name(cabinet, name, bus->name, error))
        return false;
    bus->timeline = &cabinet->timeline;
    bus->turnaround_ms = TURNAROUND_OF_BOARD;
    bus->master_interval_ms = MASTER_NONE;
    bus->chance = chance_of(cabinet->seed, cabinet->streams++);
    cabinet->bus_count++;

    return read_port(bus, entry, extras->link_folder, error) &&
           check_link_is_free(cabinet, bus, entry, error) &&
           (!extras->replay_path || read_recording(bus, extras, error)) &&
           read_behaviour(bus, entry, error) && (bus->recording || read_packs(cabinet, bus, entry, error)) &&
           read_baud(bus, entry, error) && description_read_faults(entry, bus, NULL, error);
}

static const struct node *setting(const struct node *root, const struct cabinet_extras *extras,
                                  const char *key)
{
    const struct node *override = node_get(extras->overrides, key);
    return override ? override : node_get(root, key);
}

static bool read_root(struct cabinet *cabinet, const struct node *root, const struct cabinet_extras *extras,
                      struct error *error)
{
    static const char *const keys[] = {"version", "speed", "seed", "instant", "buses", NULL};
    int64_t seed = 1;
    bool instant = false;
    if (!node_check_version(root, CABINET_VERSION, error) || !node_check_map(root, keys, error) ||
        !node_milli(setting(root, extras, "speed"), 0, SPEED_MOST * 1000, &cabinet->timeline.speed_milli,
                    error) ||
        !node_integer(setting(root, extras, "seed"), 0, UINT32_MAX, &seed, error) ||
        !node_boolean(setting(root, extras, "instant"), &instant, error))
        return false;
    cabinet->seed = (uint32_t)seed;

    const struct node *list = node_require(root, "buses", error);
    if (!list || !node_check_list(list, error))
        return false;
    if (list->count == 0 || list->count > CABINET_BUSES_MAX)
        return node_failure(list, error, "a cabinet has 1 to %d buses, not %zu", CABINET_BUSES_MAX,
                            list->count);
    cabinet->buses = xcalloc(list->count, sizeof *cabinet->buses);
    for (size_t i = 0; i < list->count; i++) {
        cabinet->buses[i].instant = instant;
        if (!read_bus(cabinet, &list->items[i], extras, error))
            return false;
    }
    return true;
}

struct cabinet *cabinet_read(const struct node *root, const struct cabinet_extras *extras,
                             struct error *error)
{
    struct cabinet *cabinet = xcalloc(1, sizeof *cabinet);
    cabinet->timeline.speed_milli = 1000;
    if (!read_root(cabinet, root, extras, error)) {
        cabinet_free(cabinet);
        return NULL;
    }
    cabinet->timeline.start_us = clock_mono_us();
    return cabinet;
}
