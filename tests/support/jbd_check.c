#include "tests/support/jbd_check.h"

#include "lib/base/text.h"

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

    struct sample sample = polled(rig);
    for (size_t i = 0; i < COUNT_OF(fields); i++)
        assert_field(&sample, fields[i].id, fields[i].value);
    assert_series_is(&sample, FIELD_CELLS, now->cells_mv.at, cell_count);
    assert_series(&sample, FIELD_TEMPERATURES, -10500, 0, 21300, 64000);
    assert_conditions(&sample, FIELD_PROTECTIONS, CHARGE_UNDERTEMPERATURE);
}
