/* An entry of a bus's `packs`. */
#include "cmd/bmssim/description.h"

#include "lib/base/text.h"
#include "lib/config/addresses.h"
#include "protocols/drivers.h"

#include <string.h>

/* Those that are fixed once the pack exists. The others are pack_set()'s. */
static const char *const keys[] = {"name",  "protocol", "map",     "address", "addresses",
                                   "dip",   "variant",  "profile", "bank",    "chemistry",
                                   "cells", "probes",   "faults",  NULL};

/* What an entry's packs have in common. */
struct kind {
    const struct node *entry;
    const struct driver *driver;
    char map[PATH_SIZE];
    char profile_name[PATH_SIZE];
    struct profile *profile;
    struct address_list addresses;
};

static bool check_bus_suits(const struct bus *bus, const struct driver *driver, struct error *error)
{
    if (driver->can != bus_is_can(bus))
        return failure(error, ERROR_INVALID, "%s %s", driver->name,
                       driver->can ? "runs on CAN: give \"can\" an interface, such as vcan0"
                                   : "does not run on CAN");
    if (bus->modbus_tcp && !driver_is_modbus(driver))
        return failure(error, ERROR_INVALID, "%s is not Modbus, so it cannot be served as Modbus TCP",
                       driver->name);
    return true;
}

static bool read_driver(struct kind *kind, const struct bus *bus, struct error *error)
{
    const struct node *node = NULL;
    if (!node_one_of(kind->entry, (const char *const[]){"protocol", "map", NULL}, &node, error))
        return false;
    if (!node)
        return node_failure(kind->entry, error, "the pack needs a \"protocol\" or a \"map\"");
    bool is_map = strcmp(node->key, "map") == 0;
    char name[NAME_SIZE];
    if (!(is_map ? description_read_path(node, kind->map, error) : node_text(node, name, sizeof name, error)))
        return false;
    kind->driver = driver_find(is_map ? NULL : name, is_map ? kind->map : NULL, error);
    return (kind->driver && check_bus_suits(bus, kind->driver, error)) || node_locate(node, error);
}

static bool read_profile(struct kind *kind, struct error *error)
{
    const struct node *node = node_get(kind->entry, "profile");
    if (!node)
        return true;
    if (!node_text(node, kind->profile_name, PATH_SIZE, error) ||
        (profile_is_path(kind->profile_name) && !description_read_path(node, kind->profile_name, error)))
        return false;
    kind->profile = profile_load(kind->profile_name, error);
    return kind->profile || node_locate(node, error);
}

static bool read_variant(struct sim_pack *pack, const struct node *node, struct error *error)
{
    const char *const *variants = pack->board->variants;
    if (!node)
        return true;
    if (!variants)
        return node_failure(node, error, "the simulated %s board has no variants", pack->driver->name);
    int index = 0;
    if (!node_choice(node, variants, &index, error))
        return false;
    pack->variant = variants[index];
    return true;
}

static bool read_chemistry(struct cells *cells, const struct kind *kind, struct error *error)
{
    static const char *const names[] = {"lfp", "nmc", NULL};
    const struct node *node = node_get(kind->entry, "chemistry");
    enum chemistry stated = kind->profile ? kind->profile->chemistry : CHEMISTRY_UNSTATED;
    if (!node && stated == CHEMISTRY_LTO)
        return node_failure(kind->entry, error,
                            "the profile is for LTO cells; only lfp and nmc are simulated");
    int is_nmc = stated == CHEMISTRY_NMC;
    if (!node_choice(node, names, &is_nmc, error))
        return false;
    cells->chemistry = is_nmc ? CHEMISTRY_NMC : CHEMISTRY_LFP;
    return true;
}

static bool read_counts(struct pack *pack, const struct kind *kind, struct error *error)
{
    const struct sim_board *board = pack->board.board;
    int64_t most_cells = board->most_cells > 0 ? (int64_t)board->most_cells : CELLS_MAX;
    int64_t most_probes = board->most_probes > 0 ? (int64_t)board->most_probes : CELLS_MAX;
    int64_t cells = (int64_t)pack->cells.count;
    int64_t probes = (int64_t)pack->cells.probe_count;
    if (kind->profile && kind->profile->cells_most > 0)
        cells = MIN(MIN(MAX(cells, kind->profile->cells_least), kind->profile->cells_most), most_cells);
    if (!node_integer(node_get(kind->entry, "cells"), 1, most_cells, &cells, error) ||
        !node_integer(node_get(kind->entry, "probes"), 0, most_probes, &probes, error))
        return false;
    pack->cells.count = (size_t)cells;
    pack->cells.probe_count = (size_t)probes;
    return true;
}

static bool build_pack(struct pack *pack, const struct kind *kind, struct bus *bus, struct error *error)
{
    const struct node *entry = kind->entry;
    text_copy(pack->map, sizeof pack->map, kind->map);
    text_copy(pack->profile, sizeof pack->profile, kind->profile_name);
    if (kind->profile && !protection_init(&pack->protection, kind->profile, error))
        return node_locate(entry, error);
    if (!node_name(node_get(entry, "bank"), pack->bank, error) ||
        !read_variant(&pack->board, node_get(entry, "variant"), error) ||
        !read_chemistry(&pack->cells, kind, error) || !read_counts(pack, kind, error) ||
        !description_read_faults(entry, bus, pack, error) || !pack_set(pack, entry, keys, error))
        return false;
    /*
     * The board starts from the cells as they are set, but names itself, so the user's texts come after it.
     */
    sim_pack_power_on(&pack->board);
    return pack_set(pack, entry, keys, error);
}

static bool add_pack(struct cabinet *cabinet, struct bus *bus, const struct kind *kind, size_t index,
                     struct error *error)
{
    if (bus->pack_count == BUS_PACKS_MAX || cabinet->pack_count == CABINET_PACKS_MAX)
        return node_failure(kind->entry, error, "too many packs: a bus takes %d, and a cabinet %d",
                            BUS_PACKS_MAX, CABINET_PACKS_MAX);
    char name[NAME_SIZE];
    const struct node *node = node_require(kind->entry, "name", error);
    if (!node || !address_name_read(node, &kind->addresses, index, name, error) ||
        !description_check_name(cabinet, node, name, error))
        return false;

    bus->packs = xreallocarray(bus->packs, bus->pack_count + 1, sizeof *bus->packs);
    struct pack *pack = &bus->packs[bus->pack_count++];
    cabinet->pack_count++;
    pack_init(pack, kind->driver, kind->addresses.addresses[index],
              chance_of(cabinet->seed, cabinet->streams++));
    text_copy(pack->name, sizeof pack->name, name);
    return build_pack(pack, kind, bus, error);
}

bool description_read_packs(struct cabinet *cabinet, struct bus *bus, const struct node *entry,
                            struct error *error)
{
    if (entry->kind != NODE_MAP)
        return node_mismatch(entry, error, "a list of maps, such as {name: shed, protocol: jbd}");
    struct kind kind = {.entry = entry};
    bool ok = read_driver(&kind, bus, error) &&
              address_list_read(entry, kind.driver, &kind.addresses, error) && read_profile(&kind, error);
    for (size_t i = 0; ok && i < kind.addresses.count; i++)
        ok = add_pack(cabinet, bus, &kind, i, error);
    profile_free(kind.profile);
    return ok;
}
