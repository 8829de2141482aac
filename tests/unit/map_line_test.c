/* The Modbus driver on a line that misbehaves, as master and as listener. */
#include "lib/base/clock.h"
#include "tests/support/map_check.h"

#include <fcntl.h>
#include <sys/resource.h>
#include <sys/select.h>
#include <unistd.h>

/* Two reads whose replies cannot be told apart. */
static const char twins[] = "reads:\n"
                            "  - {function: 3, start: 0, count: 2}\n"
                            "  - {function: 3, start: 10, count: 2, optional: true}\n"
                            "fields:\n"
                            "  voltage_v: {register: 0, scale: 0.01}\n"
                            "  cycles: {register: 10}\n";
static const char with_setting[] = "reads:\n"
                                   "  - {function: 3, start: 0, count: 2}\n"
                                   "  - {function: 3, start: 10, count: 1, optional: true, every: 1m}\n"
                                   "fields:\n"
                                   "  voltage_v: {register: 0, scale: 0.01}\n"
                                   "  cycles: {register: 10}\n";

#define ASK_VOLTAGE "01 03 0000 0002"
#define VOLTAGE "01 03 04 14A0 0000"
#define ASK_CYCLES "01 03 000A 0002"
#define CYCLES "01 03 04 000C 0000"

static void assert_healthy(const struct sample *sample)
{
    assert_field(sample, FIELD_VOLTAGE, 52800);
    assert_field(sample, FIELD_CYCLES, 12);
}

static void poll_healthy(struct rig *rig)
{
    struct sample sample = polled(rig);
    assert_healthy(&sample);
}

/* A board that falls behind: it holds its second reply back until the next request. */
static void hold_back(struct rig *rig, UNUSED struct bytes request, struct writer *reply)
{
    if (rig->sent_count == 2)
        reply->size = 0;
    if (rig->sent_count == 3)
        rig_inject(rig, 1, with_crc(CYCLES));
}

TEST(late_reply_of_the_same_length_is_not_taken_for_another_read)
{
    struct rig *rig = rig_with_pack(written_map(twins), 1);
    rig->tamper = hold_back;
    struct sample sample = polled(rig);
    assert_false(sample_has(&sample, FIELD_CYCLES));
    poll_healthy(rig);

    size_t sent = rig->sent_count;
    poll_healthy(rig);
    assert_int_equal(rig->sent_count, sent + 2);
    rig_free(rig);
}

TEST(left_over_reply_is_not_taken_for_the_answer)
{
    struct rig *rig = rig_with_pack(written_map(twins), 1);
    rig_inject(rig, 0, with_crc(CYCLES));
    poll_healthy(rig);
    rig_free(rig);
}

TEST(own_echo_is_dropped_and_is_no_answer)
{
    struct rig *rig = rig_with_pack(written_map(twins), 1);
    rig->echo = true;
    rig->chunk = 1;
    poll_healthy(rig);
    assert_int_equal(rig->device.traffic.echoes, 2);
    rig->packs[0].address = 2;
    assert_poll_fails(rig, ERROR_NO_ANSWER, "no answer");
    assert_int_equal(rig->device.traffic.bad_frames, 0);
    rig_free(rig);
}

static void send_first(struct rig *rig, UNUSED struct bytes request, UNUSED struct writer *reply)
{
    rig_inject(rig, 1, *(struct bytes *)rig->context);
}

TEST(any_stray_leading_byte_is_skipped)
{
    const struct driver *driver = written_map(twins);
    for (int address = 1; address <= 16; address++) {
        struct rig *rig = rig_with_pack(driver, address);
        for (unsigned value = 0; value <= UINT8_MAX; value++) {
            uint8_t stray = (uint8_t)value;
            rig->context = &(struct bytes){&stray, 1};
            rig->tamper = send_first;
            rig->chunk = value % 2;
            poll_healthy(rig);
        }
        assert_int_equal(rig->device.traffic.bad_frames, 0);
        rig_free(rig);
    }
}

