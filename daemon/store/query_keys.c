#include "daemon/store/query_keys.h"

#include "lib/base/number.h"
#include "lib/base/text.h"

#include <stdio.h>
#include <string.h>

#define LIMIT_DEFAULT 500
#define LIMIT_MAX 1000
#define POINTS_MAX 10000
#define FIELDS_MAX 256

/* NULL for a null too. */
static const json_t *given(const json_t *body, const char *key)
{
    const json_t *value = json_object_get(body, key);
    return json_is_null(value) ? NULL : value;
}

static bool read_time(const json_t *body, const char *key, int64_t *time_ms, struct error *error)
{
    return !given(body, key) || time_parse(json_get_text(body, key, ""), time_ms) ||
           failure(error, ERROR_INVALID, "\"%s\" must be a time such as 2026-03-01T12:00:00Z", key);
}

static bool read_count(const json_t *body, const char *key, int most, int64_t *count, struct error *error)
{
    if (!given(body, key))
        return true;
    *count = json_integer_value(given(body, key));
    return (*count >= 1 && *count <= most) ||
           failure(error, ERROR_INVALID, "\"%s\" must be a whole number from 1 to %d", key, most);
}

static bool read_subjects(const json_t *body, struct query *query, struct error *error)
{
    if (given(body, "pack") && given(body, "bank"))
        return failure(error, ERROR_INVALID, "give \"pack\" or \"bank\", not both");
    const char *kind = given(body, "bank") ? "bank" : "pack";
    if (!given(body, kind))
        return true;
    const char *glob = json_string_value(given(body, kind));
    if (!glob || strlen(glob) >= 2 * NAME_SIZE)
        return failure(error, ERROR_INVALID, "\"%s\" must be a name or a glob, of under %d characters", kind,
                       2 * NAME_SIZE);
    if (query->source == QUERY_EVENTS && given(body, "pack"))
        text_copy(query->members, sizeof query->members, glob);
    snprintf(query->subjects, sizeof query->subjects, "%s/%s", kind, glob);
    return true;
}

static bool read_range(const json_t *body, struct query *query, struct error *error)
{
    int64_t limit = LIMIT_DEFAULT;
    query->until_ms = INT64_MAX;
    if (!read_time(body, "since", &query->since_ms, error) ||
        !read_time(body, "until", &query->until_ms, error) ||
        !read_count(body, "limit", LIMIT_MAX, &limit, error))
        return false;
    query->newest_first = json_is_true(given(body, "newest_first"));
    if (given(body, "newest_first") &&
        (!json_is_boolean(given(body, "newest_first")) || query->source == QUERY_HISTORY))
        return failure(error, ERROR_INVALID,
                       "\"newest_first\" must be true or false, and is not for history");
    query->limit = (size_t)limit;
    const char *cursor = json_get_text(body, "cursor", "");
    if (given(body, "cursor") && (!integer_parse(cursor, &query->cursor) || query->cursor < 0))
        return failure(error, ERROR_INVALID, "\"cursor\" must be the text that the page before gave");
    if (given(body, "since") && query->since_ms > query->until_ms)
        return failure(error, ERROR_INVALID, "\"since\" is later than \"until\"");
    return true;
}

static bool read_fields(const json_t *list, struct query *query, struct error *error)
{
    if (!list)
        return true;
    bool good = json_is_array(list) && json_array_size(list) <= FIELDS_MAX;
    query->fields = json_object();
    for (size_t i = 0; good && i < json_array_size(list); i++)
        good =
            json_object_set_new(query->fields, json_string_value(json_array_get(list, i)), json_true()) == 0;
    return good || failure(error, ERROR_INVALID, "\"fields\" must be a list of at most %d names", FIELDS_MAX);
}

static bool read_history_keys(const json_t *body, struct query *query, struct error *error)
{
    static const char *const resolutions[] = {
        [QUERY_HISTORY] = "auto", [QUERY_RAW] = "raw", [QUERY_SUMMARIES] = "summary"};
    const char *resolution = given(body, "resolution") ? json_get_text(body, "resolution", "") : "auto";
    while (query->source < COUNT_OF(resolutions) && strcmp(resolutions[query->source], resolution) != 0)
        query->source++;
    if (query->source == COUNT_OF(resolutions))
        return failure(error, ERROR_INVALID, "\"resolution\" must be auto, raw or summary");
    if (given(body, "points") && !(given(body, "since") && given(body, "until")))
        return failure(error, ERROR_INVALID, "\"points\" needs \"since\" and \"until\"");
    return read_count(body, "points", POINTS_MAX, &query->points, error) &&
           read_fields(given(body, "fields"), query, error);
}

bool store_query_parse(const json_t *body, struct query *query, struct error *error)
{
    return read_range(body, query, error) &&
           (query->source == QUERY_FIXES || read_subjects(body, query, error)) &&
           (query->source != QUERY_HISTORY || read_history_keys(body, query, error));
}
