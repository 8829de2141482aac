/* What a map says about writing: "parameters", "order", "switches" and "shutdown". */
#include "lib/base/number.h"
#include "lib/base/text.h"
#include "lib/param/vocabulary.h"
#include "protocols/map/image.h"
#include "protocols/map/parse.h"

#include <math.h>
#include <string.h>

#define TYPE_KEYS "register", "type", "byte_order", "word_order"
#define NUMBER_KEYS "scale", "offset", "range"

/* In thousandths: above any 32-bit register at scale 1000, and far from overflow. */
#define VALUE_MOST (INT64_C(1) << 52)

static bool parse_note(const struct node *node, char note[NOTE_SIZE], struct error *error)
{
    if (!node_text(node, note, NOTE_SIZE, error))
        return false;
    text_make_printable(note);
    return true;
}

/* A misspelt name would escape the checks for the cells' safety, so a new one must be declared. */
static bool parse_name(const struct node *node, struct parameter *parameter, struct error *error)
{
    const char *name = node->key;
    struct param_term term;
    bool custom = false;
    bool copied = true;
    if (strlen(name) >= NAME_SIZE || name[0] < 'a' ||
        name[strspn(name, "abcdefghijklmnopqrstuvwxyz0123456789_.")] || name[strlen(name) - 1] == '.' ||
        strstr(name, ".."))
        return node_failure(
            node, error,
            "a parameter's name is up to %d lower-case letters, digits and _, in parts joined by "
            "dots, and starts with a letter",
            NAME_SIZE - 1);
    if (!node_boolean(node_get(node, "custom"), &custom, error) ||
        !node_boolean(node_get(node, "copy"), &copied, error))
        return false;
    if (!param_term_find(name, &term) && !custom)
        return node_failure(node, error,
                            "unknown parameter \"%s\": take a name such as cell_overvoltage.trip_v, or add "
                            "\"custom: true\" for one that only its range guards",
                            name);
    text_copy(parameter->name, sizeof parameter->name, name);
    parameter->access = copied && !term.own ? PARAM_WRITABLE : PARAM_OWN;
    return true;
}

static bool parse_access(const struct node *node, struct parameter *parameter, struct error *error)
{
    const struct node *reason = node_get(node, "read_only");
    struct error ignored;
    bool flag;
    if (!reason)
        return parse_note(node_get(node, "note"), parameter->note, error);
    if (node_boolean(reason, &flag, &ignored) || node_get(node, "note"))
        return node_failure(reason, error,
                            "\"read_only\" takes the reason in words, which stands in place of a \"note\"");
    parameter->access = PARAM_READ_ONLY;
    return parse_note(reason, parameter->note, error);
}

static bool parse_value(const struct node *node, const struct parameter *parameter, int64_t *value,
                        struct error *error)
{
    char least[NUMBER_TEXT_SIZE], most[NUMBER_TEXT_SIZE], step[NUMBER_TEXT_SIZE];
    int64_t one_end = parameter_value(parameter, source_least(&parameter->source));
    int64_t other_end = parameter_value(parameter, source_most(&parameter->source));
    int64_t raw;
    if (!node_milli(node, -VALUE_MOST, VALUE_MOST, value, error))
        return false;
    return !node || parameter_raw(parameter, *value, &raw) ||
           node_failure(node, error, "%s cannot be %s: its type and scale give %s to %s in steps of %s",
                        parameter->name, node->text,
                        milli_format(MIN(one_end, other_end), DECIMALS_AS_NEEDED, least),
                        milli_format(MAX(one_end, other_end), DECIMALS_AS_NEEDED, most),
                        milli_format(MAX(parameter->factor, -parameter->factor), DECIMALS_AS_NEEDED, step));
}

static bool parse_number(const struct node *node, struct parameter *parameter, struct error *error)
{
    const struct node *range = node_get(node, "range");
    double scale = 1;
    if (!parse_scale(node_get(node, "scale"), &scale, error) ||
        !node_integer(node_get(node, "offset"), INT32_MIN, INT32_MAX, &parameter->offset, error))
        return false;
    parameter->factor = llround(scale * 1000);
    if (parameter->factor == 0 || fabs(scale * 1000 - (double)parameter->factor) > 1e-6)
        return node_failure(node_get(node, "scale"), error,
                            "a parameter's \"scale\" must be a multiple of 0.001, so that a backup is exact");
    if (!parse_value(node_get(node, "simulated"), parameter, &parameter->simulated, error))
        return false;
    if (!range && parameter->access == PARAM_READ_ONLY)
        return true;
    if (!range || range->kind != NODE_LIST || range->count != 2)
        return node_failure(range ? range : node, error,
                            "%s needs a \"range\" such as [2.5, 3.8], or \"read_only\" with a reason",
                            node->key);
    return parse_value(&range->items[0], parameter, &parameter->least, error) &&
           parse_value(&range->items[1], parameter, &parameter->most, error) &&
           (parameter->least <= parameter->most ||
            node_failure(range, error, "\"range\" must have its least value first"));
}