TEST(right_reply_is_found_behind_another_slaves)
{
    struct rig *rig = rig_with_pack(written_map(twins), 1);
    struct bytes stranger = with_crc("02 03 04 0001 0001");
    rig->context = &stranger;
    rig->tamper = send_first;
    poll_healthy(rig);
    assert_int_equal(rig->device.traffic.stray_frames, 2);
    rig_free(rig);
}

TEST(reply_from_another_address_counts_only_when_allowed)
{
    struct rig *rig = rig_with_pack(written_map(twins), 1);
    rig->packs[0].reply_address = 0;
    assert_poll_fails(rig, ERROR_BAD_REPLY, "asked 1, answered by 0");
    rig->device.any_address = true;
    poll_healthy(rig);
    rig_free(rig);
}

TEST(damaged_reply_gives_no_reading)
{
    struct rig *rig = rig_new(written_map(twins), 1);
    rig_reply(rig, with_crc(ASK_VOLTAGE), hex(VOLTAGE " 1234"));
    assert_poll_fails(rig, ERROR_BAD_REPLY, "damaged");
    rig_free(rig);
}

TEST(exception_is_named_and_not_retried)
{
    struct rig *rig = rig_new(shipped_map("jk-modbus"), 1);
    rig_reply(rig, read_request(1, 3, 0x128A, 36), with_crc("01 83 02"));
    assert_poll_fails(rig, ERROR_BAD_REPLY,
                      "exception 2 (Illegal data address) to function 3 at 4746 (0x128A)");
    assert_int_equal(rig->sent_count, 1);
    rig_free(rig);
}

static void unplug_at_second_request(struct rig *rig, UNUSED struct bytes request,
                                     UNUSED struct writer *reply)
{
    rig->unplugged = rig->sent_count == 2;
}

TEST(dead_link_ends_the_poll_even_in_an_optional_read)
{
    struct rig *rig = rig_with_pack(written_map(twins), 1);
    rig->tamper = unplug_at_second_request;
    assert_poll_fails(rig, ERROR_LINK, "unplugged");
    rig_free(rig);
}

TEST(descriptors_above_1024_do_no_harm)
{
    struct rlimit limit;
    assert_int_equal(getrlimit(RLIMIT_NOFILE, &limit), 0);
    limit.rlim_cur = MIN(limit.rlim_max, 2 * FD_SETSIZE);
    assert_int_equal(setrlimit(RLIMIT_NOFILE, &limit), 0);

    struct rig *rig = rig_with_pack(written_map(twins), 1);
    int files[FD_SETSIZE];
    for (size_t i = 0; i < COUNT_OF(files); i++)
        files[i] = open("/dev/null", O_RDONLY | O_CLOEXEC);
    poll_healthy(rig);
    for (size_t i = 0; i < COUNT_OF(files); i++)
        close(files[i]);
    rig_free(rig);
}

TEST(value_of_a_failed_read_is_unknown_not_the_last_one)
{
    struct rig *rig = rig_with_pack(written_map(twins), 1);
    poll_healthy(rig);
    rig_reply(rig, with_crc(ASK_CYCLES), hex(""));
    struct sample sample = polled(rig);
    assert_false(sample_has(&sample, FIELD_CYCLES));
    rig_free(rig);
}

TEST(setting_is_read_at_its_period_and_a_silent_one_seldom)
{
    struct rig *rig = rig_with_pack(written_map(with_setting), 1);
    struct bytes ask = read_request(1, 3, 10, 1);
    poll_healthy(rig);
    poll_healthy(rig);
    assert_int_equal(rig_times_sent(rig, ask), 1);

    rig->now_us += 61 * US_PER_S;
    rig_reply(rig, ask, hex(""));
    for (int i = 0; i < 10; i++) {
        struct sample sample = polled(rig);
        assert_false(sample_has(&sample, FIELD_CYCLES));
    }
    assert_int_equal(rig_times_sent(rig, ask), 1 + 3);
    rig_free(rig);
}

