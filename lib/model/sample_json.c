#include "lib/model/sample_json.h"

#include "lib/base/number.h"

static json_t *series_to_json(const struct series *series)
{
    json_t *list = json_array();
    for (size_t i = 0; i < series->count; i++)
        json_array_append_new(list,
                              series->at[i] == ELEMENT_UNKNOWN ? json_null() : json_milli(series->at[i]));
    return list;
}

static json_t *conditions_to_json(const struct conditions *set)
{
    json_t *list = json_array();
    for (size_t i = 0; i < set->count; i++)
        json_array_append_new(list, json_string(set->names[i]));
    return list;
}

static json_t *cell_set_to_json(int64_t bits)
{
    json_t *list = json_array();
    for (int cell = 1; cell <= CELLS_MAX; cell++)
        if (bits >> (cell - 1) & 1)
            json_array_append_new(list, json_integer(cell));
    return list;
}

json_t *sample_field_to_json(const struct sample *sample, enum field_id id)
{
    int64_t value = 0;
    if (!sample_get(sample, id, &value))
        return NULL;
    switch (field_of(id)->kind) {
    case KIND_QUANTITY:
        return json_milli(value);
    case KIND_COUNT:
        return json_integer(value);
    case KIND_BOOLEAN:
        return json_boolean(value);
    case KIND_STATE:
        return json_string(pack_state_name((enum pack_state)value));
    case KIND_CELL_SET:
        return cell_set_to_json(value);
    case KIND_LIST:
        return series_to_json(sample_series(sample, id));
    case KIND_CONDITIONS:
        return conditions_to_json(sample_conditions(sample, id));
    }
    return NULL;
}

json_t *sample_to_json(const struct sample *sample, const char *key, const char *name, int64_t wall_ms,
                       int64_t seq)
{
    json_t *object = json_object();
    json_object_set_new(object, key, json_text(name));
    json_object_set_new(object, "time", json_time(wall_ms));
    json_object_set_new(object, "seq", json_integer(seq));
    for (enum field_id id = 0; id < FIELD_COUNT; id++)
        if (sample_has(sample, id))
            json_object_set_new_nocheck(object, field_of(id)->name, sample_field_to_json(sample, id));
    return object;
}

static bool series_from_json(const json_t *list, struct series *series)
{
    series->count = 0;
    for (size_t i = 0; i < json_array_size(list); i++) {
        const json_t *item = json_array_get(list, i);
        int64_t milli = ELEMENT_UNKNOWN;
        if (!json_is_null(item) && !json_to_milli(item, &milli))
            return false;
        if (!series_add(series, (int32_t)clamp(milli, INT32_MIN, INT32_MAX)))
            return false;
    }
    return json_is_array(list);
}

static bool conditions_from_json(const json_t *list, struct conditions *set)
{
    set->count = 0;
    for (size_t i = 0; i < json_array_size(list); i++) {
        const char *text = json_string_value(json_array_get(list, i));
        const char *name = text ? condition_intern(text) : NULL;
        if (!name)
            return false;
        conditions_add(set, name);
    }
    return json_is_array(list) && json_array_size(list) <= CONDITIONS_MAX;
}

static bool whole_from_json(const json_t *json, int64_t *value)
{
    int64_t milli = 0;
    if (!json_to_milli(json, &milli) || milli % 1000 != 0)
        return false;
    *value = milli / 1000;
    return true;
}

static bool cell_set_from_json(const json_t *list, int64_t *bits)
{
    for (size_t i = 0; i < json_array_size(list); i++) {
        int64_t cell = 0;
        if (!whole_from_json(json_array_get(list, i), &cell) || cell < 1 || cell > CELLS_MAX)
            return false;
        *bits |= INT64_C(1) << (cell - 1);
    }
    return json_is_array(list);
}

/* Returns NULL, or what the value should have been. */
static const char *field_from_json(const json_t *json, enum field_id id, struct sample *sample)
{
    int64_t *value = &sample->value[id];
    enum pack_state state = STATE_IDLE;
    sample_set(sample, id, 0);
    switch (field_of(id)->kind) {
    case KIND_QUANTITY:
        return json_to_milli(json, value) ? NULL : "a number";
    case KIND_COUNT:
        return whole_from_json(json, value) ? NULL : "a whole number";
    case KIND_BOOLEAN:
        *value = json_is_true(json);
        return json_is_boolean(json) ? NULL : "true or false";
    case KIND_STATE:
        if (!json_is_string(json) || !pack_state_from_name(json_string_value(json), &state))
            return "charging, discharging or idle";
        *value = state;
        return NULL;
    case KIND_CELL_SET:
        return cell_set_from_json(json, value) ? NULL : "a list of cell numbers from 1 to 32";
    case KIND_LIST:
        return series_from_json(json, sample_fill_series(sample, id)) ? NULL : "a list of at most 32 numbers";
    case KIND_CONDITIONS:
        return conditions_from_json(json, sample_fill_conditions(sample, id)) ? NULL
                                                                              : "a list of condition names";
    }
    return NULL;
}

bool sample_from_json(const json_t *object, struct sample *sample, struct error *error)
{
    if (!json_is_object(object))
        return failure(error, ERROR_INVALID, "a sample must be a JSON object");
    for (enum field_id id = 0; id < FIELD_COUNT; id++) {
        const json_t *json = json_object_get(object, field_of(id)->name);
        const char *wanted = json && !json_is_null(json) ? field_from_json(json, id, sample) : NULL;
        if (wanted) {
            sample_forget(sample, id);
            return failure(error, ERROR_INVALID, "\"%s\" must be %s", field_of(id)->name, wanted);
        }
    }
    return true;
}

void identity_add_to_json(const struct identity *identity, json_t *object)
{
    json_object_set_new(object, "model", json_text(identity->model));
    json_object_set_new(object, "serial_number", json_text(identity->serial));
    json_object_set_new(object, "firmware", json_text(identity->firmware));
    json_object_set_new(object, "manufacturer", json_text(identity->manufacturer));
}