static bool parse_boolean(const struct node *node, struct parameter *parameter, struct error *error)
{
    static const char *const number_keys[] = {NUMBER_KEYS};
    const struct node *simulated = node_get(node, "simulated");
    bool on = false;
    for (size_t i = 0; i < COUNT_OF(number_keys); i++)
        if (node_get(node, number_keys[i]))
            return node_failure(node, error, "%s is true or false, and takes no \"%s\"", node->key,
                                number_keys[i]);
    if (*param_unit(node->key))
        return node_failure(node, error, "%s ends in a unit, so it cannot be true or false", node->key);
    if (!node_boolean(simulated, &on, error))
        return false;
    parameter->kind = PARAM_BOOLEAN;
    parameter->source.is_signed = false;
    parameter->factor = parameter->most = 1;
    parameter->simulated = simulated ? on : NOT_SIMULATED;
    return true;
}

static bool share_bits(const struct source *one, const struct source *other)
{
    struct image image = {0};
    int64_t raw = 0;
    memset(image.known, true, sizeof image.known);
    image_put(&image, one, -1);
    return image_get(&image, other, &raw) && raw != 0;
}

static bool parse_parameter(struct map *map, const struct node *node, struct error *error)
{
    static const char *const keys[] = {TYPE_KEYS, NUMBER_KEYS, "function",  "byte", "bit",
                                       "width",   "boolean",   "read_only", "copy", "note",
                                       "custom",  "simulated", NULL};
    struct parameter *parameter = &map->changes.parameters[map->changes.parameter_count++];
    parameter->simulated = NOT_SIMULATED;
    if (!node_check_map(node, keys, error) || !parse_name(node, parameter, error) ||
        !node_require(node, "register", error) || !parse_access(node, parameter, error) ||
        !parse_unpolled(map, node, &parameter->source, error))
        return false;
    map->blocks[parameter->source.block].configures = true;

    for (const struct parameter *earlier = map->changes.parameters; earlier < parameter; earlier++)
        if (share_bits(&earlier->source, &parameter->source))
            return node_failure(node, error, "%s overlaps %s: check their registers and types",
                                parameter->name, earlier->name);
    bool boolean = parameter->source.width == 1;
    return node_boolean(node_get(node, "boolean"), &boolean, error) &&
           (boolean ? parse_boolean : parse_number)(node, parameter, error);
}

static bool parse_parameters(struct map *map, const struct node *node, struct error *error)
{
    if (!node)
        return true;
    if (node->kind != NODE_MAP || node->count > PARAMS_MAX)
        return node_failure(
            node, error, "\"parameters\" must be up to %d entries such as \"cell_overvoltage.trip_v: {...}\"",
            PARAMS_MAX);
    for (size_t i = 0; i < node->count; i++)
        if (!parse_parameter(map, &node->items[i], error))
            return false;
    return true;
}

static const char *parse_reference(const struct map *map, const struct node *node, struct error *error)
{
    char name[NAME_SIZE];
    if (!node_text(node, name, sizeof name, error))
        return NULL;
    const struct parameter *parameter = parameter_find(map, name);
    if (parameter)
        return parameter->name;
    struct near_miss miss = {.word = name};
    for (size_t i = 0; i < map->changes.parameter_count; i++)
        near_miss_offer(&miss, map->changes.parameters[i].name);
    node_error(node, error, "\"%s\" is not among the \"parameters\"%s", name, near_miss_hint(&miss));
    return NULL;
}

static bool parse_chain(struct map *map, const struct node *chain, struct error *error)
{
    size_t *count = &map->changes.param_ops.order_count;
    if (chain->kind != NODE_LIST || chain->count < 2)
        return node_failure(chain, error,
                            "each entry of \"order\" is a list of two or more names, lowest first");
    if (*count + chain->count - 1 > ORDERS_MAX)
        return node_failure(chain, error, "\"order\" takes at most %d pairs of neighbours", ORDERS_MAX);
    const char *lower = NULL;
    for (size_t i = 0; i < chain->count; i++) {
        const char *name = parse_reference(map, &chain->items[i], error);
        if (!name)
            return false;
        for (size_t earlier = 0; earlier < i; earlier++)
            if (strcmp(chain->items[earlier].text, name) == 0)
                return node_failure(&chain->items[i], error, "%s cannot be below itself", name);
        if (lower)
            map->changes.orders[(*count)++] = (struct param_order){lower, name, false};
        lower = name;
    }
    return true;
}

