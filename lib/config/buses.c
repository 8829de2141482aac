/* The `buses` section: each bus's port, line settings and timing. */
#include "lib/base/clock.h"
#include "lib/config/alarms.h"
#include "lib/config/packs.h"

#include <fnmatch.h>
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define DEFAULT_INTERVAL_MS MS_PER_S
#define INTERVAL_MAX_MS MS_PER_HOUR
#define WAIT_MAX_MS (60 * MS_PER_S)

/* What the path leads to now depends on what is plugged in, so it never makes the file wrong. */
static void warn_of_serial_port(struct loading *loading, const struct node *node, const char *port)
{
    char *device = realpath(port, NULL);
    const struct node *first = device ? loading_claim(loading, node, "device %s", device) : NULL;
    if (first)
        loading_warn(loading, node, "this port and that of line %u are both %s now; only one bus can open it",
                     first->line, device);
    if (!device && !strchr(node->text, '/'))
        loading_warn(
            loading, node,
            "\"%s\" is taken for a file beside this one; a port is usually /dev/..., tcp://host:port "
            "or can:can0",
            node->text);
    free(device);
    if (fnmatch("/dev/ttyUSB*", port, 0) == 0 || fnmatch("/dev/ttyACM*", port, 0) == 0)
        loading_warn(loading, node,
                     "%s can become another adapter after a restart or a replug; use its name under "
                     "/dev/serial/by-id or /dev/serial/by-path",
                     port);
}

static bool read_port(struct loading *loading, const struct node *entry, char port[PATH_SIZE],
                      struct error *error)
{
    const struct node *node = node_require(entry, "port", error);
    if (!node || !node_text(node, port, PATH_SIZE, error))
        return false;
    if (!link_check_port(port, error))
        return node_locate(node, error);
    if (link_kind_of(port) == LINK_SERIAL && !node_path(node, port, error))
        return false;
    const struct node *first = loading_claim(loading, node, "port %s", port);
    if (first)
        return node_failure(node, error,
                            "duplicate port %s (first on line %u); list all its packs under one bus", port,
                            first->line);
    if (link_kind_of(port) == LINK_SERIAL)
        warn_of_serial_port(loading, node, port);
    return true;
}

/* A setting that would have no effect on this kind of port is refused, so that nobody relies on it. */
static bool check_line(const struct node *entry, const struct link_settings *link, struct error *error)
{
    enum link_kind kind = link_kind_of(link->port);
    const struct {
        bool wrong;
        const char *key;
        const char *why;
    } checks[] = {
        {link->parity != PARITY_NONE && kind == LINK_CAN, "parity", "has no meaning on CAN"},
        {link->two_stop_bits && kind == LINK_CAN, "stop_bits", "has no meaning on CAN"},
        {link->rs485 && kind != LINK_SERIAL, "rs485", "is only for a serial port of this machine"},
        {link->modbus_tcp && kind != LINK_TCP, "modbus_tcp", "is only for a port such as tcp://host:502"},
        {link->modbus_tcp && link->listen_only, "listen_only",
         "cannot work with \"modbus_tcp\", where a server sends nothing unasked"},
    };
    for (size_t i = 0; i < COUNT_OF(checks); i++)
        if (checks[i].wrong)
            return node_failure(node_get(entry, checks[i].key), error, "\"%s\" %s; remove it", checks[i].key,
                                checks[i].why);
    return true;
}

static bool read_line(const struct node *entry, struct link_settings *link, struct error *error)
{
    int parity = PARITY_NONE;
    int64_t stop_bits = 1;
    if (!node_choice(node_get(entry, "parity"), parity_names, &parity, error) ||
        !node_integer(node_get(entry, "stop_bits"), 1, 2, &stop_bits, error) ||
        !node_boolean(node_get(entry, "rs485"), &link->rs485, error) ||
        !node_boolean(node_get(entry, "modbus_tcp"), &link->modbus_tcp, error) ||
        !node_boolean(node_get(entry, "listen_only"), &link->listen_only, error))
        return false;
    link->parity = (enum parity)parity;
    link->two_stop_bits = stop_bits == 2;
    return check_line(entry, link, error);
}

