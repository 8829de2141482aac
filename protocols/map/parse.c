/* The top of a map: the line, the addresses, and the reads or frames. */
#include "protocols/map/parse.h"

#include "lib/base/clock.h"
#include "lib/base/text.h"

#include <modbus.h>
#include <string.h>
#include <strings.h>

#define FORMAT_VERSION 1

#define COMMON_KEYS                                                                                          \
    "version", "name", "boards", "timeout", "expiry", "byte_order", "own_conditions", "fields", "identity",  \
        "reject"
#define MODBUS_KEYS                                                                                          \
    "reads", "baud", "other_bauds", "gap", "retries", "address", "address_step", "most_registers",           \
        "parameters", "order", "switches", "shutdown"
#define CAN_KEYS "frames", "bitrate", "other_bitrates"

static bool parse_rate(const struct driver *driver, const struct node *node, uint32_t *rate,
                       struct error *error)
{
    int64_t value = *rate;
    if (!node_integer(node, 1, INT32_MAX, &value, error))
        return false;
    *rate = (uint32_t)value;
    return !node || link_check_baud(driver->can ? LINK_CAN : LINK_SERIAL, value, error) ||
           node_locate(node, error);
}

static bool parse_line(struct map *map, const struct node *root, struct error *error)
{
    struct driver *driver = &map->driver;
    const struct node *others = node_get(root, driver->can ? "other_bitrates" : "other_bauds");
    if (items_count(others) >= COUNT_OF(driver->other_bauds))
        return node_failure(others, error, "\"%s\" takes at most %zu rates", others->key,
                            COUNT_OF(driver->other_bauds) - 1);
    for (size_t i = 0; i < items_count(others); i++)
        if (!parse_rate(driver, items_at(others, i), &driver->other_bauds[i], error))
            return false;
    return parse_rate(driver, node_get(root, driver->can ? "bitrate" : "baud"), &driver->default_baud,
                      error) &&
           node_duration(node_get(root, "gap"), 0, 10 * MS_PER_S, &driver->default_gap_ms, error) &&
           node_duration(node_get(root, "timeout"), 10, 60 * MS_PER_S, &driver->default_timeout_ms, error) &&
           node_duration(node_get(root, "expiry"), MS_PER_S, 600 * MS_PER_S, &map->expiry_ms, error) &&
           parse_byte_order(node_get(root, "byte_order"), &map->little_endian, error);
}

static bool parse_int(const struct node *parent, const char *key, int least, int most, int *value,
                      struct error *error)
{
    int64_t wide = *value;
    if (!node_integer(node_get(parent, key), least, most, &wide, error))
        return false;
    *value = (int)wide;
    return true;
}

static bool parse_addressing(const struct node *node, struct addressing *address, struct error *error)
{
    static const char *const keys[] = {"least",       "most",      "default", "dip_switches",
                                       "dip_all_off", "scan_most", NULL};
    *address = (struct addressing){.use = ADDRESS_ALWAYS, .least = 1, .most = 247};
    if (!node_check_map(node, keys, error) || !parse_int(node, "least", 0, 247, &address->least, error) ||
        !parse_int(node, "most", address->least, UINT8_MAX, &address->most, error))
        return false;
    address->fallback = address->least;
    address->scan_most = MIN(address->most, address->least + 15);
    return parse_int(node, "default", address->least, address->most, &address->fallback, error) &&
           parse_int(node, "dip_switches", 0, DIP_TEXT_SIZE - 1, &address->dip_switches, error) &&
           parse_int(node, "dip_all_off", 0, address->most, &address->dip_all_off, error) &&
           parse_int(node, "scan_most", address->least, address->most, &address->scan_most, error);
}

static bool parse_period(const struct node *node, int64_t *every_ms, struct error *error)
{
    if (node && node->kind == NODE_SCALAR && strcasecmp(node->text, "once") == 0) {
        *every_ms = EVERY_ONCE;
        return true;
    }
    return node_duration(node, 0, MS_PER_DAY, every_ms, error);
}

static bool parse_read(const struct map *map, const struct node *node, struct block *block,
                       struct error *error)
{
    static const char *const keys[] = {"function", "start", "count", "every", "optional", NULL};
    int function = 0;
    int start = 0;
    if (!node_check_map(node, keys, error) || !node_require(node, "function", error) ||
        !node_require(node, "start", error) || !node_require(node, "count", error) ||
        !parse_int(node, "function", FUNCTION_COILS, FUNCTION_INPUT_REGISTERS, &function, error) ||
        !parse_int(node, "start", 0, UINT16_MAX, &start, error) ||
        !parse_size(node_get(node, "count"), 1, MODBUS_MAX_READ_BITS, &block->span.count, error) ||
        !parse_period(node_get(node, "every"), &block->every_ms, error) ||
        !node_boolean(node_get(node, "optional"), &block->optional, error))
        return false;
    block->span.function = (enum function)function;
    block->span.start = (uint32_t)start;
    block->size = span_size(block->span);

