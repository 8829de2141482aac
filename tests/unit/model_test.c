#include "lib/model/sample_json.h"
#include "tests/support/test.h"

#include <stdlib.h>

static struct sample parse(const char *text)
{
    struct sample sample = {0};
    struct error error;
    json_t *object = json_loads(text, 0, NULL);
    assert_ok(sample_from_json(object, &sample, &error), error);
    json_decref(object);
    return sample;
}

static void assert_message(const struct sample *sample, const char *expected)
{
    json_t *object = sample_to_json(sample, "pack", "shed", 0, 7);
    char *line = json_line(object);
    assert_string_equal(line, expected);
    free(line);
    json_decref(object);
}

TEST(every_field_has_a_row)
{
    for (enum field_id id = 0; id < FIELD_COUNT; id++)
        assert_ptr_equal(field_find(field_of(id)->name), field_of(id));
}

TEST(unknown_is_absent_and_never_zero)
{
    struct sample sample = parse("{\"voltage_v\": 53.2, \"current_a\": null}");
    sample_derive(&sample);
    assert_message(&sample,
                   "{\"pack\":\"shed\",\"time\":\"1970-01-01T00:00:00.000Z\",\"seq\":7,\"voltage_v\":53.2}");
}

TEST(every_kind_of_field_survives_json)
{
    const char *text =
        "{\"pack\":\"shed\",\"time\":\"1970-01-01T00:00:00.000Z\",\"seq\":7,\"current_a\":-0.01,"
        "\"cycles\":3,\"cells_v\":[3.301,null,0.0],\"charge_enabled\":false,"
        "\"balancing_cells\":[1,32],\"protections\":[],\"warnings\":[\"soc_low\"],\"state\":\"idle\"}";
    struct sample sample = parse(text);
    assert_message(&sample, text);
}

TEST(wrong_type_names_its_field)
{
    struct sample sample = {0};
    struct error error;
    json_t *object = json_loads("{\"cells_v\": [\"3.3\"]}", 0, NULL);
    assert_false(sample_from_json(object, &sample, &error));
    assert_contains(error.message, "cells_v");
    json_decref(object);
}

TEST(impossible_value_is_unknown_but_dangerous_one_stays)
{
    struct sample sample =
        parse("{\"soc_percent\": -2330, \"cells_v\": [0, 7.2, 4.9], \"temperatures_c\": [-273.1]}");
    assert_int_equal(sample_drop_impossible(&sample), 3);
    sample_derive(&sample);
    assert_false(sample_has(&sample, FIELD_SOC));
    assert_false(sample_has(&sample, FIELD_TEMPERATURE_MIN));
    assert_int_equal(sample.cells_mv.at[1], ELEMENT_UNKNOWN);
    assert_field(&sample, FIELD_CELL_MIN, 0);
    assert_field(&sample, FIELD_CELL_MAX, 4900);
}

TEST(state_changes_beyond_half_an_ampere)
{
    const int64_t cases[][2] = {
        {500, STATE_IDLE}, {501, STATE_CHARGING}, {-500, STATE_IDLE}, {-501, STATE_DISCHARGING}};
    struct sample sample = parse("{\"voltage_v\": 50}");
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        sample_set(&sample, FIELD_CURRENT, cases[i][0]);
        sample_derive(&sample);
        assert_field(&sample, FIELD_STATE, cases[i][1]);
        assert_field(&sample, FIELD_POWER, 50 * cases[i][0]);
    }
}

TEST(average_probe_does_not_hide_the_reported_hottest)
{
    struct sample sample = parse("{\"temperatures_c\": [30], \"temperature_max_c\": 61}");
    sample_complete(&sample);
    assert_field(&sample, FIELD_TEMPERATURE_MAX, 61000);
    assert_field(&sample, FIELD_TEMPERATURE_MIN, 30000);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(every_field_has_a_row),
        cmocka_unit_test(unknown_is_absent_and_never_zero),
        cmocka_unit_test(every_kind_of_field_survives_json),
        cmocka_unit_test(wrong_type_names_its_field),
        cmocka_unit_test(impossible_value_is_unknown_but_dangerous_one_stays),
        cmocka_unit_test(state_changes_beyond_half_an_ampere),
        cmocka_unit_test(average_probe_does_not_hide_the_reported_hottest),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