static bool take_default_baud(const struct node *entry, struct bus_config *bus, struct error *error)
{
    const struct driver *first = bus->packs[0].driver;
    bus->link.baud = first->default_baud;
    for (size_t i = 1; i < bus->pack_count && !bus->link.modbus_tcp; i++) {
        const struct driver *other = bus->packs[i].driver;
        if (other->default_baud != first->default_baud)
            return node_failure(entry, error,
                                "%s runs at %" PRIu32 " by default and %s at %" PRIu32
                                "; set the boards on bus "
                                "\"%s\" to one rate and give it as \"%s\", or use two ports",
                                first->name, first->default_baud, other->name, other->default_baud, bus->name,
                                first->can ? "bitrate" : "baud");
    }
    return true;
}

static bool read_baud(const struct node *entry, struct bus_config *bus, struct error *error)
{
    static const char *const keys[] = {"baud", "bitrate", NULL};
    const struct node *node = NULL;
    if (!node_one_of(entry, keys, &node, error))
        return false;
    if (!node)
        return take_default_baud(entry, bus, error);
    int64_t baud = 0;
    if (!node_integer(node, 1, 10000000, &baud, error))
        return false;
    if (!link_check_baud(link_kind_of(bus->link.port), baud, error))
        return node_locate(node, error);
    bus->link.baud = (uint32_t)baud;
    return true;
}

static bool read_timing(struct loading *loading, const struct node *entry, struct bus_config *bus,
                        struct error *error)
{
    const struct node *gap = node_get(entry, "gap");
    bus->interval_ms = DEFAULT_INTERVAL_MS;
    bus->gap_ms = DRIVER_DEFAULT;
    bus->timeout_ms = DRIVER_DEFAULT;
    if (!node_duration(node_get(entry, "interval"), 0, INTERVAL_MAX_MS, &bus->interval_ms, error) ||
        !node_duration(gap, 0, WAIT_MAX_MS, &bus->gap_ms, error) ||
        !node_duration(node_get(entry, "timeout"), 1, WAIT_MAX_MS, &bus->timeout_ms, error))
        return false;

    for (size_t i = 0; gap && i < bus->pack_count; i++) {
        const struct driver *driver = bus->packs[i].driver;
        if (bus->gap_ms < driver->default_gap_ms) {
            loading_warn(loading, gap, "%s boards may miss requests that are less than %" PRId64 " ms apart",
                         driver->name, driver->default_gap_ms);
            break;
        }
    }
    return true;
}

static bool read_bus(struct loading *loading, const struct node *entry, struct bus_config *bus,
                     struct error *error)
{
    static const char *const keys[] = {"name",      "port",    "baud",       "bitrate",     "parity",
                                       "stop_bits", "rs485",   "modbus_tcp", "listen_only", "interval",
                                       "gap",       "timeout", "read_only",  "packs",       NULL};
    const struct node *name = node_get(entry, "name");
    if (!node_check_map(entry, keys, error) || !node_name(name, bus->name, error) ||
        !loading_claim_name(loading, name ? name : entry, "bus", bus->name, error) ||
        !read_port(loading, entry, bus->link.port, error) || !read_line(entry, &bus->link, error) ||
        !node_boolean(node_get(entry, "read_only"), &bus->read_only, error))
        return false;
    const struct node *packs = node_require(entry, "packs", error);
    return packs && packs_read(loading, packs, bus, error) && read_baud(entry, bus, error) &&
           read_timing(loading, entry, bus, error);
}

bool section_buses(struct loading *loading, const struct node *node, struct error *error)
{
    struct config *config = loading->config;
    if (!node_check_list(node, error))
        return false;
    if (node->count == 0)
        return rule_book_check_alone(config->rule_book, error);
    if (node->count > CONFIG_PACKS_MAX)
        return node_failure(node, error, "%zu buses are more than the limit of %d packs can fill",
                            node->count, CONFIG_PACKS_MAX);
    config->buses = xcalloc(node->count, sizeof *config->buses);
    for (size_t i = 0; i < node->count; i++) {
        struct bus_config *bus = &config->buses[config->bus_count++];
        snprintf(bus->name, sizeof bus->name, "bus-%zu", i + 1);
        if (!read_bus(loading, &node->items[i], bus, error))
            return false;
    }
    return true;
}