    if (span_part(map, block->span, block->span.count - 1, 1).start > UINT16_MAX)
        return node_failure(node, error, "this read runs past the last address, 65535");
    for (const struct block *earlier = map->blocks; earlier < block; earlier++)
        if (span_overlap(map, earlier->span, block->span).size > 0)
            return node_failure(node, error, "this read overlaps the one that starts at %u (0x%04X)",
                                earlier->span.start, earlier->span.start);
    return true;
}

static bool parse_frame(const struct map *map, const struct node *node, struct block *block,
                        struct error *error)
{
    static const char *const keys[] = {"id", "extended", "least_length", NULL};
    const struct node *id_node = node;
    if (node->kind != NODE_SCALAR) {
        if (!node_check_map(node, keys, error) || !node_require(node, "id", error))
            return false;
        id_node = node_get(node, "id");
    }
    int64_t id = 0;
    if (!node_integer(id_node, 0, CAN_EFF_MASK, &id, error))
        return false;
    /* Sheets print identifiers in hexadecimal, often bare, and 351 for 0x351 would just hear nothing. */
    if (strncasecmp(id_node->text, "0x", 2) != 0)
        return node_failure(id_node, error, "write the identifier in hexadecimal with its 0x, such as 0x351");

    bool extended = id > CAN_SFF_MASK;
    if (!node_boolean(node_get(node, "extended"), &extended, error) ||
        !parse_size(node_get(node, "least_length"), 0, CAN_MAX_DLEN, &block->least_length, error))
        return false;
    if (!extended && id > CAN_SFF_MASK)
        return node_failure(node, error, "0x%X does not fit in 11 bits, so it must be extended",
                            (unsigned)id);
    block->id = (canid_t)id | (extended ? CAN_EFF_FLAG : 0);
    block->size = CAN_MAX_DLEN;

    for (const struct block *earlier = map->blocks; earlier < block; earlier++)
        if ((earlier->id & CAN_EFF_MASK) == id)
            return node_failure(node, error, "frame 0x%X is listed twice", (unsigned)id);
    return true;
}

static bool parse_blocks(struct map *map, const struct node *list, struct error *error)
{
    if (!node_check_list(list, error))
        return false;
    if (list->count == 0 || list->count > BLOCKS_MAX)
        return node_failure(list, error, "\"%s\" must have 1 to %d entries", list->key, BLOCKS_MAX);
    size_t offset = 0;
    for (const struct node *node = list->items; node < list->items + list->count; node++) {
        struct block *block = &map->blocks[map->block_count++];
        if (!(map->driver.can ? parse_frame : parse_read)(map, node, block, error))
            return false;
        block->offset = offset;
        offset += block->size;
        if (offset > IMAGE_SIZE)
            return node_failure(node, error,
                                "the reads add up to more than %d registers (a coil counts half)",
                                IMAGE_SIZE / 2);
    }
    return true;
}

static bool parse_modbus(struct map *map, const struct node *root, struct error *error)
{
    int step = 1;
    int retries = 0;
    map->driver.family = "modbus";
    map->driver.default_baud = 9600;
    map->driver.default_gap_ms = 100;
    map->driver.default_timeout_ms = 500;
    map->expiry_ms = 30 * MS_PER_S;
    map->most_registers = MODBUS_MAX_READ_REGISTERS;
    if (!node_check_map(root, (const char *const[]){COMMON_KEYS, MODBUS_KEYS, NULL}, error) ||
        !parse_int(root, "address_step", 1, 2, &step, error) ||
        !parse_int(root, "retries", 0, 3, &retries, error))
        return false;
    map->address_step = (uint32_t)step;
    map->retries = (unsigned)retries;
    return parse_size(node_get(root, "most_registers"), 1, MODBUS_MAX_READ_REGISTERS, &map->most_registers,
                      error) &&
           parse_addressing(node_get(root, "address"), &map->driver.addressing, error) &&
           parse_blocks(map, node_get(root, "reads"), error);
}

static bool parse_can(struct map *map, const struct node *root, struct error *error)
{
    map->driver.can = true;
    map->driver.passive = true;
    map->driver.default_baud = 500000;
    map->driver.default_timeout_ms = 1500;
    map->expiry_ms = 5 * MS_PER_S;
    return node_check_map(root, (const char *const[]){COMMON_KEYS, CAN_KEYS, NULL}, error) &&
           node_require(root, "byte_order", error) && parse_blocks(map, node_get(root, "frames"), error);
}

