/* The serial driver against the simulated board and its variants. */
#include "protocols/jbd/jbd.h"
#include "protocols/jbd/sim.h"
#include "tests/support/jbd_check.h"

#define ASK_STATUS "DD A5 03 00 FF FD 77"
#define ASK_MODEL "DD A5 05 00 FF FB 77"

static struct rig *simulated(const char *variant, int address)
{
    struct rig *rig = rig_new(&jbd_driver, address);
    rig_add_pack(rig, &jbd_sim_board, address)->variant = variant;
    return rig;
}

TEST(request_lost_to_a_dozing_board_is_repeated)
{
    struct rig *rig = simulated("dozing", ADDRESS_NONE);
    polled(rig);
    assert_int_equal(rig_times_sent(rig, hex(ASK_STATUS)), 2);
    polled(rig);
    assert_int_equal(rig_times_sent(rig, hex(ASK_STATUS)), 3);
    rig->now_us += 61000000;
    rig->device.failing = true;
    polled(rig);
    assert_int_equal(rig_times_sent(rig, hex(ASK_STATUS)), 5);
    rig_free(rig);
}

TEST(probe_repeats_only_for_a_board_that_is_alone)
{
    struct error error;
    struct rig *rig = simulated("dozing", ADDRESS_NONE);
    assert_ok(jbd_driver.probe(&rig->device, &error), error);
    rig_free(rig);
    rig = rig_new(&jbd_driver, 1);
    assert_false(jbd_driver.probe(&rig->device, &error));
    assert_int_equal(rig->sent_count, 1);
    rig_free(rig);
}

TEST(board_that_ignores_the_model_request_is_never_asked_again)
{
    struct rig *rig = simulated("no-model", ADDRESS_NONE);
    identity_of(rig);
    device_reset(&rig->device);
    assert_string_equal(identity_of(rig).firmware, "2.5");
    assert_int_equal(rig_times_sent(rig, hex(ASK_MODEL)), 1);
    rig_free(rig);
}

TEST(simulated_board_answers_only_its_own_address_and_form)
{
    static const int addresses[] = {ADDRESS_NONE, 0, 1};
    for (size_t asked = 0; asked < COUNT_OF(addresses); asked++) {
        for (size_t own = 0; own < COUNT_OF(addresses); own++) {
            struct rig *rig = rig_new(&jbd_driver, addresses[asked]);
            rig_add_pack(rig, &jbd_sim_board, addresses[own]);
            if (asked == own)
                polled(rig);
            else
                assert_int_equal(failed_poll(rig).kind, ERROR_NO_ANSWER);
            rig_free(rig);
        }
    }
}

TEST(simulated_board_refuses_an_unknown_register)
{
    struct rig *rig = simulated("tail", ADDRESS_NONE);
    polled(rig);
    uint8_t buffer[20];
    struct writer reply = writer_of(buffer, sizeof buffer);
    jbd_sim_board.answer(&rig->packs[0], hex("DD A5 99 00 FF 67 77"), 0, &reply);
    assert_true(bytes_equal(writer_bytes(&reply), hex("DD 99 80 00 FF 80 77")));
    rig_free(rig);
}

TEST(every_simulated_variant_reports_its_pack)
{
    for (const char *const *variant = jbd_sim_board.variants; *variant; variant++) {
        for (int address = ADDRESS_NONE; address <= 0; address++) {
            struct rig *rig = simulated(*variant, address);
            assert_reports_its_pack(rig, 32);
            rig_free(rig);
        }
    }
}

TEST(simulated_pack_too_big_for_fine_units_is_not_wrapped)
{
    struct rig *rig = simulated("no-tail", ADDRESS_NONE);
    sample_set(&rig->packs[0].now, FIELD_CURRENT, -1000000);
    struct sample sample = last_poll(rig);
    assert_field(&sample, FIELD_CURRENT, -1000000);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(request_lost_to_a_dozing_board_is_repeated),
        cmocka_unit_test(probe_repeats_only_for_a_board_that_is_alone),
        cmocka_unit_test(board_that_ignores_the_model_request_is_never_asked_again),
        cmocka_unit_test(simulated_board_answers_only_its_own_address_and_form),
        cmocka_unit_test(simulated_board_refuses_an_unknown_register),
        cmocka_unit_test(every_simulated_variant_reports_its_pack),
        cmocka_unit_test(simulated_pack_too_big_for_fine_units_is_not_wrapped),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
