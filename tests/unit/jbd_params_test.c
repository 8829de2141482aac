#include "protocols/jbd/coded.h"
#include "protocols/jbd/frame.h"
#include "protocols/jbd/jbd.h"
#include "tests/support/params_check.h"

#include "lib/base/text.h"

#define ENTER "DD 5A 00 02 56 78 FF 30 77"
#define LEAVE "DD 5A 01 02 00 00 FF FD 77"
#define SAVE "DD 5A 01 02 28 28 FF AD 77"
#define PASSWORD "DD 5A 06 07 06 01 02 03 04 05 06 FF D8 77"

static struct rig *board(const char *variant)
{
    return polled_rig(&jbd_driver, ADDRESS_NONE, variant);
}

static struct bytes framed(uint8_t *buffer, uint8_t first, uint8_t second, const char *data)
{
    struct writer writer = writer_of(buffer, JBD_FRAME_MAX);
    jbd_frame_write(&writer, &(struct jbd_frame){ADDRESS_NONE, first, second, hex(data)});
    return writer_bytes(&writer);
}

#define FRAME(first, second, data) framed((uint8_t[JBD_FRAME_MAX]){0}, first, second, data)

static void script_register(struct rig *rig, uint8_t reg, uint8_t result, const char *data)
{
    rig_reply(rig, FRAME(JBD_READ, reg, ""), FRAME(reg, result, data));
}

static void assert_written(const struct rig *rig, uint8_t reg, const char *data)
{
    assert_int_equal(rig_times_sent(rig, FRAME(JBD_WRITE, reg, data)), 1);
}

static void finish(struct rig *rig)
{
    assert_false(shown_by(&rig->packs[0], "factory_mode"));
    assert_int_equal(shown_by(&rig->packs[0], "stray_writes"), 0);
    rig_free(rig);
}

static void give_password(struct rig *rig, const char *password)
{
    text_copy(rig->device.options.password, NAME_SIZE, password);
}

TEST(each_parameter_changes_alone_and_no_acting_register_is_touched)
{
    static const char *const variants[] = {"tail", "indexed", "coarse", "2017", "old-firmware"};
    for (size_t i = 0; i < COUNT_OF(variants); i++) {
        struct rig *rig = board(variants[i]);
        assert_each_parameter_changes_alone(rig);
        finish(rig);
    }
}

TEST(reading_saves_nothing_and_keeps_the_trip_counters)
{
    struct rig *rig = board(NULL);
    params_of(rig);
    const struct param *trips = param_named(params_of(rig), "trips.cell_overvoltage");
    assert_int_equal(trips->value, 7000);
    assert_int_equal(trips->access, PARAM_READ_ONLY);
    assert_int_equal(rig_times_sent(rig, hex(SAVE)), 0);
    set_param(rig, "cell_overvoltage.trip_v", 3600);
    assert_param(params_of(rig), "trips.cell_overvoltage", 0);
    finish(rig);
}

TEST(indexed_board_is_read_without_factory_mode)
{
    struct rig *rig = board("indexed");
    assert_string_equal(param_named(params_of(rig), "device_name")->text, "JBD-SIMULATED");
    assert_int_equal(rig_times_sent(rig, hex(ENTER)), 0);
    finish(rig);
}

TEST(one_lost_reply_does_not_turn_an_indexed_board_into_type_0)
{
    struct rig *rig = board("indexed");
    rig_reply(rig, FRAME(JBD_READ, 0, ""), hex(""));
    script_register(rig, 0, 0, "0002");
    assert_param(params_of(rig), "cell_overvoltage.trip_v", 3650);
    finish(rig);
}

TEST(run_of_lost_replies_leaves_no_parameter_out)
{
    struct rig *rig = board(NULL);
    for (int i = 0; i < 3; i++)
        rig_reply(rig, FRAME(JBD_READ, 0x25, ""), hex(""));
    script_register(rig, 0x25, 0, "0D48");
    assert_param(params_of(rig), "cell_overvoltage.release_v", 3400);
    finish(rig);
}

TEST(reply_about_other_indexes_is_not_believed)
{
    struct rig *rig = board("indexed");
    rig_reply(rig, FRAME(JBD_READ, 0xFA, "001A 02"), FRAME(0xFA, 0, "0018 02 2710 D8F0"));
    failed_read(rig, ERROR_BAD_REPLY);
    finish(rig);
}

