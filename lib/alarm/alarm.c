#include "lib/alarm/alarm.h"

#include "lib/alarm/rule.h"
#include "lib/base/number.h"
#include "lib/base/text.h"

#include <string.h>

const char *const severity_names[] = {"info", "warning", "critical", NULL};
const char *const alarm_source_names[] = {"rule", "board", NULL};

const char *severity_name(enum severity severity)
{
    return severity_names[severity];
}

const char *flow_name(enum flow flow)
{
    static const char *const names[] = {"", "charge", "discharge"};
    return names[flow];
}

enum field_id flow_switch(enum flow flow)
{
    return flow == FLOW_CHARGE ? FIELD_CHARGE_ENABLED : FIELD_DISCHARGE_ENABLED;
}

bool alarm_is_same(const struct alarm *one, const struct alarm *other)
{
    return one->severity == other->severity && one->source == other->source && one->flow == other->flow &&
           strcmp(one->name, other->name) == 0 && strcmp(one->member, other->member) == 0;
}

static json_t *number_to_json(enum field_id field, int64_t value)
{
    return field_of(field)->kind == KIND_COUNT ? json_integer(value) : json_milli(value);
}

void alarm_add_to_json(const struct alarm *alarm, json_t *object)
{
    json_object_set_new(object, "name", json_text(alarm->name));
    json_object_set_new(object, "severity", json_string(severity_name(alarm->severity)));
    json_object_set_new(object, "source", json_string(alarm_source_names[alarm->source]));
    if (alarm->member[0])
        json_object_set_new(object, "member", json_text(alarm->member));
    if (alarm->or_member[0])
        json_object_set_new(object, "or_member", json_text(alarm->or_member));
    if (alarm->flow)
        json_object_set_new(object, "switch", json_string(flow_name(alarm->flow)));
    if (alarm->cell)
        json_object_set_new(object, "cell", json_integer(alarm->cell));
    if (alarm->probe)
        json_object_set_new(object, "probe", json_integer(alarm->probe));
    if (alarm->has_value || alarm->has_limit)
        json_object_set_new(object, "field", json_string(field_of(alarm->field)->name));
    if (alarm->has_value)
        json_object_set_new(object, "value", number_to_json(alarm->field, alarm->value));
    if (alarm->has_limit)
        json_object_set_new(object, "limit", number_to_json(alarm->field, alarm->limit));
    if (alarm->detail[0])
        json_object_set_new(object, "detail", json_text(alarm->detail));
}

json_t *alarm_event(const struct alarm *alarm, bool raised, const char *key, const char *name)
{
    json_t *event = json_pack("{ss so so ss}", "type", "alarm", key, json_text(name), "name",
                              json_text(alarm->name), "state", raised ? "raised" : "cleared");
    alarm_add_to_json(alarm, event);
    return event;
}

static bool word_from_json(const json_t *object, const char *key, const char *const words[], int *index,
                           struct error *error)
{
    const char *word = json_get_text(object, key, "");
    for (*index = 0; words[*index]; ++*index)
        if (strcmp(words[*index], word) == 0)
            return true;
    return failure(error, ERROR_INVALID, "an alarm's \"%s\" is missing or unknown", key);
}

static bool number_from_json(const json_t *number, const struct field *field, int64_t *value)
{
    if (!number || !json_to_milli(number, value))
        return false;
    if (field->kind == KIND_COUNT)
        *value /= 1000;
    return true;
}

static int position_from_json(const json_t *object, const char *key)
{
    return (int)clamp(json_get_integer(object, key), 0, CELLS_MAX);
}

