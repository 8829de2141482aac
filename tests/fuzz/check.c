#include "lib/base/text.h"
#include "lib/model/sample_json.h"
#include "tests/fuzz/fuzz.h"

#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

void breach(const char *format, ...)
{
    va_list values;
    va_start(values, format);
    fputs("BREACH: ", stderr);
    vfprintf(stderr, format, values);
    fputc('\n', stderr);
    va_end(values);
    confine(false);
    abort();
}

static void check_text(const char *text, size_t capacity)
{
    require(memchr(text, '\0', capacity), "a text has no end");
    char *printable = xstrdup(text);
    text_make_printable(printable);
    require(strcmp(printable, text) == 0, "a text is not safe to print: %s", printable);
    free(printable);
}

void check_error(const struct error *error)
{
    require(*error->message, "a failure has no message");
    check_text(error->message, sizeof error->message);
}

void check_json(const json_t *value)
{
    json_error_t cause;
    require(value, "there is no JSON");
    char *line = json_line(value);
    json_t *again = json_loads(line, JSON_DECODE_ANY | JSON_ALLOW_NUL, &cause);
    require(again, "%s: %s", cause.text, line);
    require(json_typeof(again) == json_typeof(value) && !strchr(line, '\n'), "JSON became %s", line);
    json_decref(again);
    free(line);
}

static void check_value(const struct field *field, int64_t value)
{
    bool possible = field->least == field->most || (value >= field->least && value <= field->most);
    if (field->kind == KIND_BOOLEAN)
        possible = value == 0 || value == 1;
    if (field->kind == KIND_CELL_SET)
        possible = value >= 0 && value >> CELLS_MAX == 0;
    require(possible, "%s is %" PRId64, field->name, value);
}

static void check_field(const struct sample *sample, const struct field *field)
{
    if (field->kind == KIND_LIST) {
        const struct series *series = sample_series(sample, field->id);
        require(series->count <= CELLS_MAX, "%s has %zu elements", field->name, series->count);
        for (size_t i = 0; i < series->count; i++)
            if (series->at[i] != ELEMENT_UNKNOWN)
                check_value(field, series->at[i]);
    } else if (field->kind == KIND_CONDITIONS) {
        const struct conditions *set = sample_conditions(sample, field->id);
        for (size_t i = 0; i < set->count; i++)
            require(name_is_valid(set->names[i]), "a condition is named %s", set->names[i]);
    } else {
        check_value(field, sample->value[field->id]);
    }
}

void check_sample(const struct sample *sample)
{
    for (enum field_id id = 0; id < FIELD_COUNT; id++)
        if (sample_has(sample, id))
            check_field(sample, field_of(id));

    json_t *message = sample_to_json(sample, "pack", "pack", 0, 1);
    require(json_object_size(message) == 3 + (size_t)__builtin_popcountll(sample->known),
            "a field is missing from %s", json_line(message));
    check_json(message);
    json_decref(message);
}

void check_identity(const struct identity *identity)
{
    check_text(identity->model, NAME_SIZE);
    check_text(identity->serial, NAME_SIZE);
    check_text(identity->firmware, NAME_SIZE);
    check_text(identity->manufacturer, NAME_SIZE);
}

static void check_alarm(const struct alarm *alarm, bool raised, UNUSED struct moment when,
                        UNUSED void *context)
{
    char text[ALARM_TEXT_SIZE];
    json_t *event = alarm_event(alarm, raised, "pack", "pack");
    check_json(event);
    json_decref(event);
    check_text(alarm_describe(alarm, text), sizeof text);
}

struct alarm_engine *checked_engine_new(const struct rule_set *rules)
{
    return alarm_engine_new(rules, check_alarm, NULL);
}
