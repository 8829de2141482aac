/* A map's "protections" and "warnings": bits, codes and coils, each with the names that it raises. */
#include "lib/base/text.h"
#include "protocols/map/image.h"
#include "protocols/map/parse.h"

#include <string.h>

struct flag_parser {
    struct map *map;
    const struct node *own;
    struct flag flag; /* all but the name */
};

/*
 * A name must be ours or declared, because a misspelt one would raise an alarm that nobody is watching for.
 */
static bool parse_condition(const struct node *node, const struct node *own, const char **condition,
                            struct error *error)
{
    char name[NAME_SIZE];
    if (!node_name(node, name, error))
        return false;

    struct near_miss miss = {.word = name};
    bool listed = false;
    for (const char *const *known = condition_names; *known; known++) {
        listed = listed || strcmp(*known, name) == 0;
        near_miss_offer(&miss, *known);
    }
    for (size_t i = 0; i < items_count(own); i++) {
        listed = listed || strcmp(items_at(own, i)->text, name) == 0;
        near_miss_offer(&miss, items_at(own, i)->text);
    }
    if (!listed)
        return node_failure(node, error,
                            "unknown condition \"%s\"%s; list a name of your own under \"own_conditions\"",
                            name, near_miss_hint(&miss));
    *condition = condition_intern(name);
    return *condition || node_failure(node, error, "too many different condition names are in use");
}

static bool add_flags(struct flag_parser *parser, const struct node *names, struct error *error)
{
    struct map *map = parser->map;
    for (size_t i = 0; i < items_count(names); i++) {
        if (map->flag_count == FLAGS_MAX)
            return node_failure(names, error, "a map can have at most %d flags", FLAGS_MAX);
        if (!parse_condition(items_at(names, i), parser->own, &parser->flag.name, error))
            return false;
        map->flags[map->flag_count++] = parser->flag;
    }
    return true;
}

/* The key of an entry as a value, so that it is read and blamed like any other. */
static struct node key_of(const struct node *table, const struct node *entry)
{
    return (struct node){
        .kind = NODE_SCALAR, .file = entry->file, .line = entry->line, .key = table->key, .text = entry->key};
}

static bool parse_coils(struct flag_parser *parser, const struct node *group, const struct node *table,
                        struct error *error)
{
    if (!node_check_map(group, (const char *const[]){"coils", "function", "equals", NULL}, error) ||
        !node_integer(node_get(group, "equals"), 0, 1, &parser->flag.equals, error))
        return false;
    if (parser->map->driver.can)
        return node_failure(table, error, "\"coils\" does not belong here: this map describes CAN frames");
    for (const struct node *entry = table->items; entry < table->items + table->count; entry++) {
        struct node address = key_of(table, entry);
        if (!parse_coil(parser->map, (struct description){group, NULL}, &address, &parser->flag.source,
                        error) ||
            !add_flags(parser, entry, error))
            return false;
    }
    return true;
}

static bool parse_bits(struct flag_parser *parser, const struct node *group, const struct node *table,
                       struct error *error)
{
    struct source word;
    int64_t width = 1;
    if (!node_check_map(group, (const char *const[]){SOURCE_KEYS, "bits", "width", "equals", NULL}, error) ||
        !parse_source(parser->map, (struct description){group, NULL}, 0, &word, error) ||
        !node_integer(node_get(group, "width"), 1, 8, &width, error) ||
        !node_integer(node_get(group, "equals"), 0, (INT64_C(1) << width) - 1, &parser->flag.equals, error))
        return false;
    for (const struct node *entry = table->items; entry < table->items + table->count; entry++) {
        struct node bit_node = key_of(table, entry);
        int64_t bit = 0;
        parser->flag.source = word;
        if (!node_integer(&bit_node, 0, 31, &bit, error) ||
            !source_narrow(&parser->flag.source, bit, width, entry, error) ||
            !add_flags(parser, entry, error))
            return false;
    }
    return true;
}

static bool parse_codes(struct flag_parser *parser, const struct node *group, const struct node *table,
                        struct error *error)
{
    struct source *source = &parser->flag.source;
    if (!node_check_map(group, (const char *const[]){SOURCE_KEYS, "codes", NULL}, error) ||
        !parse_source(parser->map, (struct description){group, NULL}, 0, source, error))
        return false;
    for (const struct node *entry = table->items; entry < table->items + table->count; entry++) {
        struct node code = key_of(table, entry);
        if (!node_integer(&code, source_least(source), source_most(source), &parser->flag.equals, error) ||
            !add_flags(parser, entry, error))
            return false;
    }
    return true;
}

static bool parse_group(struct flag_parser *parser, const struct node *group, struct error *error)
{
    static const struct {
        const char *key;
        bool (*parse)(struct flag_parser *, const struct node *, const struct node *, struct error *);
    } forms[] = {{"bits", parse_bits}, {"codes", parse_codes}, {"coils", parse_coils}};

    if (!node_check_map(group,
                        (const char *const[]){SOURCE_KEYS, "bits", "codes", "coils", "width", "equals", NULL},
                        error))
        return false;
    parser->flag.equals = EQUALS_NOT_ZERO;
    for (size_t i = 0; i < COUNT_OF(forms); i++) {
        const struct node *table = node_get(group, forms[i].key);
        if (table && (table->kind != NODE_MAP || table->count == 0))
            return node_failure(table, error, "\"%s\" must pair numbers with conditions, such as {0: %s}",
                                table->key, CELL_OVERVOLTAGE);
        if (table)
            return forms[i].parse(parser, group, table, error);
    }
    return node_failure(group, error, "each entry of \"%s\" needs \"bits\", \"codes\" or \"coils\"",
                        group->key);
}

bool parse_flags(struct map *map, enum field_id field, const struct node *node, const struct node *own,
                 struct error *error)
{
    char name[NAME_SIZE];
    for (size_t i = 0; i < items_count(own); i++)
        if (!node_name(items_at(own, i), name, error))
            return false;

    struct flag_parser parser = {.map = map, .own = own, .flag.field = field};
    for (size_t i = 0; i < items_count(node); i++)
        if (!parse_group(&parser, items_at(node, i), error))
            return false;
    return true;
}
