#include "protocols/drivers.h"

#include "lib/base/files.h"
#include "lib/base/text.h"
#include "protocols/ascii/pace.h"
#include "protocols/ascii/pylontech.h"
#include "protocols/ascii/seplos.h"
#include "protocols/daly/daly.h"
#include "protocols/jbd/jbd.h"
#include "protocols/map/map.h"

#include <stdlib.h>
#include <strings.h>

static const struct driver *const drivers[] = {
    &jbd_driver,    &jbd_can_driver, &jbd_up_driver,   &pace_driver, &pylontech_driver,
    &seplos_driver, &daly_driver,    &daly_can_driver, NULL /* the shipped maps follow */
};

char **driver_names(void)
{
    char **maps = file_shipped_names("maps");
    size_t map_count = 0, count = 0;
    while (maps[map_count])
        map_count++;
    char **names = xcalloc(COUNT_OF(drivers) + map_count, sizeof *names);
    for (; drivers[count]; count++)
        names[count] = xstrdup(drivers[count]->name);
    for (size_t i = 0; i < map_count; i++)
        names[count++] = maps[i];
    free(maps);
    return names;
}

static const struct driver *load_shipped_map(const char *name, struct error *error)
{
    char *relative = xasprintf("maps/%s.yaml", name), *path = file_shipped(relative);
    const struct driver *driver = map_driver_load(path, error);
    free(path);
    free(relative);
    return driver;
}

static void explain_unknown(const char *name, char **names, struct error *error)
{
    /* Owners of these boards will look for them here. */
    if (strncasecmp(name, "ginkgo", 6) == 0 || strncasecmp(name, "mingtang", 8) == 0) {
        error_set(
            error, ERROR_INVALID,
            "there is no protocol \"%s\", because that maker's is not public: \"bmsctl scan\" tells whether "
            "the board speaks one that we know, and docs/maps.md how to describe it from the maker's sheet",
            name);
        return;
    }
    struct near_miss miss = {.word = name};
    char known[384] = "";
    for (char **candidate = names; *candidate; candidate++) {
        near_miss_offer(&miss, *candidate);
        text_append(known, sizeof known, "%s%s", *known ? ", " : ": the protocols are ", *candidate);
    }
    error_set(error, ERROR_INVALID, "unknown protocol \"%s\"%s", name,
              miss.best ? near_miss_hint(&miss) : known);
}

const struct driver *driver_find(const char *name, const char *map, struct error *error)
{
    if (map)
        return map_driver_load(map, error);
    for (const struct driver *const *driver = drivers; *driver; driver++)
        if (strcasecmp((*driver)->name, name) == 0)
            return *driver;

    char **names = driver_names(), **match = names;
    while (*match && strcasecmp(*match, name) != 0)
        match++;
    const struct driver *driver = NULL;
    if (*match)
        driver = load_shipped_map(*match, error);
    else
        explain_unknown(name, names, error);
    names_free(names);
    return driver;
}
