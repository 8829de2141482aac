/* What can be set on a pack, under the same keys in a cabinet file, after --set and in the set command. */
#include "cmd/bmssim/pack.h"

#include "lib/base/number.h"
#include "lib/base/text.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

#define PINNED_MOST INT64_C(2000000000)
#define WAKING_CURRENT_A 1.0
#define MEMBER(name) offsetof(struct pack, name)

struct setting {
    const char *key;
    bool (*apply)(struct pack *pack, const struct setting *setting, const struct node *node,
                  struct error *error);
    size_t offset;       /* of the member that it sets */
    int64_t least, most; /* thousandths */
};

static void *member_of(struct pack *pack, const struct setting *setting)
{
    return (char *)pack + setting->offset;
}

static bool set_real(struct pack *pack, const struct setting *setting, const struct node *node,
                     struct error *error)
{
    int64_t milli = 0;
    if (!node_milli(node, setting->least, setting->most, &milli, error))
        return false;
    *(double *)member_of(pack, setting) = (double)milli / 1000;
    return true;
}

static bool set_charge(struct pack *pack, const struct setting *setting, const struct node *node,
                       struct error *error)
{
    int64_t milli = 0;
    if (!node_milli(node, setting->least, setting->most, &milli, error))
        return false;
    cells_set_charge(&pack->cells, (double)milli / 100000);
    return true;
}

static bool set_boolean(struct pack *pack, const struct setting *setting, const struct node *node,
                        struct error *error)
{
    return node_boolean(node, member_of(pack, setting), error);
}

static bool set_awake(struct pack *pack, UNUSED const struct setting *setting, const struct node *node,
                      struct error *error)
{
    bool awake = true;
    if (!node_boolean(node, &awake, error))
        return false;
    pack->board.powered_down = !awake;
    return true;
}

static bool set_text(struct pack *pack, const struct setting *setting, const struct node *node,
                     struct error *error)
{
    return node_text(node, member_of(pack, setting), NAME_SIZE, error);
}

static bool add_flag(struct conditions *set, const char *name, const struct node *node, struct error *error)
{
    const char *kept = condition_intern(name);
    if (!kept)
        return node_failure(node, error, "\"%s\" is not the name of a flag, such as short_circuit", name);
    conditions_add(set, kept);
    return true;
}

/* "a,b" or "none". */
static bool add_flags(struct conditions *set, const struct node *node, struct error *error)
{
    char text[CONDITIONS_MAX * NAME_SIZE];
    if (!node_text(node, text, sizeof text, error))
        return false;
    char *rest = NULL;
    for (const char *name = strtok_r(text, ", ", &rest); name; name = strtok_r(NULL, ", ", &rest)) {
        if (strcasecmp(name, "none") != 0 && !add_flag(set, name, node, error))
            return false;
    }
    return true;
}

static bool set_flags(struct pack *pack, const struct setting *setting, const struct node *node,
                      struct error *error)
{
    struct conditions *set = member_of(pack, setting);
    *set = (struct conditions){0};
    for (size_t i = 0; i < node_item_count(node); i++) {
        if (!add_flags(set, node_item(node, i), error))
            return false;
    }
    return true;
}

static const struct setting settings[] = {
    {"current_a", set_real, MEMBER(cells.demand_a), -5000000, 5000000},
    {"soc_percent", set_charge, 0, 0, 100000},
    {"capacity_ah", set_real, MEMBER(cells.capacity_ah), 1000, 5000000},
    {"ambient_temperature_c", set_real, MEMBER(cells.ambient_c), -50000, 120000},
    {"charger_v", set_real, MEMBER(cells.charger_v), 0, 200000},
    {"cycling", set_boolean, MEMBER(cells.cycling), 0, 0},
    {"sensor_noise", set_boolean, MEMBER(cells.noisy), 0, 0},
    {"protects", set_boolean, MEMBER(protects), 0, 0},
    {"awake", set_awake, 0, 0, 0},
    {"protections", set_flags, MEMBER(pins.protections), 0, 0},
    {"warnings", set_flags, MEMBER(pins.warnings), 0, 0},
    {"model", set_text, MEMBER(board.identity.model), 0, 0},
    {"serial_number", set_text, MEMBER(board.identity.serial), 0, 0},
    {"firmware", set_text, MEMBER(board.identity.firmware), 0, 0},
    {"manufacturer", set_text, MEMBER(board.identity.manufacturer), 0, 0},
};