static bool parse_target(const struct map *map, const struct node *node, struct command *command,
                         struct error *error)
{
    const struct node *type = node_get(node, "type");
    int64_t address = 0;
    int choice;
    if (!node_require(node, "register", error) ||
        !node_integer(node_get(node, "register"), 0, UINT16_MAX, &address, error) ||
        !node_choice(type, (const char *const[]){"u16", "s16", "u32", "s32", NULL}, &choice, error) ||
        !parse_type(map, (struct description){node, NULL}, &command->source, error))
        return false;
    command->span = (struct span){FUNCTION_HOLDING_REGISTERS, (uint32_t)address, command->source.size / 2};
    if (span_part(map, command->span, command->span.count - 1, 1).start > UINT16_MAX)
        return node_failure(node, error, "\"%s\" runs past the last address, 65535", node->key);

    for (size_t i = 0; i < map->changes.parameter_count; i++) {
        const struct parameter *parameter = &map->changes.parameters[i];
        size_t offset;
        if (spans_collide(map, command->span, source_span(map, &parameter->source, &offset)))
            return node_failure(node, error, "\"%s\" would overwrite %s", node->key, parameter->name);
    }
    return true;
}

static bool parse_fixed(const struct node *node, const char *key, struct command *command, size_t index,
                        struct error *error)
{
    const struct node *value = node_require(node, key, error);
    return value && parse_raw(value, &command->source, &command->values[index], error);
}

static bool parse_switch(const struct map *map, const struct node *node, enum field_id field,
                         struct command *command, struct error *error)
{
    static const char *const keys[] = {TYPE_KEYS, "on_value", "off_value", NULL};
    if (!node || !node_check_map(node, keys, error) || !parse_target(map, node, command, error) ||
        !parse_fixed(node, "off_value", command, false, error) ||
        !parse_fixed(node, "on_value", command, true, error))
        return false;
    if (command->values[0] == command->values[1])
        return node_failure(node, error, "\"on_value\" and \"off_value\" must differ");
    return map->mappings[field].count > 0 ||
           node_failure(node, error, "this switch is confirmed by the field %s, which the map lacks",
                        field_of(field)->name);
}

static bool parse_switches(struct map *map, const struct node *node, struct error *error)
{
    struct command *switches = map->changes.switches;
    return !node || (node_check_map(node, (const char *const[]){"charge", "discharge", NULL}, error) &&
                     parse_switch(map, node_require(node, "charge", error), FIELD_CHARGE_ENABLED,
                                  &switches[SWITCH_CHARGE], error) &&
                     parse_switch(map, node_require(node, "discharge", error), FIELD_DISCHARGE_ENABLED,
                                  &switches[SWITCH_DISCHARGE], error));
}

static bool parse_shutdown(struct map *map, const struct node *node, struct error *error)
{
    static const char *const keys[] = {TYPE_KEYS, "value", "least_firmware", "note", NULL};
    struct changes *changes = &map->changes;
    const struct node *firmware = node_get(node, "least_firmware");
    if (firmware && map->texts[TEXT_FIRMWARE].size == 0)
        return node_failure(firmware, error, "\"least_firmware\" needs a \"firmware\" under \"identity\"");
    return !node ||
           (node_check_map(node, keys, error) && parse_target(map, node, &changes->shutdown, error) &&
            parse_fixed(node, "value", &changes->shutdown, 0, error) &&
            node_integer(firmware, 1, INT32_MAX, &changes->least_firmware, error) &&
            parse_note(node_get(node, "note"), changes->caveat, error));
}

bool parse_changes(struct map *map, const struct node *root, struct error *error)
{
    const struct node *order = node_get(root, "order");
    if (!parse_parameters(map, node_get(root, "parameters"), error) || !node_check_list(order, error))
        return false;
    for (size_t i = 0; order && i < order->count; i++)
        if (!parse_chain(map, &order->items[i], error))
            return false;
    return parse_switches(map, node_get(root, "switches"), error) &&
           parse_shutdown(map, node_get(root, "shutdown"), error);
}