static bool parse_identity(struct map *map, const struct node *node, struct error *error)
{
    static const char *const keys[TEXT_COUNT + 1] = {
        [TEXT_MODEL] = "model",
        [TEXT_SERIAL] = "serial_number",
        [TEXT_FIRMWARE] = "firmware",
        [TEXT_MANUFACTURER] = "manufacturer",
    };
    if (!node_check_map(node, keys, error))
        return false;
    for (enum text_id id = 0; id < TEXT_COUNT; id++)
        if (!parse_text(map, node_get(node, keys[id]), &map->texts[id], error))
            return false;
    return true;
}

static bool parse_checked_field(const struct map *map, const struct node *node, bool list_allowed,
                                enum field_id *id, struct error *error)
{
    char name[NAME_SIZE];
    if (!node)
        return true;
    const struct field *field = node_name(node, name, error) ? parse_field_name(node, name, error) : NULL;
    if (!field)
        return false;
    if (map->mappings[field->id].count == 0 ||
        !(field->kind == KIND_QUANTITY || (field->kind == KIND_LIST && list_allowed)))
        return node_failure(node, error, "\"%s\" must be a %smeasured value of this map, which %s is not",
                            node->key, list_allowed ? "" : "single ", name);
    *id = field->id;
    return true;
}

static bool parse_rejection(struct map *map, const struct node *node, struct error *error)
{
    static const char *const keys[] = {"field", "above", "below", "times", "because", NULL};
    if (map->rejection_count == REJECTIONS_MAX)
        return node_failure(node, error, "\"reject\" takes at most %d entries", REJECTIONS_MAX);
    struct rejection *rejection = &map->rejections[map->rejection_count++];
    *rejection = (struct rejection){.times = FIELD_COUNT,
                                    .above = INT64_MIN,
                                    .below = INT64_MAX,
                                    .because = "the board may serve another map"};
    if (!node_check_map(node, keys, error) || !node_require(node, "field", error) ||
        !parse_checked_field(map, node_get(node, "field"), true, &rejection->field, error) ||
        !parse_checked_field(map, node_get(node, "times"), false, &rejection->times, error) ||
        !node_milli(node_get(node, "above"), -INT32_MAX, INT32_MAX, &rejection->above, error) ||
        !node_milli(node_get(node, "below"), -INT32_MAX, INT32_MAX, &rejection->below, error) ||
        !node_text(node_get(node, "because"), rejection->because, sizeof rejection->because, error))
        return false;
    text_make_printable(rejection->because);
    if (!node_get(node, "above") && !node_get(node, "below"))
        return node_failure(node, error, "each entry of \"reject\" needs \"above\" or \"below\"");
    if (rejection->above >= rejection->below)
        return node_failure(node, error,
                            "no value is both above and below these: write one entry for each side");
    return true;
}

/* Without a "name", a map is called after its file. */
static bool parse_names(struct map *map, const struct node *root, struct error *error)
{
    const char *slash = strrchr(root->file, '/');
    text_copy(map->name, sizeof map->name, slash ? slash + 1 : root->file);
    char *dot = strrchr(map->name, '.');
    if (dot)
        *dot = '\0';
    if (!name_is_valid(map->name))
        text_copy(map->name, sizeof map->name, "map");
    text_copy(map->boards, sizeof map->boards, "described by a map");
    map->driver.name = map->name;
    map->driver.boards = map->boards;
    if (!node_name(node_get(root, "name"), map->name, error) ||
        !node_text(node_get(root, "boards"), map->boards, sizeof map->boards, error))
        return false;
    text_make_printable(map->boards);
    return true;
}

static bool check_polled(const struct map *map, const struct node *root, struct error *error)
{
    for (size_t i = 0; i < map->block_count; i++)
        if (map->blocks[i].measures && map->blocks[i].every_ms == 0)
            return true;
    return node_failure(node_get(root, "fields"), error,
                        "no field is read at each poll: at least one must lie in a read without \"every\"");
}

bool map_parse(const struct node *root, struct map *map, struct error *error)
{
    if (!node_check_version(root, FORMAT_VERSION, error) ||
        !node_check_map(root, (const char *const[]){COMMON_KEYS, MODBUS_KEYS, CAN_KEYS, NULL}, error))
        return false;
    bool can = node_get(root, "frames");
    if (can == (node_get(root, "reads") != NULL))
        return node_failure(root, error, "a map needs either \"reads\" (Modbus) or \"frames\" (CAN)");
    if (!parse_names(map, root, error) || !(can ? parse_can : parse_modbus)(map, root, error) ||
        !parse_line(map, root, error) || !parse_fields(map, root, error) ||
        !parse_identity(map, node_get(root, "identity"), error))
        return false;

    const struct node *reject = node_get(root, "reject");
    for (size_t i = 0; i < items_count(reject); i++)
        if (!parse_rejection(map, items_at(reject, i), error))
            return false;
    return check_polled(map, root, error) && parse_changes(map, root, error);
}
