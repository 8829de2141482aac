/* What all methods share, XMODEM's and YMODEM's faults, and the progress meter. */
#include "cmd/bmsctl/upgrade/meter.h"
#include "lib/base/clock.h"
#include "lib/base/text.h"
#include "protocols/upgrade/block.h"
#include "tests/support/test.h"
#include "tests/support/upgrade.h"

#include <string.h>

TEST(protocol_without_a_public_method_is_sent_nothing)
{
    static const char *const protocols[] = {"jbd",           "jbd-up",     "jbd-can",
                                            "pace",          "pylontech",  "pace-modbus",
                                            "seplos-modbus", "eg4-modbus", "pylontech-can"};
    for (size_t i = 0; i < COUNT_OF(protocols); i++) {
        struct upgrade_bench *bench = upgrade_bench_new(protocols[i], 2);
        upgrade_make_jk(bench, 1000, "JK", "1.0");
        assert_string_equal(upgrade_run(bench, "a.bin", "{'force': true}"), "refused");
        assert_contains(bench->message, "is not public");
        assert_string_equal(upgrade_run(bench, "a.bin", "{'method': 'jk'}"), "refused");
        assert_int_equal(bench->rig->sent_count, 0);
        upgrade_bench_free(bench);
    }
}

TEST(malformed_request_is_refused_with_its_cause)
{
    static const char *const cases[][2] = {
        {"{'image': 7}", "\"image\" must be text"},
        {"{'image': ''}", "is empty"},
        {"{'image': 'QUJ'}", "not base64"},
        {"{'image': 'Q=JD'}", "not base64"},
        {"{'image': 'Q==='}", "not base64"},
        {"{'image': '/etc/fw.bin!'}", "not base64"},
        {"{'name': '../a'}", "no folder"},
        {"{'name': 'a\\u001b[2J'}", "printable"},
        {"{'recover': 'yes'}", "true or false"},
        {"{'method': 'zmodem'}", "the methods are seplos, jk, xmodem, xmodem-1k, ymodem"},
        {"{'sha256': 'ba7816bf'}", "64 hexadecimal digits"},
        {"{'sha256': '0000000000000000000000000000000000000000000000000000000000000000'}",
         "has the SHA-256 ba7816bf8f01cfea414140de5dae2223b00361a396177a9cb410ff61f20015ad"},
        {"{'method': 'xmodem', 'expect_version': '2'}", "needs a --protocol"},
    };
    struct upgrade_bench *bench = upgrade_bench_new("receiver", ADDRESS_NONE);
    write_bytes(&bench->file, chars("abc"));
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        upgrade_run(bench, "a.bin", cases[i][0]);
        assert_contains(bench->message, cases[i][1]);
    }
    assert_int_equal(bench->rig->sent_count, 0);
    upgrade_bench_free(bench);
}

TEST(checksums_are_the_published_ones)
{
    uint8_t data[BLOCK_SHORT], frame[BLOCK_FRAME_MAX];
    for (size_t i = 0; i < sizeof data; i++)
        data[i] = (uint8_t)i;
    assert_int_equal(crc16_xmodem(chars("123456789")), 0x31C3);
    for (int crc = 0; crc < 2; crc++) {
        struct writer writer = writer_of(frame, sizeof frame);
        block_write(&writer, (struct block_form){BLOCK_SHORT, crc, 0}, 256,
                    (struct bytes){data, sizeof data});
        assert_true(bytes_equal(bytes_slice(writer_bytes(&writer), 0, 4), hex("01 00 FF 00")));
        assert_true(bytes_equal(bytes_slice(writer_bytes(&writer), 131, 9), hex(crc ? "E8 0A" : "C0")));
    }
}

static enum scan_result scan_anything(struct bytes bytes, size_t *size)
{
    *size = bytes.size;
    return SCAN_FRAME;
}

/* A receiver that gives its answers in turn, one to each write, and then none. */
static void answer_from_script(struct sim_pack *pack, UNUSED struct bytes request, UNUSED int64_t now_us,
                               struct writer *reply)
{
    const char *const **script = pack->state;
    if (**script)
        write_bytes(reply, hex(*(*script)++));
}

