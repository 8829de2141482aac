#include "lib/param/file.h"

#include "lib/base/text.h"
#include "lib/param/safety.h"
#include "lib/param/value.h"
#include "lib/param/vocabulary.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static const char *const keys[] = {"version",   "pack",  "gateway",    "time", "protocol",
                                   "chemistry", "cells", "parameters", NULL};

static void print_entry(FILE *out, const char *indent, const char *key, const json_t *value)
{
    char text[PARAM_TEXT_SIZE];
    /* A JSON string is a YAML string too, and its quotes keep a board's text from being anything else. */
    char *quoted = json_is_string(value) ? json_line(value) : NULL;

    fprintf(out, "%s%s: %s", indent, key, quoted ? quoted : param_json_text(value, text));
    free(quoted);
}

static const char *remark_on(const char *name, const json_t *details)
{
    const char *access = json_get_text(details, "access", "");
    struct param_term term;

    if (strcmp(access, "own") == 0 || (param_term_find(name, &term) && term.own))
        return " # never copied";
    return strcmp(access, "read_only") == 0 ? " # read-only" : "";
}

char *param_file_format(const json_t *listing)
{
    char *text = NULL;
    size_t size;
    FILE *out = open_memstream(&text, &size);
    const char *name;
    json_t *value;

    if (!out)
        abort(); /* out of memory, as in xcalloc() */
    fprintf(out, "# A board's parameters, for `bmsctl param diff` and `apply`. Lines may be left out.\n");
    fprintf(out, "version: %d\n", PARAM_FILE_VERSION);
    for (const char *const *key = keys; *key; key++) {
        value = json_object_get(listing, *key);
        if (json_is_string(value) || json_is_number(value)) {
            print_entry(out, "", *key, value);
            fputc('\n', out);
        }
    }
    fputs("parameters:\n", out);
    json_t *parameters = json_object_get(listing, "parameters");
    json_object_foreach (parameters, name, value) {
        if (!name_is_valid(name))
            continue;
        print_entry(out, "  ", name, value);
        fprintf(out, "%s\n", remark_on(name, json_object_get(json_object_get(listing, "details"), name)));
    }
    if (fclose(out) != 0)
        abort();
    return text;
}

/* Only the board knows whether a name without a unit is a count, a switch or a text. */
static json_t *read_value(const struct node *node, const char *name, struct error *error)
{
    char text[PARAM_TEXT_SIZE] = "";
    int64_t milli;

    if (*param_unit(name)) {
        const int64_t most = INT64_C(1000000000000);
        return node_milli(node, -most, most, &milli, error) ? json_milli(milli) : NULL;
    }
    bool empty = node->kind == NODE_SCALAR && !*node->text;
    return empty || node_text(node, text, sizeof text, error) ? json_string(text) : NULL;
}

static bool add_value(json_t *values, const struct node *node, const char *name, struct error *error)
{
    if (!name_is_valid(name))
        return node_failure(node, error, "\"%s\" is no parameter's name; `bmsctl param list` shows them",
                            name);
    if (json_object_get(values, name))
        return node_failure(node, error, "%s is given twice", name);
    if (json_object_size(values) == PARAM_VALUES_MAX)
        return node_failure(node, error, "a file may have at most %d parameters", PARAM_VALUES_MAX);
    json_t *value = read_value(node, name, error);
    if (!value)
        return false;

    const char *slash = strrchr(node->file, '/');
    char place[NAME_SIZE * 2];
    snprintf(place, sizeof place, "%.100s:%u", slash ? slash + 1 : node->file, node->line);
    json_object_set_new(values, name, json_pack("{soso}", "value", value, "place", json_text(place)));
    return true;
}

/* `balance: {start_v: 3.4}` is another way to write `balance.start_v: 3.4`. */
static bool add_group(json_t *values, const struct node *group, struct error *error)
{
    for (size_t i = 0; i < group->count; i++) {
        char name[NAME_SIZE * 2];
        snprintf(name, sizeof name, "%s.%s", group->key, group->items[i].key);
        if (!add_value(values, &group->items[i], name, error))
            return false;
    }
    return true;
}

static bool read_values(const struct node *root, json_t *values, struct error *error)
{
    const struct node *map = node_require(root, "parameters", error);

    if (!map)
        return false;
    if (map->kind != NODE_MAP || map->count == 0)
        return node_failure(map, error,
                            "\"parameters\" needs indented lines such as \"cell_overvoltage.trip_v: 3.65\"");
    for (size_t i = 0; i < map->count; i++) {
        const struct node *item = &map->items[i];
        bool group = item->kind == NODE_MAP && item->count > 0;
        if (!(group ? add_group(values, item, error) : add_value(values, item, item->key, error)))
            return false;
    }
    return true;
}

static bool read_origin(const struct node *root, json_t *from, struct error *error)
{
    const struct node *chemistry = node_get(root, "chemistry");
    char protocol[PATH_SIZE] = "";
    int64_t cells = 0;

    if (chemistry && param_chemistry_from_name(chemistry->text) == CHEMISTRY_UNSTATED)
        return node_mismatch(chemistry, error, PARAM_CHEMISTRIES);
    if (!node_text(node_get(root, "protocol"), protocol, sizeof protocol, error) ||
        !node_integer(node_get(root, "cells"), 1, CELLS_MAX, &cells, error))
        return false;
    if (chemistry)
        json_object_set_new(from, "chemistry", json_string(chemistry->text));
    if (*protocol)
        json_object_set_new(from, "protocol", json_text(protocol));
    if (cells) {
        json_object_set_new(from, "cells_min", json_integer(cells));
        json_object_set_new(from, "cells_max", json_integer(cells));
    }
    return true;
}

json_t *param_file_load(const char *path, struct error *error)
{
    struct node *root = node_load(path, error);
    if (!root)
        return NULL;

    json_t *values = json_object(), *from = json_object();
    json_t *request = json_pack("{soso}", "values", values, "from", from);
    if (!node_check_version(root, PARAM_FILE_VERSION, error) || !node_check_map(root, keys, error) ||
        !read_origin(root, from, error) || !read_values(root, values, error)) {
        json_decref(request);
        request = NULL;
    }
    node_free(root);
    return request;
}
