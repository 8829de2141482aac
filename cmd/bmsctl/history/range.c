#include "cmd/bmsctl/history/range.h"

#include "cmd/bmsctl/history/calendar.h"
#include "cmd/bmsctl/print/output.h"
#include "cmd/bmsctl/source/source.h"
#include "lib/base/text.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>
#include <time.h>

#define PAGE_ROWS 1000

const struct option_spec range_options[] = {
    {"since", "T", "from this time on (default: the oldest that is kept)"},
    {"until", "T", "up to this time, which is left out"},
    {0},
};

static struct tm local_parts(int64_t wall_ms)
{
    time_t seconds = (time_t)(wall_ms / MS_PER_S);
    struct tm parts = {0};
    tzset();
    localtime_r(&seconds, &parts);
    return parts;
}

static int64_t offset_ms(int64_t wall_ms)
{
    return local_parts(wall_ms).tm_gmtoff * MS_PER_S;
}

/* mktime() would choose for itself where the clocks change. */
static bool from_local(const char *text, const struct written_time *time, int64_t *wall_ms,
                       struct error *error)
{
    int64_t by_old = time->ms - offset_ms(time->ms - MS_PER_DAY);
    int64_t by_new = time->ms - offset_ms(time->ms + MS_PER_DAY);
    bool old_fits = by_old + offset_ms(by_old) == time->ms, new_fits = by_new + offset_ms(by_new) == time->ms;
    char first[TIME_TEXT_SIZE], second[TIME_TEXT_SIZE];

    *wall_ms = new_fits && !old_fits ? by_new : by_old;
    if (!time->has_clock || by_old == by_new || old_fits != new_fits)
        return true;
    if (!old_fits)
        return failure(error, ERROR_INVALID, "there is no \"%s\" in local time: the clocks go forward then",
                       text);
    return failure(error, ERROR_INVALID, "\"%s\" comes twice, as the clocks go back: write %s or %s", text,
                   time_format(by_old, first), time_format(by_new, second));
}

static bool parse_age(const char *text, int64_t *ms)
{
    char age[NAME_SIZE];
    if (!text_copy(age, sizeof age, text + (*text == '-')))
        return false;
    char *last_word = strrchr(age, ' ');
    if (last_word && strcasecmp(last_word, " ago") == 0)
        *last_word = '\0';
    return duration_parse(age, ms);
}

bool range_parse_time(const char *text, int64_t now_ms, int64_t *wall_ms, struct error *error)
{
    int64_t age_ms = 0;
    if (strcasecmp(text, "now") == 0 || parse_age(text, &age_ms)) {
        *wall_ms = MAX(now_ms - age_ms, 0);
        return true;
    }
    struct written_time time = {0};
    enum date_order order = ORDER_UNKNOWN;
    bool yesterday = strcasecmp(text, "yesterday") == 0, ambiguous = false;
    if (yesterday || strcasecmp(text, "today") == 0) {
        time.ms = ((now_ms + offset_ms(now_ms)) / MS_PER_DAY - yesterday) * MS_PER_DAY;
    } else if (!calendar_parse(text, &order, &time, &ambiguous, error)) {
        text_append(error->message, sizeof error->message,
                    "; write it like 2h, 7d, yesterday, 2026-03-01 or 2026-03-01T14:30:00Z");
        return false;
    }
    *wall_ms = time.ms;
    return time.has_zone || from_local(text, &time, wall_ms, error);
}

const char *local_time_format(int64_t wall_ms, char text[TIME_TEXT_SIZE])
{
    struct tm parts = local_parts(wall_ms);
    if (strftime(text, TIME_TEXT_SIZE, "%Y-%m-%d %H:%M:%S %Z", &parts) == 0)
        time_format(wall_ms, text);
    return text;
}

const char *local_time_of(const json_t *record, char text[TIME_TEXT_SIZE])
{
    int64_t wall_ms = 0;
    if (!time_parse(json_get_text(record, "time", ""), &wall_ms))
        return UNKNOWN_TEXT;
    local_time_format(wall_ms, text);
    if (json_get_flag(record, "time_uncertain"))
        text_append(text, TIME_TEXT_SIZE, "?");
    return text;
}

static bool add_range(const struct invocation *invocation, json_t *request, struct error *error)
{
    int64_t now_ms = clock_now().wall_ms, bounds_ms[] = {INT64_MIN, INT64_MAX};
    for (size_t i = 0; i < COUNT_OF(bounds_ms); i++) {
        const char *name = range_options[i].name, *text = option_text(invocation, name);
        if (!text)
            continue;
        if (!range_parse_time(text, now_ms, &bounds_ms[i], error)) {
            error_prefix(error, "--%s: ", name);
            return false;
        }
        json_object_set_new(request, name, json_time(bounds_ms[i]));
    }
    char since[TIME_TEXT_SIZE], until[TIME_TEXT_SIZE];
    return bounds_ms[0] < bounds_ms[1] ||
           failure(error, ERROR_INVALID, "--since (%s) is not before --until (%s)",
                   local_time_format(bounds_ms[0], since), local_time_format(bounds_ms[1], until));
}

static bool fetch_pages(const struct invocation *invocation, json_t *request, page_fn *take, void *context,
                        struct error *error)
{
    for (bool more = true; more;) {
        json_t *page = source_call(invocation, json_incref(request), error);
        if (!page)
            return false;
        json_t *rows = json_object_get(page, "rows"), *cursor = json_object_get(page, "cursor");
        if (json_array_size(rows))
            take(rows, context);
        /* main() reports an output that cannot be written. */
        more = json_is_string(cursor) && fflush(stdout) == 0;
        json_object_set(request, "cursor", cursor);
        json_decref(page);
    }
    return true;
}

bool range_fetch(const struct invocation *invocation, json_t *request, page_fn *take, void *context,
                 struct error *error)
{
    json_object_set_new(request, "limit", json_integer(PAGE_ROWS));
    bool done =
        add_range(invocation, request, error) && fetch_pages(invocation, request, take, context, error);
    json_decref(request);
    return done;
}

void page_print_json(const json_t *rows, UNUSED void *context)
{
    /* Not print_json(), which would flush every line. */
    for (size_t i = 0; i < json_array_size(rows); i++) {
        char *line = json_line(json_array_get(rows, i));
        puts(line);
        free(line);
    }
}
