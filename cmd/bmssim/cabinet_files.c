#include "cmd/bmssim/cabinet_files.h"

#include "lib/base/files.h"
#include "lib/base/json.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

static char *shipped_cabinet(const char *name)
{
    char *relative = xasprintf("cabinets/%s.yaml", name);
    char *path = file_shipped(relative);
    free(relative);
    return path;
}

struct node *cabinet_file_load(const char *path, struct error *error)
{
    if (strchr(path, '/') || strchr(path, '.'))
        return node_load(path, error);
    char *shipped = shipped_cabinet(path);
    struct node *root = node_load(access(shipped, F_OK) == 0 ? shipped : path, error);
    free(shipped);
    return root;
}

static bool print_cabinet(const char *name, bool json, struct error *error)
{
    char *path = shipped_cabinet(name);
    size_t size = 0;
    char *text = file_read(path, YAML_SIZE_MAX, &size, error);
    free(path);
    if (!text)
        return false;
    text[text[0] == '#' ? strcspn(text, "\n") : 0] = '\0';
    char *end = strstr(text, ". ");
    if (end)
        end[1] = '\0';
    const char *summary = text + strspn(text, "# ");
    json_t *object = json_pack("{s:o, s:o}", "name", json_text(name), "summary", json_text(summary));
    char *line = json ? json_line(object) : xasprintf("%-22s %s", name, summary);
    puts(line);
    free(line);
    json_decref(object);
    free(text);
    return true;
}

bool cabinet_files_print(bool json, struct error *error)
{
    char **names = file_shipped_names("cabinets");
    bool ok = true;
    for (size_t i = 0; ok && names[i]; i++)
        ok = print_cabinet(names[i], json, error);
    names_free(names);
    return ok;
}