TEST(receivers_faults_are_met_as_published)
{
    static const struct sim_board receiver = {
        .state_size = sizeof(char **), .scan_request = scan_anything, .answer = answer_from_script};
    /* In `sent`, a digit is a block of that number, E an EOT and X two CANs. */
    static const struct {
        const char *keys, *opening, *answers[16], *sent, *reason;
    } cases[] = {
        {"{'method': 'xmodem'}", "15", {"06", "06", "06"}, "12E", ""},
        {"{'method': 'xmodem'}", "43 43", {"43", "06", "43 18 06", "15", "", "06"}, "112EEE", ""},
        {"{'method': 'xmodem'}", "43", {"06", "15", "15", "06", "06"}, "1222E", ""},
        {"{'method': 'xmodem'}", "43", {"06", "18 18"}, "12X", "block 2: the receiver cancelled"},
        {"{'method': 'xmodem'}", "43", {"06"}, "12X", "block 2: the receiver has stopped"},
        {"{'method': 'xmodem'}", "43", {"06", "06"}, "12EEEEEEEEEEEX", "after the last block"},
        {"{'method': 'xmodem'}",
         "15",
         {"15", "15", "15", "15", "15", "15", "15", "15", "15", "15", "15"},
         "11111111111X",
         "refused it 11 times"},
        {"{'method': 'xmodem'}", "01 03 02 00 43", {0}, "", "no receiver asked"},
        {"{'method': 'xmodem-1k'}", "15", {0}, "", "use --method xmodem"},
        {"{'method': 'ymodem'}", "43", {"06 43", "06", "06", "15", "06 43", "06"}, "012EE0", ""},
        {"{'method': 'ymodem'}", "43", {"06 18 18"}, "0X", "cancelled"},
        {"{'method': 'ymodem'}", "43", {"06 43", "06", "06", "06 43"}, "012E0X", "stopped answering"},
    };
    for (size_t i = 0; i < 2 * COUNT_OF(cases); i++) {
        struct upgrade_bench *bench = upgrade_bench_new("receiver", ADDRESS_NONE);
        struct rig *rig = bench->rig;
        *(const char *const **)rig_add_pack(rig, &receiver, 0)->state = cases[i / 2].answers;
        rig->echo = i % 2;
        rig_inject(rig, 2500, hex(cases[i / 2].opening));
        for (int byte = 0; byte < 200; byte++)
            write_u8(&bench->file, byte % 4 == 0 ? ACK : byte % 4 == 1 ? NAK : CAN);

        const char *outcome = upgrade_run(bench, "a.bin", cases[i / 2].keys);
        assert_contains(bench->message, cases[i / 2].reason);
        assert_int_equal(strcmp(outcome, "done") == 0, cases[i / 2].reason[0] == '\0');
        assert_true(json_is_false(json_object_get(bench->result, "confirmed")));
        char sent[32] = "";
        for (size_t n = 0; n < MIN(rig->sent_count, sizeof sent - 1); n++)
            sent[n] = (char)(rig->sent[n].size == 1   ? 'E'
                             : rig->sent[n].size == 2 ? 'X'
                                                      : '0' + rig->sent[n].data[1]);
        assert_string_equal(sent, cases[i / 2].sent);
        upgrade_bench_free(bench);
    }
}

static void acknowledge(struct sim_pack *pack, struct bytes request, UNUSED int64_t now_us,
                        struct writer *reply)
{
    struct sim_pack *application = *(struct sim_pack **)pack->state;
    if (request.data[0] == SOH || request.data[0] == EOT)
        write_u8(reply, ACK);
    if (request.data[0] == EOT) {
        text_copy(application->identity.firmware, NAME_SIZE, "2.5");
        application->powered_down = pack->address == 0;
    }
}

static void start_receiver(struct upgrade_bench *bench, const char *step)
{
    if (strcmp(step, "waiting") == 0)
        rig_inject(bench->rig, 100, chars("C"));
}

TEST(board_behind_a_plain_receiver_must_answer_with_the_expected_version)
{
    static const struct sim_board receiver = {
        .state_size = sizeof(void *), .scan_request = scan_anything, .answer = acknowledge};
    static const struct {
        const char *keys, *reason;
        bool comes_back, confirmed;
    } cases[] = {
        {"{'method': 'xmodem', 'expect_version': '2.5'}", "", true, true},
        {"{'method': 'xmodem', 'expect_version': '2.6'}", "reports version 2.5, not 2.6", true, false},
        {"{'method': 'xmodem'}", "", true, false},
        {"{'method': 'xmodem'}", "has not come back", false, false},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        struct upgrade_bench *bench = upgrade_bench_new("pace-modbus", 7);
        *(struct sim_pack **)rig_add_pack(bench->rig, &receiver, cases[i].comes_back)->state = bench->pack;
        bench->on_step = start_receiver;
        write_bytes(&bench->file, chars("abc"));
        assert_string_equal(upgrade_run(bench, "a.bin", cases[i].keys),
                            cases[i].reason[0] ? "failed" : "done");
        assert_contains(bench->message, cases[i].reason);
        assert_int_equal(json_get_flag(bench->result, "confirmed"), cases[i].confirmed);
        upgrade_bench_free(bench);
    }
}

static const char *show(struct meter *meter, const char *step, int done, int total, int64_t second)
{
    static char text[METER_TEXT_SIZE];
    json_t *progress =
        json_pack("{s:s, s:s, s:i, s:i}", "pack", "a", "step", step, "done", done, "total", total);
    meter_format(meter, progress, second * US_PER_S, text);
    json_decref(progress);
    return text;
}

TEST(meter_tells_the_time_left_from_the_pace_so_far)
{
    struct meter bar = {.style = METER_BAR}, lines = {.style = METER_LINES}, json = {.style = METER_JSON};
    assert_string_equal(show(&bar, "waiting", 0, 0, 50), "a: waiting for the boot loader\n");
    assert_string_equal(show(&bar, "waiting", 0, 0, 51), "");
    assert_contains(show(&bar, "writing", 0, 1000, 100), "[------------------------------]   0 %");
    assert_string_equal(show(&bar, "writing", 200, 1000, 120),
                        "\r\033[Ka: [######------------------------]  20 %, 1:20 left");
    assert_string_equal(show(&bar, "restarting", 0, 0, 200), "\na: waiting for the new firmware to answer\n");

    show(&lines, "writing", 0, 1000, 100);
    assert_string_equal(show(&lines, "writing", 90, 1000, 109), "");
    assert_string_equal(show(&lines, "writing", 100, 1000, 110), "a:  10 %, 1:30 left\n");
    assert_string_equal(show(&lines, "writing", 1000, 1000, 200), "a: 100 %\n");

    assert_contains(show(&json, "writing", 0, 1000, 100), "\"left_s\":null}}\n");
    assert_contains(show(&json, "writing", 500, 1000, 130), "\"left_s\":30}}\n");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(protocol_without_a_public_method_is_sent_nothing),
        cmocka_unit_test(malformed_request_is_refused_with_its_cause),
        cmocka_unit_test(checksums_are_the_published_ones),
        cmocka_unit_test(receivers_faults_are_met_as_published),
        cmocka_unit_test(board_behind_a_plain_receiver_must_answer_with_the_expected_version),
        cmocka_unit_test(meter_tells_the_time_left_from_the_pace_so_far),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
