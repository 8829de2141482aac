#include "lib/config/storage.h"

#include "lib/base/number.h"
#include "lib/base/text.h"

#include <string.h>
#include <strings.h>

#define SIZE_LEAST MEBIBYTE
#define SIZE_MOST (MEBIBYTE * 512 * 1024)
#define KEEP_MOST_MS (36500 * MS_PER_DAY)

static bool size_parse(const char *text, int64_t *bytes)
{
    static const struct {
        const char *name;
        int64_t bytes;
    } units[] = {
        {"kB", 1000},           {"KiB", 1024},   {"K", 1024},        {"MB", 1000000},
        {"MiB", MEBIBYTE},      {"M", MEBIBYTE}, {"GB", 1000000000}, {"GiB", 1024 * MEBIBYTE},
        {"G", 1024 * MEBIBYTE},
    };
    int64_t milli = 0;
    const char *unit = milli_parse_before_unit(text, &milli);
    for (size_t i = 0; unit && i < COUNT_OF(units); i++) {
        if (strcasecmp(unit, units[i].name) == 0 && !__builtin_mul_overflow(milli, units[i].bytes, bytes)) {
            *bytes /= 1000;
            return true;
        }
    }
    return false;
}

static bool read_size(const struct node *node, int64_t *bytes, struct error *error)
{
    char text[NAME_SIZE];
    if (!node)
        return true;
    if (!node_text(node, text, sizeof text, error))
        return false;
    if (!size_parse(text, bytes) || *bytes < SIZE_LEAST || *bytes > SIZE_MOST)
        return node_mismatch(node, error, "a size with its unit, from 1MiB to 512GiB");
    return true;
}

bool storage_config_read(const struct node *node, struct store_settings *settings, struct error *error)
{
    const struct {
        const char *key;
        int64_t least_ms, most_ms, *ms;
    } durations[] = {
        {"history_interval", 0, MS_PER_DAY, &settings->history_interval_ms},
        {"history_keep", MS_PER_S, KEEP_MOST_MS, &settings->history_keep_ms},
        {"summary_interval", MS_PER_S, MS_PER_DAY, &settings->summary_interval_ms},
        {"summary_keep", MS_PER_S, KEEP_MOST_MS, &settings->summary_keep_ms},
        {"flight_recorder", 0, 600 * MS_PER_S, &settings->flight_recorder_ms},
        {"event_keep", MS_PER_S, KEEP_MOST_MS, &settings->event_keep_ms},
        {"position_keep", MS_PER_S, KEEP_MOST_MS, &settings->position_keep_ms},
    };
    const char *keys[COUNT_OF(durations) + 3] = {"max_size", "backlog_rate"};
    for (size_t i = 0; i < COUNT_OF(durations); i++)
        keys[i + 2] = durations[i].key;

    *settings = STORE_DEFAULTS;
    if (!node_check_map(node, keys, error) ||
        !read_size(node_get(node, "max_size"), &settings->max_bytes, error) ||
        !node_integer(node_get(node, "backlog_rate"), 1, 100000, &settings->backlog_per_s, error))
        return false;
    for (size_t i = 0; i < COUNT_OF(durations); i++)
        if (!node_duration(node_get(node, durations[i].key), durations[i].least_ms, durations[i].most_ms,
                           durations[i].ms, error))
            return false;
    return true;
}
