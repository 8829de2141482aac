#include "lib/base/clock.h"
#include "lib/energy/energy.h"
#include "tests/support/test.h"

#define STEP_MAX_US (60 * US_PER_S)

static struct sample count(struct energy *energy, int64_t at_s, int64_t power_w, bool capped)
{
    struct sample sample = {0};
    sample_set(&sample, FIELD_POWER, power_w * 1000);
    energy_count(energy, &sample, at_s * US_PER_S, STEP_MAX_US);
    energy_show(energy, &sample, capped);
    return sample;
}

TEST(an_hour_at_five_watts_is_five_watt_hours)
{
    struct energy energy = {0};
    struct sample sample = {0};
    for (int64_t at_s = 0; at_s <= 3600; at_s++)
        sample = count(&energy, at_s, -5, false);
    assert_field(&sample, FIELD_DISCHARGED, 5);
    assert_field(&sample, FIELD_CHARGED, 0);
}

TEST(step_through_zero_counts_both_ways)
{
    struct energy energy = {0};
    count(&energy, 0, 10800, false);
    struct sample sample = count(&energy, 40, -3600, false); /* zero at 30 s */
    assert_field(&sample, FIELD_CHARGED, 45);
    assert_field(&sample, FIELD_DISCHARGED, 5);
}

TEST(gaps_count_nothing)
{
    struct energy energy = {0};
    count(&energy, 0, 3600, false);
    count(&energy, 61, 3600, false);
    energy_interrupt(&energy);
    count(&energy, 70, 3600, false);
    energy_count(&energy, &(struct sample){0}, 80 * US_PER_S, STEP_MAX_US);
    count(&energy, 90, 3600, false);
    struct sample sample = count(&energy, 92, 3600, false);
    assert_field(&sample, FIELD_CHARGED, 2);
}

TEST(power_cut_neither_lowers_the_total_nor_adds_to_it)
{
    struct energy energy = {0}, restarted = {0};
    count(&energy, 0, 3600, true);
    struct sample sample = count(&energy, 10, 3600, true);
    assert_field(&sample, FIELD_CHARGED, 0);
    assert_true(energy_is_held_back(&energy));

    struct energy_saved saved = energy_to_save(&energy, 12 * US_PER_S);
    energy_confirm(&energy);
    sample = count(&energy, 15, 3600, true);
    assert_field(&sample, FIELD_CHARGED, 15);
    sample = count(&energy, 40, 3600, true);
    assert_field(&sample, FIELD_CHARGED, 22);

    energy_restore(&restarted, &saved);
    sample = count(&restarted, 0, 3600, true);
    assert_field(&sample, FIELD_CHARGED, 22);
    sample = count(&restarted, 30, 3600, false);
    assert_field(&sample, FIELD_CHARGED, 40);
}

TEST(lower_ceiling_binds_before_it_is_confirmed)
{
    struct energy energy = {0};
    count(&energy, 0, 3600, true);
    energy_to_save(&energy, 100 * US_PER_S);
    energy_confirm(&energy);
    struct energy_saved saved = energy_to_save(&energy, 5 * US_PER_S);
    struct sample sample = count(&energy, 50, 3600, true);
    assert_field(&sample, FIELD_CHARGED, saved.charged_ceiling_wh);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(an_hour_at_five_watts_is_five_watt_hours),
        cmocka_unit_test(step_through_zero_counts_both_ways),
        cmocka_unit_test(gaps_count_nothing),
        cmocka_unit_test(power_cut_neither_lowers_the_total_nor_adds_to_it),
        cmocka_unit_test(lower_ceiling_binds_before_it_is_confirmed),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
