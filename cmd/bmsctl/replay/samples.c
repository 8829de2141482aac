#include "cmd/bmsctl/replay/samples.h"

#include "cmd/bmsctl/print/output.h"
#include "lib/base/clock.h"
#include "lib/base/text.h"
#include "lib/model/sample_json.h"

#include <string.h>

/* The year 5138. A larger number is in milliseconds, and would stretch every delay. */
#define UNIX_TIME_MAX_MS INT64_C(100000000000000)

static json_t *parse_object(const char *line, struct error *error)
{
    if (line[strspn(line, " \t")] != '{') {
        error_set(error, ERROR_INVALID,
                  "expected a JSON object: the file must be JSON Lines, one sample a line "
                  "(jq -c '.[]' makes that from an array)");
        return NULL;
    }
    json_error_t problem;
    json_t *object = json_loads(line, JSON_REJECT_DUPLICATES, &problem);
    if (object)
        return object;
    const char *advice = "";
    if (json_error_code(&problem) == json_error_invalid_utf8)
        advice = "; save the file as UTF-8";
    else if (!strchr(line, '}') || json_error_code(&problem) == json_error_premature_end_of_input)
        advice = "; the line is cut short, or one sample takes several lines (jq -c . joins them)";
    error_set(error, ERROR_INVALID, "not valid JSON at column %d: %s%s", problem.column, problem.text,
              advice);
    return NULL;
}

static bool read_time(const json_t *time, int64_t *wall_ms, struct error *error)
{
    if (!time)
        return failure(error, ERROR_INVALID, "the sample has no \"time\"");
    if (json_is_string(time) && time_parse(json_string_value(time), wall_ms))
        return true;
    if (json_is_number(time) && json_to_milli(time, wall_ms) && *wall_ms >= 0 && *wall_ms < UNIX_TIME_MAX_MS)
        return true;
    return failure(
        error, ERROR_INVALID,
        "\"time\" must be RFC 3339 with its zone, such as \"2026-03-01T12:00:02Z\", or a number of "
        "seconds since 1970");
}

static bool read_pack(const json_t *pack, char name[NAME_SIZE], struct error *error)
{
    if (!pack || json_is_null(pack))
        return true;
    if (json_is_string(pack) && text_copy(name, NAME_SIZE, json_string_value(pack)))
        return true;
    return failure(error, ERROR_INVALID, "\"pack\" must be a string of at most %d bytes", NAME_SIZE - 1);
}

static bool read_sample(const json_t *object, struct recorded *recorded, struct error *error)
{
    *recorded = (struct recorded){0};
    return read_time(json_object_get(object, "time"), &recorded->wall_ms, error) &&
           read_pack(json_object_get(object, "pack"), recorded->pack, error) &&
           sample_from_json(object, &recorded->sample, error);
}

/* A subscription to several topics records events and banks among the packs' samples. */
static bool is_other_message(const json_t *object)
{
    return (json_object_get(object, "type") && json_object_get(object, "seq")) ||
           (json_object_get(object, "bank") && !json_object_get(object, "pack"));
}

/* The first line tells the format. `*object` stays NULL for a line that holds nothing. */
static bool take_line(struct recording *recording, const char *line, json_t **object, struct error *error)
{
    if (!recording->begun && !strchr("{[", line[strspn(line, " \t")]))
        recording->csv = csv_reader_new(recording->date_order);
    recording->begun = true;
    if (recording->csv)
        return csv_reader_take(recording->csv, recording->lines, line, object, error);
    *object = parse_object(line, error);
    return *object != NULL;
}

/* A mean hides the peaks, and the extremes of an interval do not say how long they lasted. */
static bool skip_summary(struct recording *recording, const json_t *object)
{
    if (!json_object_get(object, "interval_s") && !json_object_get(object, "statistic"))
        return false;
    if (!recording->summaries_skipped)
        print_notice("summaries are skipped: rules can only be judged on single samples");
    recording->summaries_skipped = true;
    return true;
}

bool recorded_next(struct recording *recording, struct recorded *recorded, bool *found, struct error *error)
{
    *found = false;
    while (!*found) {
        const char *line = NULL;
        if (!lines_next(recording->lines, &line, error))
            return false;
        if (!line && recording->csv && !csv_reader_check_headed(recording->csv, error)) {
            error_prefix(error, "%s: ", lines_name(recording->lines));
            return false;
        }
        if (!line)
            return true;
        json_t *object = NULL;
        bool ok = take_line(recording, line, &object, error);
        *found = object && !is_other_message(object) && !skip_summary(recording, object);
        ok = ok && (!*found || read_sample(object, recorded, error));
        json_decref(object);
        if (!ok)
            return lines_locate(recording->lines, error);
    }
    return true;
}