TEST(modbus_tcp_reply_is_matched_by_its_transaction)
{
    struct rig *rig = rig_new(written_map(twins), 1);
    rig->link.settings.modbus_tcp = true;
    rig_reply(rig, hex("0001 0000 0006" ASK_VOLTAGE), hex("0001 0000 0007" VOLTAGE));
    rig_reply(rig, hex("0002 0000 0006" ASK_CYCLES), hex("0001 0000 0007" VOLTAGE "0002 0000 0007" CYCLES));
    poll_healthy(rig);
    rig_reply(rig, hex("0003 0000 0006" ASK_VOLTAGE), hex("0003 0000 0003 01 83 0B"));
    assert_poll_fails(rig, ERROR_NO_ANSWER, "the gateway says");
    rig_free(rig);
}

/* Passes what has arrived to the driver, and returns how many samples that made. */
static int overhear(struct rig *rig, struct sample *last)
{
    int samples = 0;
    struct bytes frame;
    struct error error;
    while (channel_listen(&rig->channel, rig->device.driver->scan_traffic, rig->now_us + US_PER_S, &frame,
                          &error) > 0) {
        struct sample sample;
        if (device_overhear(&rig->device, frame, &sample)) {
            *last = sample;
            samples++;
        }
    }
    assert_int_equal(rig->sent_count, 0);
    return samples;
}

static void say(struct rig *rig, const char *request, const char *reply)
{
    rig_inject(rig, 0, with_crc(request));
    if (reply)
        rig_inject(rig, 0, with_crc(reply));
}

TEST(listener_makes_one_sample_a_round_from_its_own_address)
{
    struct rig *rig = rig_new(written_map(twins), 1);
    struct sample sample = {0};
    rig->chunk = 3;
    for (int round = 0; round < 3; round++) {
        say(rig, ASK_VOLTAGE, VOLTAGE);
        say(rig, "02 03 0000 0002", "02 03 04 0001 0001");
        say(rig, "01 10 0020 0001 02 0001", "01 10 0020 0001");
        say(rig, "01 03 0009 0004", "01 03 08 FFFF 000C 0000 FFFF");
    }
    assert_int_equal(overhear(rig, &sample), 3);
    assert_healthy(&sample);
    assert_int_equal(rig->channel.traffic.noise_bytes + rig->channel.traffic.bad_frames, 0);
    rig_free(rig);
}

TEST(listener_reports_what_a_master_reads_even_if_that_is_not_all)
{
    struct rig *rig = rig_new(written_map(twins), 1);
    struct sample sample = {0};
    say(rig, ASK_VOLTAGE, "01 03 04 1400 0000");
    say(rig, ASK_VOLTAGE, "01 03 04 1450 0000");
    say(rig, ASK_VOLTAGE, VOLTAGE);
    assert_int_equal(overhear(rig, &sample), 2);
    assert_field(&sample, FIELD_VOLTAGE, 52800);
    assert_false(sample_has(&sample, FIELD_CYCLES));
    rig_free(rig);
}

TEST(listener_never_joins_old_registers_to_new_ones)
{
    struct rig *rig = rig_new(written_map(twins), 1);
    struct sample sample = {0};
    say(rig, ASK_VOLTAGE, VOLTAGE);
    assert_int_equal(overhear(rig, &sample), 0);
    rig->now_us += 60 * US_PER_S;
    say(rig, ASK_CYCLES, CYCLES);
    say(rig, ASK_CYCLES, CYCLES);
    assert_int_equal(overhear(rig, &sample), 1);
    assert_false(sample_has(&sample, FIELD_VOLTAGE));
    rig_free(rig);
}

