/* Parameters and switches against what real boards exchanged with the vendor's app, from $BMSD_CAPTURES. */
#include "protocols/jbd/jbd.h"
#include "tests/support/params_check.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

struct expected {
    const char *name;
    int64_t value;
};

/* The caller owns them. */
static json_t *exchanges_of(const char *id)
{
    const char *folder = getenv("BMSD_CAPTURES");
    if (!folder || folder[0] == '\0') {
        print_message("skipped: BMSD_CAPTURES does not name a folder of captures\n");
        skip();
        return NULL;
    }
    char path[PATH_SIZE];
    snprintf(path, sizeof path, "%s/jbd.json", folder);
    json_t *cases = json_load_file(path, 0, NULL), *exchanges = NULL;
    for (size_t i = 0; i < json_array_size(cases); i++)
        if (strcmp(json_get_text(json_array_get(cases, i), "id", ""), id) == 0)
            exchanges = json_incref(json_object_get(json_array_get(cases, i), "exchanges"));
    json_decref(cases);
    assert_non_null(exchanges);
    return exchanges;
}

static struct bytes recorded(const json_t *exchanges, size_t index, const char *side)
{
    return hex(json_get_text(json_array_get(exchanges, index), side, ""));
}

/* What was not recorded meets silence. */
static struct rig *replay(const json_t *exchanges)
{
    struct rig *rig = rig_new(&jbd_driver, ADDRESS_NONE);
    for (size_t i = 0; i < json_array_size(exchanges); i++)
        rig_reply(rig, recorded(exchanges, i, "request"), recorded(exchanges, i, "reply"));
    return rig;
}

static void assert_values(const struct param_set *set, const struct expected *expected)
{
    for (; expected->name; expected++)
        assert_param(set, expected->name, expected->value);
}

static void assert_all_were_sent(struct rig *rig, json_t *exchanges)
{
    for (size_t i = 0; i < json_array_size(exchanges); i++)
        if (rig_times_sent(rig, recorded(exchanges, i, "request")) == 0)
            fail_msg("recorded request %zu was never sent", i);
    json_decref(exchanges);
    rig_free(rig);
}

TEST(real_registers_give_the_values_that_the_app_showed)
{
    static const struct expected expected[] = {{"cell_overvoltage.trip_v", 3650},
                                               {"cell_overvoltage.release_v", 3550},
                                               {"cell_overvoltage.delay_s", 2000},
                                               {"cell_undervoltage.trip_v", 2500},
                                               {"cell_undervoltage.release_v", 2700},
                                               {"pack_overvoltage.trip_v", 14600},
                                               {"pack_overvoltage.release_v", 14200},
                                               {"pack_undervoltage.trip_v", 10000},
                                               {"pack_undervoltage.release_v", 10800},
                                               {"charge_overtemperature.trip_c", 75000},
                                               {"discharge_overtemperature.release_c", 55000},
                                               {"charge_undertemperature.trip_c", -10000},
                                               {"discharge_undertemperature.release_c", 0},
                                               {"charge_overcurrent.trip_a", 230000},
                                               {"discharge_overcurrent.trip_a", 230000},
                                               {"charge_overcurrent.delay_s", 10000},
                                               {"discharge_overcurrent.release_after_s", 30000},
                                               {"balance.start_v", 3200},
                                               {"balance.spread_v", 30},
                                               {"design_ah", 280000},
                                               {"cycle_ah", 224000},
                                               {"shunt_mohm", 100},
                                               {"cell_overvoltage.hardware_trip_v", 3900},
                                               {"cell_undervoltage.hardware_trip_v", 2000},
                                               {"short_circuit.trip_a", 1560000},
                                               {"short_circuit.delay_us", 100000},
                                               {"short_circuit.release_after_s", 100000},
                                               {"discharge_overcurrent.trip2_a", 840000},
                                               {"discharge_overcurrent.delay2_s", 320},
                                               {"cell_count", 4000},
                                               {"trips.cell_undervoltage", 1000},
                                               {0}};
    json_t *exchanges = exchanges_of("jbd-sp04s034-parameters");
    struct rig *rig = replay(exchanges);
    polled(rig);
    const struct param_set *set = params_of(rig);
    assert_values(set, expected);
    assert_string_equal(param_named(set, "manufacture_date")->text, "2022-03-28");
    assert_string_equal(param_named(set, "device_name")->text, "JBD-SP04S034-L4S-200A-B-U");
    assert_null(param_set_find(set, "barcode"));
    assert_all_were_sent(rig, exchanges);
}

TEST(real_indexes_are_read_and_written_with_the_apps_frames)
{
    static const struct expected expected[] = {{"pack_overvoltage.trip_v", 68000},
                                               {"pack_overvoltage.release_v", 66400},
                                               {"pack_undervoltage.trip_v", 44800},
                                               {"pack_undervoltage.release_v", 46400},
                                               {"cell_overvoltage.trip_v", 4250},
                                               {"cell_overvoltage.release_v", 4150},
                                               {"cell_undervoltage.trip_v", 2800},
                                               {"cell_undervoltage.release_v", 2900},
                                               {"balance.start_v", 3900},
                                               {"balance.spread_v", 15},
                                               {0}};
    json_t *exchanges = exchanges_of("jbd-sp17s005-indexed-parameters");
    struct rig *rig = replay(exchanges);
    polled(rig);
    assert_values(params_of(rig), expected);

    /* The delay's old value was not recorded, so a simulated board describes it. */
    struct rig *simulated = polled_rig(&jbd_driver, ADDRESS_NONE, "indexed");
    const struct param *delay = param_named(params_of(simulated), "cell_overvoltage.delay_s");
    const struct param_ops *ops = jbd_driver.writes.params;
    struct error error;
    assert_ok(ops->begin(&rig->device, &error) && ops->write(&rig->device, delay, 3000, &error) &&
                  ops->end(&rig->device, true, &error),
              error);
    rig_free(simulated);
    assert_all_were_sent(rig, exchanges);
}

TEST(charging_is_locked_with_the_apps_frame)
{
    json_t *exchanges = exchanges_of("jbd-sp04s034-charge-locked");
    struct rig *rig = polled_rig(&jbd_driver, ADDRESS_NONE, "old-firmware");
    rig_reply(rig, recorded(exchanges, 0, "request"), recorded(exchanges, 0, "reply"));
    set_switch(rig, SWITCH_CHARGE, false);
    assert_int_equal(rig_times_sent(rig, recorded(exchanges, 0, "request")), 1);
    json_decref(exchanges);
    rig_free(rig);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(real_registers_give_the_values_that_the_app_showed),
        cmocka_unit_test(real_indexes_are_read_and_written_with_the_apps_frames),
        cmocka_unit_test(charging_is_locked_with_the_apps_frame),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
