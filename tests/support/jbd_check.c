#include "tests/support/jbd_check.h"

#include "lib/base/text.h"

struct sample good_poll(struct rig *rig)
{
    struct sample sample = {0};
    struct error error;
    assert_ok(device_poll(&rig->device, &sample, &error), error);
    return sample;
}

struct error failed_poll(struct rig *rig)
{
    struct sample sample = {0};
    struct error error;
    assert_false(device_poll(&rig->device, &sample, &error));
    return error;
}

struct identity identity_of(struct rig *rig)
{
    struct identity identity = {0};
    struct error error;
    assert_ok(device_identify(&rig->device, &identity, &error), error);
    return identity;
}

struct sample last_poll(struct rig *rig)
{
    struct sample sample = good_poll(rig);
    rig_free(rig);
    return sample;
}

void assert_series_is(const struct sample *sample, enum field_id id, const int32_t expected[], size_t count)
{
    const struct series *series = sample_series(sample, id);
    assert_non_null(series);
    assert_int_equal(series->count, count);
    for (size_t i = 0; i < count; i++)
        assert_int_equal(series->at[i], expected[i]);
}

void assert_conditions(const struct sample *sample, enum field_id id, const char *names)
{
    const struct conditions *set = sample_conditions(sample, id);
    assert_non_null(set);
    char text[512] = "";
    for (size_t i = 0; i < set->count; i++)
        text_append(text, sizeof text, "%s%s", i > 0 ? " " : "", set->names[i]);
    assert_string_equal(text, names);
}

void assert_reports_its_pack(struct rig *rig, size_t cell_count)
{
    const struct {
        enum field_id id;
        int64_t value;
    } fields[] = {
        {FIELD_VOLTAGE, 51230},
        {FIELD_CURRENT, -45600},
        {FIELD_SOC, 43000},
        {FIELD_REMAINING, 38700},
        {FIELD_FULL, 90000},
        {FIELD_CYCLES, 321},
        {FIELD_CHARGE_ENABLED, 0},
        {FIELD_DISCHARGE_ENABLED, 1},
        {FIELD_BALANCING, INT64_C(1) << (cell_count - 1) | 2},
    };
    struct sample *now = &rig->packs[0].now;
    for (size_t i = 0; i < COUNT_OF(fields); i++)
        sample_set(now, fields[i].id, fields[i].value);
    now->temperatures_mc = (struct series){4, {-10500, 0, 21300, 64000}};
    now->cells_mv.count = 0;
    for (size_t i = 0; i < cell_count; i++)
        series_add(&now->cells_mv, 3200 + (int32_t)i);
    conditions_add(&now->protections, CHARGE_UNDERTEMPERATURE);

    struct sample sample = good_poll(rig);
    for (size_t i = 0; i < COUNT_OF(fields); i++)
        assert_field(&sample, fields[i].id, fields[i].value);
    assert_series_is(&sample, FIELD_CELLS, now->cells_mv.at, cell_count);
    assert_series(&sample, FIELD_TEMPERATURES, -10500, 0, 21300, 64000);
    assert_conditions(&sample, FIELD_PROTECTIONS, CHARGE_UNDERTEMPERATURE);
}
