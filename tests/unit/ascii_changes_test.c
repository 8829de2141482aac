/* Parameters, switches and shutdown on PACE, Pylontech and Seplos. */
#include "tests/support/ascii.h"
#include "tests/support/params_check.h"

static struct bytes pace_frame(int code, const char *info)
{
    return frame_of(0x25, 0, code, info);
}

static void assert_sent_once(const struct rig *rig, struct bytes request)
{
    assert_int_equal(rig_times_sent(rig, request), 1);
}

static struct error failed_proof(struct rig *rig)
{
    struct error error = {0};
    assert_false(rig->device.driver->writes.prove_board(&rig->device, &error));
    assert_int_equal(error.kind, ERROR_REFUSED);
    return error;
}

static void shut_down(struct rig *rig)
{
    const struct write_ops *ops = &rig->device.driver->writes;
    struct error error;
    assert_ok(ops->prove_board(&rig->device, &error) && ops->shutdown->send(&rig->device, false, &error),
              error);
}

TEST(each_pace_parameter_changes_alone)
{
    struct rig *rig = polled_rig(&pace_driver, 2, NULL);
    assert_param(params_of(rig), "pack_overvoltage.trip_v", 58400);
    assert_each_parameter_changes_alone(rig);
    rig_free(rig);
}

TEST(pace_group_goes_back_whole_with_its_unknown_byte)
{
    struct rig *rig = polled_rig(&pace_driver, 0, NULL);
    rig_reply(rig, pace_frame(0xD1, ""), pace_frame(0, "07 0DDE 0E42 0D48 14"));
    set_param(rig, "cell_overvoltage.trip_v", 3600);
    assert_sent_once(rig, pace_frame(0xD0, "07 0DDE 0E10 0D48 14"));
    rig_free(rig);
}

TEST(pace_discharge_current_is_read_negative_and_written_positive)
{
    struct rig *rig = polled_rig(&pace_driver, 0, NULL);
    rig_reply(rig, pace_frame(0xDB, ""), pace_frame(0, "01 FFB0 FFA6 0A"));
    set_param(rig, "discharge_overcurrent.delay_s", 2000);
    assert_sent_once(rig, pace_frame(0xDA, "01 0050 005A 14"));
    rig_free(rig);
}

TEST(pace_second_overcurrent_is_read_twice_and_written_once)
{
    struct rig *rig = polled_rig(&pace_driver, 0, NULL);
    set_param(rig, "discharge_overcurrent.delay2_s", 200);
    assert_sent_once(rig, pace_frame(0xE2, "00 96 08"));
    rig_free(rig);
}

TEST(pace_write_command_is_not_always_the_read_less_one)
{
    struct rig *rig = polled_rig(&pace_driver, 0, NULL);
    set_param(rig, "sleep.delay_s", 600000);
    assert_sent_once(rig, pace_frame(0xA8, "0C1C 00 0A"));
    set_param(rig, "limiter.start_a", 20000);
    assert_sent_once(rig, pace_frame(0xEE, "00 14"));
    rig_free(rig);
}

TEST(pace_group_of_another_layout_is_left_alone)
{
    struct rig *rig = polled_rig(&pace_driver, 0, "other-layout");
    rig_reply(rig, pace_frame(0xE3, ""), pace_frame(0, "012C04 012C04"));
    const struct param_set *set = params_of(rig);
    assert_null(param_set_find(set, "cell_overvoltage.trip_v"));
    assert_null(param_set_find(set, "discharge_overcurrent.trip2_a"));
    assert_param(set, "cell_undervoltage.trip_v", 2500);
    rig_free(rig);
}

TEST(late_reply_about_another_pace_group_is_not_written_back)
{
    struct rig *rig = polled_rig(&pace_driver, 0, NULL);
    const struct param *trip = param_named(params_of(rig), "cell_overvoltage.trip_v");
    rig_reply(rig, pace_frame(0xD1, ""), pace_frame(0, "01 0AF0 09C4 0B54 14"));
    rig_reply(rig, pace_frame(0xD1, ""), pace_frame(0, "01 0DDE 0E42 0D48 14"));
    assert_false(pace_params.write(&rig->device, trip, 3600, &(struct error){0}));
    assert_int_equal(shown_by(&rig->packs[0], "writes"), 0);
    rig_free(rig);
}