TEST(pack_voltage_counts_10_mv_and_discharge_current_is_negative)
{
    struct rig *rig = board(NULL);
    set_param(rig, "pack_overvoltage.trip_v", 57600);
    assert_written(rig, 0x20, "1680");
    set_param(rig, "discharge_overcurrent.trip_a", 230000);
    assert_written(rig, 0x29, "A628");
    set_param(rig, "charge_undertemperature.trip_c", -5000);
    assert_written(rig, 0x1A, "0A79");
    finish(rig);
}

TEST(delay_keeps_the_other_in_its_register_and_under_comes_first)
{
    struct rig *rig = board(NULL);
    set_param(rig, "cell_overvoltage.delay_s", 9000);
    assert_written(rig, 0x3D, "0209");
    set_param(rig, "cell_undervoltage.delay_s", 5000);
    assert_written(rig, 0x3D, "0509");
    finish(rig);
}

TEST(register_is_not_index_plus_0x10_past_index_39)
{
    struct rig *rig = board(NULL);
    set_param(rig, "soc.at_90_v", 3345);
    assert_written(rig, 0x42, "0D11");
    set_param(rig, "short_circuit.release_after_s", 60000);
    assert_written(rig, 0x39, "503C");
    finish(rig);
}

TEST(value_that_does_not_fit_is_never_wrapped)
{
    static const struct {
        const char *name;
        int64_t value;
    } cases[] = {
        {"cell_overvoltage.delay_s", 256000}, {"design_ah", 655360}, {"discharge_overcurrent.trip_a", 400000},
        {"pack_overvoltage.trip_v", 57605},   {"shunt_mohm", 100},   {"short_circuit.trip_a", 500000}};
    struct rig *rig = board(NULL);
    const struct param_set *set = params_of(rig);
    size_t sent = rig->sent_count;
    for (size_t i = 0; i < COUNT_OF(cases); i++)
        assert_false(jbd_driver.writes.params->write(&rig->device, param_named(set, cases[i].name),
                                                     cases[i].value, &(struct error){0}));
    assert_int_equal(rig->sent_count, sent);
    assert_int_equal(param_named(set, "charge_overcurrent.trip_a")->most, 327670);
    finish(rig);
}

TEST(coarse_board_counts_100_ma_and_keeps_its_marker)
{
    struct rig *rig = board("coarse");
    set_param(rig, "charge_overcurrent.trip_a", 500000);
    assert_written(rig, 0x28, "1388");
    set_param(rig, "balance.enabled", false);
    assert_written(rig, 0x2D, "100A");
    finish(rig);
}

TEST(current_is_read_only_where_its_unit_is_in_doubt)
{
    for (int lacking = 0; lacking <= 1; lacking++) {
        struct rig *rig = board(NULL);
        script_register(rig, 0x2D, lacking ? 0x80 : 0, lacking ? "" : "100E");
        const struct param_set *set = params_of(rig);
        assert_int_equal(param_named(set, "charge_overcurrent.trip_a")->access, PARAM_READ_ONLY);
        assert_int_equal(param_named(set, "cell_overvoltage.trip_v")->access, PARAM_WRITABLE);
        finish(rig);
    }
}

TEST(coded_limits_follow_the_chip_type)
{
    struct jbd_settings settings = {.known[41] = true, .words = {[40] = 0x2F, [41] = 0x13}};
    struct jbd_coded_limits limits = jbd_decode_limits(&settings);
    assert_int_equal(limits.short_circuit.shunt_mv, 56);
    assert_int_equal(limits.overcurrent.delay_ns, 40000000);
    settings.chip = 2;
    limits = jbd_decode_limits(&settings);
    assert_int_equal(limits.short_circuit.shunt_mv, 60);
    assert_int_equal(limits.short_circuit.delay_ns, 218750);
    assert_int_equal(limits.overcurrent.shunt_mv, 50);
    assert_int_equal(limits.overcurrent.delay_ns, 310000000);
    settings.chip = 7;
    assert_int_equal(jbd_decode_limits(&settings).short_circuit.shunt_mv, 0);
}

TEST(what_old_firmware_lacks_is_not_offered)
{
    struct rig *rig = board("old-firmware");
    const struct param_set *set = params_of(rig);
    assert_param(set, "soc.at_80_v", 3330);
    assert_null(param_set_find(set, "soc.at_90_v"));
    assert_null(param_set_find(set, "trips.restart"));
    finish(rig);
}

