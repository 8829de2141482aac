#include "lib/param/value.h"

#include "lib/base/number.h"
#include "lib/base/text.h"
#include "lib/param/vocabulary.h"

#include <stdio.h>
#include <string.h>
#include <strings.h>

json_t *param_json(const struct param *param, int64_t value)
{
    if (param->kind == PARAM_TEXT)
        return *param->text ? json_text(param->text) : json_string("");
    if (param->kind == PARAM_BOOLEAN)
        return json_boolean(value);
    return !*param_unit(param->name) && value % 1000 == 0 ? json_integer(value / 1000) : json_milli(value);
}

const char *param_json_text(const json_t *value, char text[PARAM_TEXT_SIZE])
{
    int64_t milli;

    if (json_to_milli(value, &milli))
        return milli_format(milli, DECIMALS_AS_NEEDED, text);
    if (json_is_boolean(value))
        text_copy(text, PARAM_TEXT_SIZE, json_is_true(value) ? "true" : "false");
    else
        text_copy(text, PARAM_TEXT_SIZE, json_is_string(value) ? json_string_value(value) : "unknown");
    text_make_printable(text);
    return text;
}

const char *param_text(const struct param *param, int64_t value, char text[PARAM_TEXT_SIZE])
{
    json_t *json = param_json(param, value);
    const char *unit = param_unit(param->name);

    param_json_text(json, text);
    json_decref(json);
    if (param->kind == PARAM_NUMBER && *unit)
        text_append(text, PARAM_TEXT_SIZE, " %s", unit);
    return text;
}

static bool parse_boolean(const char *text, int64_t *value)
{
    static const char *const words[] = {"false", "true", "no", "yes", "off", "on", "0", "1"};

    for (size_t i = 0; i < COUNT_OF(words); i++) {
        if (strcasecmp(words[i], text) == 0) {
            *value = (int64_t)(i % 2);
            return true;
        }
    }
    return false;
}

bool param_value_from_json(const char *name, enum param_kind kind, const json_t *json, int64_t *value,
                           struct error *error)
{
    char text[PARAM_TEXT_SIZE];
    const char *unit = param_unit(name);

    param_json_text(json, text);
    if (kind == PARAM_BOOLEAN)
        return parse_boolean(text, value) ||
               failure(error, ERROR_INVALID, "%s is \"%s\"; it must be true or false", name, text);
    if (json_is_string(json) ? milli_parse(json_string_value(json), value) : json_to_milli(json, value))
        return true;
    return failure(error, ERROR_INVALID, "%s is \"%s\"; it must be a number%s%s%s", name, text,
                   *unit ? " of " : "", unit,
                   strchr(text, ',') ? ", with a point for decimals" : ", and no more");
}

bool param_is_own(const struct param *param)
{
    struct param_term term;
    return param->access == PARAM_OWN || (param_term_find(param->name, &term) && term.own);
}

json_t *param_details(const struct param *param)
{
    bool settable = param->access != PARAM_READ_ONLY;
    const char *access = param_is_own(param) ? "own" : "writable";
    json_t *details = json_pack("{ss}", "access", settable ? access : "read_only");
    struct param_term term;

    if (param->kind == PARAM_NUMBER && *param_unit(param->name))
        json_object_set_new(details, "unit", json_string(param_unit(param->name)));
    if (param->kind == PARAM_NUMBER && settable) {
        json_object_set_new(details, "min", param_json(param, param->least));
        json_object_set_new(details, "max", param_json(param, param->most));
        json_object_set_new(details, "step", param_json(param, MAX(param->step, 1)));
    }
    if (param_term_find(param->name, &term))
        json_object_set_new(details, "meaning", json_string(term.meaning));
    if (param->note)
        json_object_set_new(details, "note", json_text(param->note));
    return details;
}