static bool is_auto(const struct node *node)
{
    return node->kind == NODE_SCALAR && strcasecmp(node->text, "auto") == 0;
}

static bool can_be_pinned(const struct field *field)
{
    bool single = field->kind == KIND_QUANTITY || field->kind == KIND_COUNT || field->kind == KIND_BOOLEAN;
    return single && field->id < FIELD_POWER;
}

static bool pin_field(struct pins *pins, const struct field *field, const struct node *node,
                      struct error *error)
{
    uint64_t bit = UINT64_C(1) << field->id;
    if (is_auto(node)) {
        pins->fields &= ~bit;
        return true;
    }
    pins->fields |= bit;
    int64_t *value = &pins->value[field->id];
    if (field->kind == KIND_QUANTITY)
        return node_milli(node, -PINNED_MOST, PINNED_MOST, value, error);
    if (field->kind == KIND_COUNT)
        return node_integer(node, 0, PINNED_MOST, value, error);
    bool on = false;
    if (!node_boolean(node, &on, error))
        return false;
    *value = on;
    return true;
}

/* The 7 of "cell_7_v", or -1 if the key has another form. */
static int64_t element_number(const char *key, const char *prefix, const char *suffix)
{
    if (!text_starts_with(key, prefix))
        return -1;
    const char *digits = key + strlen(prefix);
    char *end = NULL;
    long number = strtol(digits, &end, 10);
    return end > digits && strcmp(end, suffix) == 0 ? number : -1;
}

static bool pin_element(int32_t pinned[CELLS_MAX], int64_t number, size_t count, const struct node *node,
                        struct error *error)
{
    if (number < 1 || number > (int64_t)count)
        return node_failure(node, error, "there is no %s: the pack has %zu, numbered from 1", node->key,
                            count);
    int64_t milli = ELEMENT_UNKNOWN;
    if (!is_auto(node) && !node_milli(node, -1000000, 1000000, &milli, error))
        return false;
    pinned[number - 1] = (int32_t)milli;
    return true;
}

static bool apply(struct pack *pack, const struct node *node, const char *const other_keys[],
                  struct error *error)
{
    struct near_miss miss = {.word = node->key};
    for (const char *const *key = other_keys; *key; key++) {
        if (strcmp(*key, node->key) == 0)
            return true;
        near_miss_offer(&miss, *key);
    }
    for (size_t i = 0; i < COUNT_OF(settings); i++) {
        if (strcmp(settings[i].key, node->key) == 0)
            return settings[i].apply(pack, &settings[i], node, error);
        near_miss_offer(&miss, settings[i].key);
    }
    for (enum field_id id = 0; id < FIELD_COUNT; id++) {
        const struct field *field = field_of(id);
        if (!can_be_pinned(field))
            continue;
        if (strcmp(field->name, node->key) == 0)
            return pin_field(&pack->pins, field, node, error);
        near_miss_offer(&miss, field->name);
    }

    int64_t cell = element_number(node->key, "cell_", "_v");
    if (cell >= 0)
        return pin_element(pack->pins.cells_mv, cell, pack->cells.count, node, error);
    int64_t probe = element_number(node->key, "probe_", "_c");
    if (probe >= 0)
        return pin_element(pack->pins.probes_mc, probe, pack->cells.probe_count, node, error);
    return node_failure(node, error, "unknown key \"%s\"%s", node->key, near_miss_hint(&miss));
}

static void wake(struct pack *pack)
{
    struct identity identity = pack->board.identity;
    sim_pack_power_on(&pack->board);
    pack->board.identity = identity;
}

bool pack_set(struct pack *pack, const struct node *map, const char *const other_keys[], struct error *error)
{
    struct pack changed = *pack;
    for (size_t i = 0; i < map->count; i++) {
        if (!apply(&changed, &map->items[i], other_keys, error))
            return false;
    }
    /* A charger wakes a board by being connected, so one that was there at the shutdown does not. */
    if (node_get(map, "current_a") && !node_get(map, "awake") && changed.cells.demand_a > WAKING_CURRENT_A)
        changed.board.powered_down = false;
    bool woken = pack->board.powered_down && !changed.board.powered_down;
    *pack = changed;
    if (woken)
        wake(pack);
    pack_advance(pack, pack->time_us);
    return true;
}