TEST(listener_drops_a_reply_whose_request_is_in_doubt)
{
    struct rig *rig = rig_new(written_map(twins), 1);
    struct sample sample = {0};
    for (int round = 0; round < 3; round++) {
        say(rig, ASK_VOLTAGE, NULL);
        rig_inject(rig, 0, hex(ASK_CYCLES " FFFF"));
        rig_inject(rig, 0, with_crc(CYCLES));
        assert_int_equal(overhear(rig, &sample), 0);
    }
    for (int round = 0; round < 3; round++) {
        say(rig, ASK_CYCLES, NULL);
        say(rig, ASK_VOLTAGE, CYCLES);
        assert_int_equal(overhear(rig, &sample), 0);
    }
    rig_free(rig);
}

TEST(listener_bears_a_stray_byte_before_every_frame)
{
    struct rig *rig = rig_new(written_map(twins), 1);
    struct sample sample = {0};
    const char *const frames[] = {ASK_VOLTAGE, VOLTAGE, ASK_CYCLES, CYCLES};
    for (size_t i = 0; i < COUNT_OF(frames); i++) {
        rig_inject(rig, 0, hex("00"));
        rig_inject(rig, 0, with_crc(frames[i]));
    }
    assert_int_equal(overhear(rig, &sample), 1);
    assert_healthy(&sample);
    rig_free(rig);
}

TEST(listener_reads_every_shipped_map)
{
    const char *const names[] = {"pace-modbus", "jk-modbus", "seplos-modbus", "eg4-modbus"};
    for (size_t i = 0; i < COUNT_OF(names); i++) {
        const struct driver *driver = shipped_map(names[i]);
        struct rig *master = rig_with_pack(driver, driver->addressing.least);
        struct rig *listener = rig_new(driver, driver->addressing.least);
        struct sample asked = polled(master);
        struct sample heard = {0};
        for (size_t n = 0; n < 2 * master->sent_count; n++) {
            uint8_t data[300];
            struct writer reply = writer_of(data, sizeof data);
            master->packs[0].board->answer(&master->packs[0], master->sent[n % master->sent_count], 0,
                                           &reply);
            rig_inject(listener, 0, master->sent[n % master->sent_count]);
            rig_inject(listener, 0, writer_bytes(&reply));
        }
        assert_int_equal(overhear(listener, &heard), 2);
        assert_int_equal(heard.known, asked.known);
        assert_memory_equal(heard.value, asked.value, sizeof heard.value);
        rig_free(master);
        rig_free(listener);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(late_reply_of_the_same_length_is_not_taken_for_another_read),
        cmocka_unit_test(left_over_reply_is_not_taken_for_the_answer),
        cmocka_unit_test(own_echo_is_dropped_and_is_no_answer),
        cmocka_unit_test(any_stray_leading_byte_is_skipped),
        cmocka_unit_test(right_reply_is_found_behind_another_slaves),
        cmocka_unit_test(reply_from_another_address_counts_only_when_allowed),
        cmocka_unit_test(damaged_reply_gives_no_reading),
        cmocka_unit_test(exception_is_named_and_not_retried),
        cmocka_unit_test(dead_link_ends_the_poll_even_in_an_optional_read),
        cmocka_unit_test(descriptors_above_1024_do_no_harm),
        cmocka_unit_test(value_of_a_failed_read_is_unknown_not_the_last_one),
        cmocka_unit_test(setting_is_read_at_its_period_and_a_silent_one_seldom),
        cmocka_unit_test(modbus_tcp_reply_is_matched_by_its_transaction),
        cmocka_unit_test(listener_makes_one_sample_a_round_from_its_own_address),
        cmocka_unit_test(listener_reports_what_a_master_reads_even_if_that_is_not_all),
        cmocka_unit_test(listener_never_joins_old_registers_to_new_ones),
        cmocka_unit_test(listener_drops_a_reply_whose_request_is_in_doubt),
        cmocka_unit_test(listener_bears_a_stray_byte_before_every_frame),
        cmocka_unit_test(listener_reads_every_shipped_map),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
