#include "lib/base/json.h"
#include "tests/support/test.h"

#include <stdlib.h>

/* Takes the value. */
static void assert_as_jansson(json_t *value)
{
    assert_non_null(value);
    char *ours = json_line(value);
    char *theirs = json_dumps(value, JSON_COMPACT | JSON_ENCODE_ANY | JSON_REAL_PRECISION(15));
    assert_string_equal(ours, theirs);
    free(ours);
    free(theirs);
    json_decref(value);
}

TEST(thousandths_are_written_as_jansson_writes_them)
{
    for (int64_t milli = -12000; milli <= 12000; milli++)
        assert_as_jansson(json_milli(milli));
    for (int64_t milli = 1; milli < INT64_MAX / 10; milli *= 10)
        for (int64_t near = -1; near <= 1; near++) {
            assert_as_jansson(json_milli(milli + near));
            assert_as_jansson(json_milli(-milli + near));
        }
}

TEST(other_values_are_too)
{
    static const char *const texts[] = {
        "[-0.0, 0.0001, 48.1234567, 1e-9, 1e300, 0.30000000000000004, 7, -9223372036854775808]",
        "{\"a\": {}, \"\": [], \"c\": [[null, true], {\"d\": false, \"e\": \"\"}]}",
        "{\"q\\\"\": \"a\\\\b\", \"\\n\": \"\\u0001/\\u007f\", \"gr\\u00fcn\": \"\\ud83d\\udd0b\\u0000\"}",
        "\"alone\"",
    };
    for (size_t i = 0; i < COUNT_OF(texts); i++)
        assert_as_jansson(json_loads(texts[i], JSON_DECODE_ANY | JSON_ALLOW_NUL, NULL));
    assert_as_jansson(json_sprintf("%5000s", "long"));
}

TEST(what_is_not_json_is_null)
{
    json_t *values[] = {NULL, json_pack("{s:[o]}", "text", json_string_nocheck("\xFF"))};
    for (size_t i = 0; i < COUNT_OF(values); i++) {
        char *line = json_line(values[i]);
        assert_string_equal(line, "null");
        free(line);
        json_decref(values[i]);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(thousandths_are_written_as_jansson_writes_them),
        cmocka_unit_test(other_values_are_too),
        cmocka_unit_test(what_is_not_json_is_null),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
