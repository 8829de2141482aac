#include "protocols/map/map.h"

#include "lib/base/files.h"
#include "protocols/map/broadcast.h"
#include "protocols/map/registers.h"
#include "protocols/map/writes.h"

#include <stdlib.h>
#include <string.h>

struct loaded {
    struct loaded *next;
    char *path;
    struct bytes content;
    struct map map;
};

bool map_build(const char *path, struct bytes content, struct map *map, struct error *error)
{
    struct node *root = node_parse(path, content, error);
    if (!root)
        return false;
    bool parsed = map_parse(root, map, error);
    node_free(root);
    if (!parsed)
        return false;

    map->driver.data = map;
    writes_attach(map);
    if (!map->driver.can)
        return registers_attach(&map->driver, error);
    broadcast_attach(&map->driver);
    return true;
}

const struct driver *map_driver_load(const char *path, struct error *error)
{
    static struct loaded *all;

    size_t size;
    char *text = file_read(path, YAML_SIZE_MAX, &size, error);
    if (!text)
        return NULL;
    struct bytes content = {(const uint8_t *)text, size};
    for (const struct loaded *known = all; known; known = known->next) {
        if (strcmp(known->path, path) == 0 && bytes_equal(known->content, content)) {
            free(text);
            return &known->map.driver;
        }
    }

    struct loaded *loaded = xcalloc(1, sizeof *loaded);
    if (!map_build(path, content, &loaded->map, error)) {
        free(loaded);
        free(text);
        return NULL;
    }
    loaded->path = xstrdup(path);
    loaded->content = content;
    loaded->next = all;
    all = loaded;
    return &loaded->map.driver;
}