TEST(factory_mode_is_left_when_the_reply_to_entering_is_lost)
{
    struct rig *rig = board(NULL);
    lose_replies_to(rig, hex(ENTER));
    failed_read(rig, ERROR_NO_ANSWER);
    finish(rig);
}

TEST(factory_mode_is_left_when_a_read_fails)
{
    struct rig *rig = board(NULL);
    script_register(rig, 0x24, 0x81, "");
    failed_read(rig, ERROR_REFUSED);
    finish(rig);
}

TEST(board_that_stays_in_factory_mode_is_reported)
{
    struct rig *rig = board(NULL);
    rig_reply(rig, hex(LEAVE), hex(""));
    assert_contains(failed_read(rig, ERROR_NO_ANSWER).message, "may still be in factory mode");
    assert_true(rig_times_sent(rig, hex(LEAVE)) > 1);
    rig_free(rig);
}

TEST(unanswered_save_is_not_repeated_but_the_mode_is_left)
{
    struct rig *rig = board(NULL);
    struct error error;
    rig_reply(rig, hex(SAVE), hex(""));
    assert_ok(jbd_driver.writes.params->begin(&rig->device, &error), error);
    assert_false(jbd_driver.writes.params->end(&rig->device, true, &error));
    assert_int_equal(error.kind, ERROR_NO_ANSWER);
    assert_int_equal(rig_times_sent(rig, hex(SAVE)), 1);
    finish(rig);
}

TEST(password_is_sent_as_digit_values_and_only_when_entry_fails)
{
    static const char *const variants[] = {"tail", "password", "password-silent"};
    for (size_t i = 0; i < COUNT_OF(variants); i++) {
        struct rig *rig = board(variants[i]);
        give_password(rig, "123456");
        params_of(rig);
        assert_int_equal(rig_times_sent(rig, hex(PASSWORD)), i > 0);
        finish(rig);
    }
}

TEST(missing_or_wrong_password_is_explained_and_never_erased)
{
    struct rig *rig = board("password");
    assert_contains(failed_read(rig, ERROR_REFUSED).message, "if the board has a password");
    give_password(rig, "654321");
    assert_contains(failed_read(rig, ERROR_REFUSED).message, "the password is wrong");
    give_password(rig, "12345x");
    assert_contains(failed_read(rig, ERROR_INVALID).message, "six digits");
    finish(rig);
}

TEST(addressed_form_writes_no_parameter)
{
    struct rig *rig = polled_rig(&jbd_driver, 1, NULL);
    const struct param_set *set = params_of(rig);
    assert_all_read_only(set);
    assert_null(param_set_find(set, "cell_overvoltage.delay_s"));
    assert_false(jbd_driver.writes.params->write(&rig->device, &set->at[0], 3600, &(struct error){0}));
    finish(rig);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(each_parameter_changes_alone_and_no_acting_register_is_touched),
        cmocka_unit_test(reading_saves_nothing_and_keeps_the_trip_counters),
        cmocka_unit_test(indexed_board_is_read_without_factory_mode),
        cmocka_unit_test(one_lost_reply_does_not_turn_an_indexed_board_into_type_0),
        cmocka_unit_test(run_of_lost_replies_leaves_no_parameter_out),
        cmocka_unit_test(reply_about_other_indexes_is_not_believed),
        cmocka_unit_test(pack_voltage_counts_10_mv_and_discharge_current_is_negative),
        cmocka_unit_test(delay_keeps_the_other_in_its_register_and_under_comes_first),
        cmocka_unit_test(register_is_not_index_plus_0x10_past_index_39),
        cmocka_unit_test(value_that_does_not_fit_is_never_wrapped),
        cmocka_unit_test(coarse_board_counts_100_ma_and_keeps_its_marker),
        cmocka_unit_test(current_is_read_only_where_its_unit_is_in_doubt),
        cmocka_unit_test(coded_limits_follow_the_chip_type),
        cmocka_unit_test(what_old_firmware_lacks_is_not_offered),
        cmocka_unit_test(factory_mode_is_left_when_the_reply_to_entering_is_lost),
        cmocka_unit_test(factory_mode_is_left_when_a_read_fails),
        cmocka_unit_test(board_that_stays_in_factory_mode_is_reported),
        cmocka_unit_test(unanswered_save_is_not_repeated_but_the_mode_is_left),
        cmocka_unit_test(password_is_sent_as_digit_values_and_only_when_entry_fails),
        cmocka_unit_test(missing_or_wrong_password_is_explained_and_never_erased),
        cmocka_unit_test(addressed_form_writes_no_parameter),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
