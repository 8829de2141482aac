#include "lib/config/packs.h"

#include "lib/config/addresses.h"
#include "lib/config/alarms.h"
#include "lib/config/banks.h"
#include "lib/config/board_options.h"

#include <string.h>

static bool check_driver_suits_bus(const struct driver *driver, const struct link_settings *link,
                                   struct error *error)
{
    if (!driver_check_port(driver, link->port, error))
        return false;
    if (link->listen_only && !driver->overhear && !driver->passive)
        return failure(error, ERROR_INVALID,
                       "%s packs have to be asked, so they cannot be read on a bus with \"listen_only\"",
                       driver->name);
    if (link->modbus_tcp && !driver_is_modbus(driver))
        return failure(
            error, ERROR_INVALID,
            "%s is not Modbus: remove \"modbus_tcp\", and set the serial server to pass bytes unchanged",
            driver->name);
    return true;
}

static bool read_driver(const struct loading *loading, const struct node *entry, const struct bus_config *bus,
                        struct pack_config *pack, struct error *error)
{
    static const char *const keys[] = {"protocol", "map", NULL};
    const struct node *node = NULL;
    if (!node_one_of(entry, keys, &node, error))
        return false;
    if (!node)
        return node_failure(entry, error,
                            "the pack needs a \"protocol\" or a \"map\"; `bmsctl scan` finds the protocol");
    char text[PATH_SIZE];
    bool is_map = strcmp(node->key, "map") == 0;
    if (!(is_map ? node_path(node, text, error) : node_text(node, text, sizeof text, error)))
        return false;
    pack->driver = loading->lookup(is_map ? NULL : text, is_map ? text : NULL, error);
    if (!pack->driver || !check_driver_suits_bus(pack->driver, &bus->link, error))
        return node_locate(node, error);
    return true;
}

static bool read_password(const struct node *entry, struct pack_config *pack, struct error *error)
{
    static const char *const keys[] = {"password", "password_file", NULL};
    const struct node *node = NULL;
    if (!node_one_of(entry, keys, &node, error))
        return false;
    if (!node)
        return true;
    /* Not by node_text(), whose errors repeat the value. */
    if (strcmp(node->key, "password") == 0)
        return board_options_set_password(&pack->options, pack->driver, node->text, error) ||
               node_locate(node, error);
    char path[PATH_SIZE];
    return node_path(node, path, error) &&
           (board_options_load_password(&pack->options, pack->driver, path, error) ||
            node_locate(node, error));
}

static bool read_options(const struct node *entry, struct pack_config *pack, struct error *error)
{
    const struct node *variant = node_get(entry, "variant");
    char text[NAME_SIZE] = "";
    if (!node_text(variant, text, sizeof text, error))
        return false;
    if (variant && !board_options_set_variant(&pack->options, pack->driver, text, error))
        return node_locate(variant, error);
    return node_boolean(node_get(entry, "invert_current"), &pack->options.invert_current, error) &&
           read_password(entry, pack, error);
}

/* Replies that do not say who sent them, or are not checked for it, would be credited to the wrong pack. */
static bool check_may_share(const struct pack_config *pack, const struct bus_config *bus, struct error *error)
{
    if (pack->any_address)
        return failure(
            error, ERROR_INVALID,
            "pack \"%s\" has \"any_address\", so it must be alone on bus \"%s\": it would take the "
            "other packs' replies for its own",
            pack->name, bus->name);
    if (*pack->options.variant)
        return failure(
            error, ERROR_INVALID,
            "pack \"%s\" has the variant %s, so it must be alone on bus \"%s\": such requests do not "
            "say which pack they are for",
            pack->name, pack->options.variant, bus->name);
    if (pack->address == ADDRESS_NONE)
        return failure(error, ERROR_INVALID,
                       "pack \"%s\" has no address, so it must be alone on bus \"%s\"; %s", pack->name,
                       bus->name,
                       pack->driver->addressing.use == ADDRESS_NEVER
                           ? "its protocol has none, so give it a port of its own"
                           : "give it an \"address\" if the board has one, or a port of its own");
    return true;
}

static bool add_pack(struct loading *loading, struct bus_config *bus, const struct pack_config *pack,
                     const struct node *place, struct error *error)
{
    if (loading->config->pack_count == CONFIG_PACKS_MAX)
        return node_failure(place, error,
                            "more than the limit of %d packs; share them among several gateways",
                            CONFIG_PACKS_MAX);
    if (bus->pack_count > 0 &&
        (!check_may_share(&bus->packs[0], bus, error) || !check_may_share(pack, bus, error)))
        return node_locate(place, error);

    const char *family = pack->driver->family ? pack->driver->family : pack->driver->name;
    const struct node *first =
        loading_claim(loading, place, "address %s %s %d", bus->name, family, pack->address);
    if (first)
        return node_failure(place, error,
                            "duplicate address %d on bus \"%s\" (first on line %u); each pack needs its own",
                            pack->address, bus->name, first->line);

    bus->packs = xreallocarray(bus->packs, bus->pack_count + 1, sizeof *bus->packs);
    bus->packs[bus->pack_count++] = *pack;
    loading->config->pack_count++;
    return true;
}

/* One entry gives a pack for each of its addresses. */
static bool read_entry(struct loading *loading, const struct node *entry, struct bus_config *bus,
                       struct error *error)
{
    static const char *const keys[] = {
        "name",    "protocol",    "map",    "address",        "addresses", "dip",      "any_address",
        "profile", "bank",        "alarms", "invert_current", "variant",   "password", "password_file",
        "cells",   "capacity_ah", NULL};
    if (!node_check_map(entry, keys, error))
        return false;
    const struct node *name = node_require(entry, "name", error);
    struct pack_config pack = {0};
    struct address_list list;
    if (!name || !read_driver(loading, entry, bus, &pack, error) ||
        !address_list_read(entry, pack.driver, &list, error) ||
        !node_boolean(node_get(entry, "any_address"), &pack.any_address, error) ||
        !read_options(entry, &pack, error) ||
        !rule_book_assign(loading->config->rule_book, entry, &pack, error) ||
        !banks_read_pack(loading, entry, &pack, error))
        return false;

    for (size_t i = 0; i < list.count; i++) {
        pack.address = list.addresses[i];
        if (!address_name_read(name, &list, i, pack.name, error) ||
            !loading_claim_name(loading, name, "pack", pack.name, error) ||
            !add_pack(loading, bus, &pack, list.node, error))
            return false;
    }
    return true;
}

bool packs_read(struct loading *loading, const struct node *list, struct bus_config *bus, struct error *error)
{
    if (!node_check_list(list, error))
        return false;
    if (list->count == 0)
        return node_failure(list, error, "bus \"%s\" has no packs; add one, or remove the bus", bus->name);
    for (size_t i = 0; i < list->count; i++)
        if (!read_entry(loading, &list->items[i], bus, error))
            return false;
    return true;
}