TEST(run_of_lost_replies_leaves_no_pace_group_out)
{
    struct rig *rig = polled_rig(&pace_driver, 0, NULL);
    for (int i = 0; i < 3; i++)
        rig_reply(rig, pace_frame(0xB6, ""), hex(""));
    rig_reply(rig, pace_frame(0xB6, ""), pace_frame(0, "0D7A 0014"));
    assert_param(params_of(rig), "balance.start_v", 3450);
    rig_free(rig);
}

TEST(pace_port_without_parameters_points_to_rs232)
{
    struct rig *rig = polled_rig(&pace_driver, 2, "read-only");
    assert_contains(failed_read(rig, ERROR_UNSUPPORTED).message, "RS232");
    rig_free(rig);
}

TEST(pace_master_is_not_taken_for_its_slave)
{
    for (int any_address = 0; any_address <= 1; any_address++) {
        struct rig *rig = rig_new(&pace_driver, 3);
        rig->device.any_address = any_address;
        rig_add_pack(rig, &pace_sim_board, 1)->variant = "rs232-master";
        rig_add_pack(rig, &pace_sim_board, 3)->variant = "rs232-master";
        polled(rig);
        assert_contains(failed_proof(rig).message, "address 1 answers in place of address 3");
        failed_read(rig, ERROR_REFUSED);

        /* This is what the proof prevents. */
        assert_int_equal(pace_driver.writes.shutdown->send(&rig->device, false, &(struct error){0}),
                         any_address);
        assert_true(rig->packs[0].powered_down && !rig->packs[1].powered_down);
        rig_free(rig);
    }
}

TEST(pace_switch_takes_1_for_off_and_refuses_both_off)
{
    struct rig *rig = polled_rig(&pace_driver, 0, NULL);
    set_switch(rig, SWITCH_CHARGE, false);
    assert_sent_once(rig, pace_frame(0x9A, "01"));
    struct sample now = polled(rig);
    struct error error;
    assert_false(pace_driver.writes.set_switch(&rig->device, &now, SWITCH_DISCHARGE, false, &error));
    assert_int_equal(error.kind, ERROR_REFUSED);
    assert_contains(error.message, "both switches off");
    rig_free(rig);
}

TEST(pace_shutdown_under_load_is_an_acknowledged_restart)
{
    for (int loaded = 0; loaded <= 1; loaded++) {
        struct rig *rig = polled_rig(&pace_driver, 0, NULL);
        sample_set(&rig->packs[0].now, FIELD_CURRENT, loaded ? -5000 : 0);
        shut_down(rig);
        assert_sent_once(rig, pace_frame(0x9C, "01"));
        assert_int_equal(rig->packs[0].powered_down, !loaded);
        rig_free(rig);
    }
}

TEST(pylontech_limits_are_read_only_with_unsigned_volts_and_positive_currents)
{
    struct rig *rig = polled_rig(&pylontech_driver, 2, NULL);
    const struct param_set *set = params_of(rig);
    assert_all_read_only(set);
    assert_param(set, "pack_overvoltage.trip_v", 58400);
    assert_param(set, "discharge_overcurrent.trip_a", 100000);
    rig_free(rig);
}

TEST(pylontech_clone_shows_no_current_limit)
{
    struct rig *rig = polled_rig(&pylontech_driver, 2, "clone");
    assert_null(param_set_find(params_of(rig), "charge_overcurrent.trip_a"));
    rig_free(rig);
}

TEST(pylontech_module_has_to_name_itself)
{
    struct rig *rig = polled_rig(&pylontech_driver, 3, NULL);
    rig_reply(rig, frame_of(0x20, 3, 0x93, "03"),
              frame_of(0x20, 3, 0, "02 50505050505050505050505050505050"));
    assert_contains(failed_proof(rig).message, "that of module 2");
    rig_free(rig);
}

