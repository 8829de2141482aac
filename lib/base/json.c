#include "lib/base/json.h"

#include "lib/base/clock.h"
#include "lib/base/number.h"
#include "lib/base/text.h"

#include <stdlib.h>

json_t *json_milli(int64_t milli)
{
    return json_real((double)milli / 1000);
}

bool json_to_milli(const json_t *value, int64_t *milli)
{
    return json_is_number(value) && milli_from_double(json_number_value(value), milli);
}

json_t *json_time(int64_t wall_ms)
{
    char text[TIME_TEXT_SIZE];
    return json_string(time_format(wall_ms, text));
}

json_t *json_text(const char *text)
{
    if (!text || !*text)
        return json_null();
    char *printable = xstrdup(text);
    text_make_printable(printable);
    json_t *string = json_string(printable);
    free(printable);
    return string;
}

const char *json_get_text(const json_t *object, const char *key, const char *fallback)
{
    const char *text = json_string_value(json_object_get(object, key));
    return text ? text : fallback;
}

bool json_get_flag(const json_t *object, const char *key)
{
    return json_is_true(json_object_get(object, key));
}

json_int_t json_get_integer(const json_t *object, const char *key)
{
    return json_integer_value(json_object_get(object, key));
}