bool alarm_from_json(const json_t *object, struct alarm *alarm, struct error *error)
{
    const char *name = json_get_text(object, "name", "");
    if (!name_is_valid(name))
        return failure(error, ERROR_INVALID, "an alarm's \"name\" must be " NAME_RULE);
    int severity = 0;
    int source = 0;
    if (!word_from_json(object, "severity", severity_names, &severity, error) ||
        !word_from_json(object, "source", alarm_source_names, &source, error))
        return false;

    *alarm = (struct alarm){
        .severity = (enum severity)severity,
        .source = (enum alarm_source)source,
        .cell = position_from_json(object, "cell"),
        .probe = position_from_json(object, "probe"),
    };
    text_copy(alarm->name, sizeof alarm->name, name);
    text_copy(alarm->detail, sizeof alarm->detail, json_get_text(object, "detail", ""));
    text_make_printable(alarm->detail);
    text_copy(alarm->member, sizeof alarm->member, json_get_text(object, "member", ""));
    text_copy(alarm->or_member, sizeof alarm->or_member, json_get_text(object, "or_member", ""));
    for (enum flow flow = FLOW_CHARGE; flow <= FLOW_DISCHARGE; flow++)
        if (strcmp(json_get_text(object, "switch", ""), flow_name(flow)) == 0)
            alarm->flow = flow;

    /* A newer gateway may name a field that is unknown here. Its alarm still counts, without the numbers. */
    const struct field *field = field_find(json_get_text(object, "field", ""));
    if (field) {
        alarm->field = field->id;
        alarm->has_value = number_from_json(json_object_get(object, "value"), field, &alarm->value);
        alarm->has_limit = number_from_json(json_object_get(object, "limit"), field, &alarm->limit);
    }
    const char *since = json_get_text(object, "since", json_get_text(object, "time", NULL));
    if (since && !time_parse(since, &alarm->since_wall_ms))
        return failure(error, ERROR_INVALID, "the time of alarm %s is not RFC 3339", name);
    return true;
}

static void append_quantity(char text[ALARM_TEXT_SIZE], enum field_id id, int64_t value)
{
    const struct field *field = field_of(id);
    char number[NUMBER_TEXT_SIZE];
    milli_format(field->kind == KIND_COUNT ? value * 1000 : value, DECIMALS_AS_NEEDED, number);
    text_append(text, ALARM_TEXT_SIZE, "%s%s%s", number, field->unit[0] ? " " : "", field->unit);
}

static void append_value(char text[ALARM_TEXT_SIZE], const struct alarm *alarm)
{
    if (strcmp(alarm->name, PACK_OFFLINE) == 0)
        text_append(text, ALARM_TEXT_SIZE, "last known current ");
    else if (alarm->cell)
        text_append(text, ALARM_TEXT_SIZE,
                    alarm->field == FIELD_CELL_SPREAD ? "cell %d stands out, spread " : "cell %d at ",
                    alarm->cell);
    else if (alarm->probe)
        text_append(text, ALARM_TEXT_SIZE, "probe %d at ", alarm->probe);
    append_quantity(text, alarm->field, alarm->value);
}

const char *alarm_describe(const struct alarm *alarm, char text[ALARM_TEXT_SIZE])
{
    text_copy(text, ALARM_TEXT_SIZE, alarm->name);
    const char *separator = ": ";
    if (alarm->has_value) {
        text_append(text, ALARM_TEXT_SIZE, "%s", separator);
        append_value(text, alarm);
        separator = ", ";
    } else if (alarm->cell || alarm->probe) {
        text_append(text, ALARM_TEXT_SIZE, "%s%s %d", separator, alarm->cell ? "cell" : "probe",
                    MAX(alarm->cell, alarm->probe));
        separator = ", ";
    }
    if (alarm->has_limit) {
        text_append(text, ALARM_TEXT_SIZE, "%slimit ", separator);
        append_quantity(text, alarm->field, alarm->limit);
        separator = ", ";
    }
    if (alarm->detail[0])
        text_append(text, ALARM_TEXT_SIZE, "%s%s", separator, alarm->detail);
    if (alarm->source == SOURCE_BOARD)
        text_append(text, ALARM_TEXT_SIZE, " (reported by the board)");
    return text;
}
