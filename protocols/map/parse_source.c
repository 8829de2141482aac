/* Turns the places that a map names into offsets in the image. */
#include "protocols/map/parse.h"

static const char *const type_names[] = {"u8", "s8", "u16", "s16", "u24", "s24", "u32", "s32", NULL};
#define TYPE_U8 0
#define TYPE_U16 2

size_t items_count(const struct node *node)
{
    if (!node)
        return 0;
    return node->kind == NODE_LIST ? node->count : 1;
}

const struct node *items_at(const struct node *node, size_t index)
{
    return node->kind == NODE_LIST ? &node->items[index] : node;
}

bool parse_size(const struct node *node, size_t least, size_t most, size_t *size, struct error *error)
{
    int64_t value = (int64_t)*size;
    if (!node_integer(node, (int64_t)least, (int64_t)most, &value, error))
        return false;
    *size = (size_t)value;
    return true;
}

bool parse_byte_order(const struct node *node, bool *little_endian, struct error *error)
{
    int little = *little_endian;
    if (!node_choice(node, (const char *const[]){"big", "little", NULL}, &little, error))
        return false;
    *little_endian = little;
    return true;
}

const struct node *description_get(struct description description, const char *key)
{
    const struct node *own = node_get(description.node, key);
    return own ? own : node_get(description.parent, key);
}

static bool refuse_key(struct description description, const char *key, const char *reason,
                       struct error *error)
{
    const struct node *node = description_get(description, key);
    return !node || node_failure(node, error, "\"%s\" does not belong here: %s", key, reason);
}

static bool report_unread(const struct map *map, struct span wanted, const struct node *at,
                          struct error *error)
{
    const char *advice = "add it to \"reads\", or make one of them longer";
    if (!function_reads_bits(wanted.function) && wanted.start % map->address_step != 0)
        advice = "with this address_step, a register has an even address";
    else if (wanted.start > 30000 && wanted.start < 50000)
        advice = "give the number on the wire, where a sheet's 30001 or 40001 is 0";
    return node_failure(at, error, "no read covers %s %u (0x%04X)%s: %s",
                        function_reads_bits(wanted.function) ? "coil" : "register", wanted.start,
                        wanted.start, wanted.count > 1 ? " to the end of its value" : "", advice);
}

/*
 * Finds the read that holds all of `wanted`, whose function says only whether coils or registers are meant.
 */
static bool find_read(const struct map *map, struct description description, struct span wanted,
                      const struct node *at, struct source *source, struct error *error)
{
    int64_t function = 0;
    if (!node_integer(description_get(description, "function"), FUNCTION_COILS, FUNCTION_INPUT_REGISTERS,
                      &function, error))
        return false;

    bool found = false;
    for (size_t i = 0; i < map->block_count; i++) {
        const struct block *block = &map->blocks[i];
        struct span span = {block->span.function, wanted.start, wanted.count};
        struct overlap overlap = span_overlap(map, block->span, span);
        if (function_reads_bits(span.function) != function_reads_bits(wanted.function) ||
            (function != 0 && function != span.function) || overlap.size < span_size(span))
            continue;
        if (found)
            return node_failure(at, error,
                                "functions %d and %d both read address %u: say which, with \"function\"",
                                map->blocks[source->block].span.function, span.function, wanted.start);
        found = true;
        source->block = i;
        source->offset = block->offset + overlap.in_first;
    }
    return found || report_unread(map, wanted, at, error);
}

static bool place_in_registers(const struct map *map, struct description description, size_t index,
                               struct source *source, struct error *error)
{
    const struct node *at = description_get(description, "register");
    const struct node *byte = description_get(description, "byte");
    int64_t address = 0;
    int low = 0;
    if (!at)
        return node_failure(description.node, error, "\"%s\" needs a \"register\" or a \"coil\"",
                            description.node->key);
    if (!node_integer(at, 0, UINT16_MAX, &address, error) ||
        !node_choice(byte, (const char *const[]){"high", "low", NULL}, &low, error))
        return false;

    size_t position = (size_t)low + index * source->size;
    struct span first = {FUNCTION_HOLDING_REGISTERS, (uint32_t)address, 1};
    struct span wanted = span_part(map, first, position / 2, (position % 2 + source->size + 1) / 2);
    if (!find_read(map, description, wanted, at, source, error))
        return false;
    source->offset += position % 2;
    return true;
}

static bool place_in_frame(const struct map *map, struct description description, size_t index,
                           struct source *source, struct error *error)
{
    const struct node *frame = description_get(description, "frame");
    const struct node *byte = description_get(description, "byte");
    int64_t id = 0;
    size_t position = 0;
    if (!frame || !byte)
        return node_failure(description.node, error,
                            "\"%s\" needs a \"frame\" and a \"byte\" (the first is 0)",
                            description.node->key);
    if (!node_integer(frame, 0, CAN_EFF_MASK, &id, error) ||
        !parse_size(byte, 0, CAN_MAX_DLEN - 1, &position, error))
        return false;

    position += index * source->size;
    if (position + source->size > CAN_MAX_DLEN)
        return node_failure(byte, error, "this runs to byte %zu, but a frame has bytes 0 to 7",
                            position + source->size - 1);
    for (source->block = 0; source->block < map->block_count; source->block++) {
        source->offset = map->blocks[source->block].offset + position;
        if ((map->blocks[source->block].id & CAN_EFF_MASK) == id)
            return true;
    }
    return node_failure(frame, error, "frame 0x%X is not listed under \"frames\" (hexadecimal needs its 0x)",
                        (unsigned)id);
}