TEST(pylontech_master_is_shut_down_last)
{
    struct rig *rig = polled_rig(&pylontech_driver, 2, NULL);
    struct sim_pack *slave = rig_add_pack(rig, &pylontech_sim_board, 3);
    struct error error;
    assert_false(pylontech_shutdown.check(&rig->device, &error));
    assert_contains(error.message, "module 3 is still on");
    slave->powered_down = true;
    assert_ok(pylontech_shutdown.check(&rig->device, &error), error);
    shut_down(rig);
    assert_sent_once(rig, frame_of(0x20, 2, 0x95, "02"));
    poll_fails_as(rig, ERROR_NO_ANSWER);
    rig_free(rig);
}

TEST(pylontech_module_that_its_master_cannot_reach_counts_as_silent)
{
    for (int speaker = 2; speaker <= 3; speaker++) {
        struct rig *rig = polled_rig(&pylontech_driver, 3, NULL);
        rig_reply(rig, frame_of(0x20, 3, 0x42, "03"), frame_of(0x20, speaker, 0x91, ""));
        poll_fails_as(rig, ERROR_NO_ANSWER);
        rig_free(rig);
    }
}

TEST(seplos_parameters_are_read_only_and_it_has_no_switches)
{
    struct rig *rig = polled_rig(&seplos_driver, 0, NULL);
    const struct param_set *set = params_of(rig);
    assert_all_read_only(set);
    assert_param(set, "pack_overvoltage.trip_v", 57600);
    assert_param(set, "discharge_overcurrent.trip_a", 110000);
    assert_param(set, "cell_count", 16000);
    assert_null(seplos_driver.writes.set_switch);
    rig_free(rig);
}

static bool seplos_is_off(struct rig *rig)
{
    bool off = false;
    struct error error;
    assert_ok(seplos_shutdown.is_off(&rig->device, &off, &error), error);
    return off;
}

TEST(seplos_shutdown_is_a_state_that_charging_ends)
{
    struct rig *rig = polled_rig(&seplos_driver, 0, NULL);
    assert_false(seplos_is_off(rig));
    shut_down(rig);
    assert_sent_once(rig, frame_of(0x20, 0, 0x45, "00 04 00"));
    assert_true(seplos_is_off(rig));
    sample_set(&rig->packs[0].now, FIELD_CURRENT, 1000);
    assert_false(seplos_is_off(rig));
    assert_int_equal(shown_by(&rig->packs[0], "stray_writes"), 0);
    rig_free(rig);
}

TEST(seplos_inverter_port_points_to_the_other_sockets)
{
    struct rig *rig = polled_rig(&seplos_driver, 0, "inverter-port");
    assert_contains(failed_read(rig, ERROR_REFUSED).message, "RS485 sockets");
    rig_free(rig);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(each_pace_parameter_changes_alone),
        cmocka_unit_test(pace_group_goes_back_whole_with_its_unknown_byte),
        cmocka_unit_test(pace_discharge_current_is_read_negative_and_written_positive),
        cmocka_unit_test(pace_second_overcurrent_is_read_twice_and_written_once),
        cmocka_unit_test(pace_write_command_is_not_always_the_read_less_one),
        cmocka_unit_test(pace_group_of_another_layout_is_left_alone),
        cmocka_unit_test(late_reply_about_another_pace_group_is_not_written_back),
        cmocka_unit_test(run_of_lost_replies_leaves_no_pace_group_out),
        cmocka_unit_test(pace_port_without_parameters_points_to_rs232),
        cmocka_unit_test(pace_master_is_not_taken_for_its_slave),
        cmocka_unit_test(pace_switch_takes_1_for_off_and_refuses_both_off),
        cmocka_unit_test(pace_shutdown_under_load_is_an_acknowledged_restart),
        cmocka_unit_test(pylontech_limits_are_read_only_with_unsigned_volts_and_positive_currents),
        cmocka_unit_test(pylontech_clone_shows_no_current_limit),
        cmocka_unit_test(pylontech_module_has_to_name_itself),
        cmocka_unit_test(pylontech_master_is_shut_down_last),
        cmocka_unit_test(pylontech_module_that_its_master_cannot_reach_counts_as_silent),
        cmocka_unit_test(seplos_parameters_are_read_only_and_it_has_no_switches),
        cmocka_unit_test(seplos_shutdown_is_a_state_that_charging_ends),
        cmocka_unit_test(seplos_inverter_port_points_to_the_other_sockets),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
