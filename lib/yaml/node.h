/*
 * Every YAML file that users write is read through this: configuration, profiles, maps, cabinets. It decodes
 * the file as people really save it, enforces the limits, and words each error as "file:line: cause".
 * All failures are ERROR_INVALID.
 */
#pragma once

#include "lib/base/bytes.h"
#include "lib/base/error.h"

#define YAML_SIZE_MAX ((size_t)1024 * 1024)
#define YAML_DEPTH_MAX 32
/* How much the aliases of a file may add to it, if they were written out. */
#define YAML_EXPANSION_MAX ((size_t)8 * 1024 * 1024)

enum node_kind {
    NODE_NULL,
    NODE_SCALAR,
    NODE_LIST,
    NODE_MAP, /* its keys are scalars, and each stands once */
};

struct node {
    enum node_kind kind;
    const char *file;
    unsigned line;
    const char
        *key; /* under which it stands in a map; for an item of a list, the list's key; "" for the root */
    const char *text;   /* of a scalar; never NULL */
    size_t count;       /* of a list's items or a map's values */
    struct node *items; /* an alias shares these with its anchor: do not change them */
};

/* The root of the file's one document. It owns all nodes and texts below it. */
MUST_CHECK struct node *node_load(const char *path, struct error *error);
MUST_CHECK struct node *node_parse(const char *file_name, struct bytes content, struct error *error);
void node_free(struct node *root);

/* Always false: `return node_failure(node, error, "...")` gives "file:line: ...". */
#define node_failure(...) (node_error(__VA_ARGS__), error_false())
void node_error(const struct node *node, struct error *error, const char *format, ...) PRINTF_LIKE(3, 4);
/* Puts the node's place in front of an error from elsewhere. Always false. */
bool node_locate(const struct node *node, struct error *error);
/* Always false: `"port" is "x"; it must be ` and then what the format says. */
bool node_mismatch(const struct node *node, struct error *error, const char *format, ...) PRINTF_LIKE(3, 4);

/*
 * Checks the optional `version` key.
 * Call it before node_check_map(): a newer file has keys that we do not know.
 */
MUST_CHECK bool node_check_version(const struct node *root, int newest, struct error *error);
/* Checks that it is a map (or empty) with only these keys, NULL-terminated, and suggests the near miss. */
MUST_CHECK bool node_check_map(const struct node *node, const char *const keys[], struct error *error);
/* Checks that it is a list (or empty). */
MUST_CHECK bool node_check_list(const struct node *node, struct error *error);

/* The value under `key`; NULL if it is absent, or if `map` is NULL or no map. */
const struct node *node_get(const struct node *map, const char *key);
/* The same, but absence is an error. */
MUST_CHECK const struct node *node_require(const struct node *map, const char *key, struct error *error);
/* Finds the value of whichever of these keys (NULL-terminated) the map has, or NULL. Two are an error. */
MUST_CHECK bool node_one_of(const struct node *map, const char *const keys[], const struct node **found,
                            struct error *error);

/* For a key that takes one value or a list of them: anything but a list is its own one item. */
size_t node_item_count(const struct node *node);
const struct node *node_item(const struct node *node, size_t index);

/*
 * Readers of one value. Given NULL they succeed and leave the result alone, so an optional key reads
 * `node_integer(node_get(map, "port"), 1, 65535, &port, error)` with the default already in `port`.
 * The checks above accept NULL too. A key with no value is an error, never a 0.
 */
MUST_CHECK bool node_text(const struct node *node, char *text, size_t size, struct error *error);
/* Held to NAME_RULE. */
MUST_CHECK bool node_name(const struct node *node, char name[NAME_SIZE], struct error *error);
/* A relative path is taken from the file's own folder. */
MUST_CHECK bool node_path(const struct node *node, char path[PATH_SIZE], struct error *error);
/* true, yes, on and their opposites, in any case. */
MUST_CHECK bool node_boolean(const struct node *node, bool *value, struct error *error);
MUST_CHECK bool node_integer(const struct node *node, int64_t least, int64_t most, int64_t *value,
                             struct error *error);
/* A decimal number, as thousandths; so are the bounds. */
MUST_CHECK bool node_milli(const struct node *node, int64_t least, int64_t most, int64_t *milli,
                           struct error *error);
MUST_CHECK bool node_duration(const struct node *node, int64_t least_ms, int64_t most_ms, int64_t *ms,
                              struct error *error);
/* The index of one of the words, NULL-terminated, in any case. */
MUST_CHECK bool node_choice(const struct node *node, const char *const words[], int *index,
                            struct error *error);