/* Sets the block and offset of a source whose size is known. */
static bool place(const struct map *map, struct description description, size_t index, struct source *source,
                  struct error *error)
{
    const char *on_can = "this map describes CAN frames";
    if (map->driver.can)
        return refuse_key(description, "register", on_can, error) &&
               refuse_key(description, "coil", on_can, error) &&
               refuse_key(description, "function", on_can, error) &&
               place_in_frame(map, description, index, source, error);
    return refuse_key(description, "frame", "this map describes Modbus reads", error) &&
           place_in_registers(map, description, index, source, error);
}

static bool place_coil(struct map *map, struct description description, const struct node *at, size_t index,
                       struct source *source, struct error *error)
{
    static const char *const others[] = {"register", "frame", "byte", "type", "byte_order", "word_order"};
    for (size_t i = 0; i < COUNT_OF(others); i++)
        if (!refuse_key(description, others[i], "a coil is a single bit", error))
            return false;

    int64_t address = 0;
    *source = (struct source){.size = 1, .width = 1};
    if (!node_integer(at, 0, UINT16_MAX, &address, error) ||
        !find_read(map, description, (struct span){FUNCTION_COILS, (uint32_t)address + (uint32_t)index, 1},
                   at, source, error))
        return false;
    map->blocks[source->block].measures = true;
    return true;
}

bool parse_coil(struct map *map, struct description description, const struct node *address,
                struct source *source, struct error *error)
{
    return place_coil(map, description, address, 0, source, error);
}

bool parse_type(const struct map *map, struct description description, struct source *source,
                struct error *error)
{
    const struct node *type_node = description_get(description, "type");
    const struct node *word_order = description_get(description, "word_order");
    bool has_byte = description_get(description, "byte");
    int type = has_byte ? TYPE_U8 : TYPE_U16;
    *source = (struct source){.little_endian = map->little_endian};
    if (!node_choice(type_node, type_names, &type, error) ||
        !parse_byte_order(description_get(description, "byte_order"), &source->little_endian, error))
        return false;
    source->size = (size_t)type / 2 + 1;
    source->width = 8 * (unsigned)source->size;
    source->is_signed = type % 2;

    int low_first = source->little_endian;
    if (!node_choice(word_order, (const char *const[]){"high_first", "low_first", NULL}, &low_first, error))
        return false;
    source->words_swapped = low_first != source->little_endian;
    if (word_order && source->size != 4)
        return node_failure(word_order, error, "\"word_order\" is for u32 and s32, but this is %s",
                            type_names[type]);
    if (map->driver.can && !type_node)
        return node_failure(description.node, error, "\"%s\" needs a \"type\", such as u8 or s16",
                            description.node->key);
    if (!map->driver.can && source->size == 1 && !has_byte)
        return node_failure(type_node, error, "%s is half a register: add \"byte: high\" or \"byte: low\"",
                            type_names[type]);
    return true;
}

bool parse_source(struct map *map, struct description description, size_t index, struct source *source,
                  struct error *error)
{
    const struct node *coil = description_get(description, "coil");
    if (coil && !map->driver.can)
        return place_coil(map, description, coil, index, source, error);
    if (!parse_type(map, description, source, error) || !place(map, description, index, source, error))
        return false;
    map->blocks[source->block].measures = true;
    return true;
}

bool parse_unpolled(const struct map *map, const struct node *node, struct source *source,
                    struct error *error)
{
    struct description description = {node, NULL};
    return parse_type(map, description, source, error) && place(map, description, 0, source, error) &&
           parse_narrowing(description, source, error);
}

bool parse_narrowing(struct description description, struct source *source, struct error *error)
{
    const struct node *bit_node = description_get(description, "bit");
    const struct node *width_node = description_get(description, "width");
    int64_t bit = 0;
    int64_t width = 1;
    if (!bit_node && !width_node)
        return true;
    return node_integer(bit_node, 0, 31, &bit, error) && node_integer(width_node, 1, 32, &width, error) &&
           source_narrow(source, bit, width, bit_node ? bit_node : width_node, error);
}

bool source_narrow(struct source *source, int64_t bit, int64_t width, const struct node *at,
                   struct error *error)
{
    if (bit + width > source->width)
        return node_failure(at, error,
                            "this needs bit %d, but the value has bits 0 to %u: check its \"type\"",
                            (int)(bit + width - 1), source->width - 1);
    source->shift = (unsigned)bit;
    source->width = (unsigned)width;
    return true;
}

bool parse_text(struct map *map, const struct node *node, struct source *source, struct error *error)
{
    static const char *const keys[] = {"register", "function", "frame", "byte", "bytes", NULL};
    if (!node)
        return true;
    if (!node_check_map(node, keys, error) || !node_require(node, "bytes", error) ||
        !parse_size(node_get(node, "bytes"), 1, NAME_SIZE - 1, &source->size, error) ||
        !place(map, (struct description){node, NULL}, 0, source, error))
        return false;
    map->blocks[source->block].identifies = true;
    return true;
}
