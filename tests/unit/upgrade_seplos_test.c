#include "protocols/ascii/frame.h"
#include "protocols/upgrade/ehex.h"
#include "protocols/upgrade/seplos_frame.h"
#include "tests/support/test.h"
#include "tests/support/upgrade.h"

#include <string.h>

#define NAME "CAN1101[V16.07.01_PN01_250101].ehex"
/* With the header and the start address, five blocks. */
#define CODE_SIZE 1000
#define BLOCKS 5

static struct upgrade_bench *bench_new(int address)
{
    struct upgrade_bench *bench = upgrade_bench_new("seplos", address);
    upgrade_make_ehex(bench, CODE_SIZE, "16.07");
    return bench;
}

static void assert_untouched(const struct upgrade_bench *bench, const char *reason)
{
    assert_contains(bench->message, reason);
    assert_int_equal(upgrade_count_sent(bench, chars("~26")), 0);
    assert_int_equal(upgrade_count_sent(bench, chars("::::W")), 0);
}

TEST(frames_are_those_of_the_vendors_updater)
{
    static const char *const resets[] = {"~26004645A006010600FC67\r", "~26014645A006010600FC66\r"};
    for (int address = 0; address < 2; address++) {
        struct upgrade_bench *bench = bench_new(address);
        struct rig *rig = bench->rig;
        rig->echo = address == 1;
        rig->chunk = (size_t)address;
        assert_string_equal(upgrade_run(bench, NAME, "{}"), "done");
        assert_true(json_get_flag(bench->result, "confirmed"));
        assert_int_equal(rig_times_sent(rig, chars(resets[address])), 1);
        assert_true(rig_times_sent(rig, hex("3A3A3A3A 52464C 0000 0000 FF1C 0D0D0D0D")) > 0);
        assert_int_equal(rig_times_sent(rig, hex("3A3A3A3A 574645 0000 0000 FF1E 0D0D0D0D")), 1);
        assert_int_equal(rig_times_sent(rig, hex("3A3A3A3A 574647 0000 0000 FF1C 0D0D0D0D")), 1);
        assert_int_equal(upgrade_count_sent(bench, hex("3A3A3A3A 574644 0100 0040")), 1);
        assert_int_equal(upgrade_flash_count(bench, "blocks"), BLOCKS);

        size_t first = 0;
        while (!bytes_equal(bytes_slice(rig->sent[first], 0, 7), chars("::::WFD")))
            first++;
        assert_true(bytes_equal(bytes_slice(rig->sent[first], 7, 8), hex("0100 0000 53574D31")));
        assert_true(bytes_equal(bytes_slice(rig->sent[first], 267, 9), hex("ADEE 0D0D0D0D")));
        assert_true(
            bytes_equal(bytes_slice(rig->sent[first + BLOCKS - 1], 11 + 232, 6), hex("000000C1 0000")));
        upgrade_bench_free(bench);
    }
}

TEST(boot_loaders_own_answers_are_understood)
{
    struct upgrade_bench *bench = bench_new(0);
    bench->pack->variant = "upgrade-stuck";
    rig_reply(bench->rig, hex("3A3A3A3A 52464C 0000 0000 FF1C 0D0D0D0D"),
              hex("3A3A3A3A 524642 0002 0000 0100 FF23 0D0D0D0D"));
    rig_reply(bench->rig, hex("3A3A3A3A 574645 0000 0000 FF1E 0D0D0D0D"),
              hex("3A3A3A3A 524642 0002 0000 0100 FF23 0D0D0D0D 3A3A3A3A 574642 0000 0000 FF21 0D0D0D0D"));
    assert_string_equal(upgrade_run(bench, NAME, "{'recover': true}"), "done");
    upgrade_bench_free(bench);
}

TEST(another_block_size_is_refused_before_any_write)
{
    struct upgrade_bench *bench = bench_new(0);
    rig_reply(bench->rig, hex("3A3A3A3A 52464C 0000 0000 FF1C 0D0D0D0D"),
              hex("3A3A3A3A 524642 0002 0000 0200 FF22 0D0D0D0D"));
    assert_string_equal(upgrade_run(bench, NAME, "{}"), "failed");
    assert_contains(bench->message, "the firmware was not touched");
    assert_int_equal(upgrade_count_sent(bench, chars("::::W")), 0);
    upgrade_bench_free(bench);
}

enum harm {
    HARM_LOST,
    HARM_DAMAGED,
    HARM_REFUSED,
    HARM_SIZE,
    HARM_UNPLUGGED,
    HARM_COUNT
};

struct plot {
    enum harm harm;
    size_t countdown;
};

static void harm_a_write(struct rig *rig, struct bytes request, struct writer *reply)
{
    struct plot *plot = rig->context;
    if (!bytes_equal(bytes_slice(request, 0, 5), chars("::::W")) || plot->countdown-- != 0)
        return;
    if (plot->harm == HARM_DAMAGED) {
        reply->data[12] ^= 1;
        return;
    }
    reply->size = 0;
    rig->unplugged = plot->harm == HARM_UNPLUGGED;
    if (plot->harm == HARM_REFUSED)
        write_bytes(reply, chars("::::RFN"));
    if (plot->harm == HARM_SIZE)
        write_bytes(reply, hex("3A3A3A3A 524642 0002 0000 0100 FF23 0D0D0D0D"));
}

TEST(any_fault_at_any_write_ends_it_with_nothing_sent_twice_and_can_be_recovered)
{
    for (enum harm harm = 0; harm < HARM_COUNT; harm++) {
        for (size_t step = 0; step < BLOCKS + 2; step++) {
            struct upgrade_bench *bench = bench_new(0);
            struct plot plot = {harm, step};
            bench->rig->context = &plot;
            bench->rig->tamper = harm_a_write;
            assert_string_equal(upgrade_run(bench, NAME, "{}"), "failed");
            assert_contains(bench->message, "--recover");
            assert_int_equal(upgrade_count_sent(bench, chars("::::W")), step + 1);

            bench->rig->tamper = NULL;
            bench->rig->unplugged = false;
            assert_string_equal(upgrade_run(bench, NAME, "{'recover': true}"),
                                step <= BLOCKS ? "done" : "refused");
            assert_int_equal(upgrade_flash_count(bench, "entries"), 1);
            assert_int_equal(upgrade_flash_count(bench, "blocks"), BLOCKS);
            assert_string_equal(bench->pack->identity.firmware, "16.07");
            upgrade_bench_free(bench);
        }
    }
}

TEST(cancelling_either_touches_nothing_or_finishes)
{
    size_t finished = 0, stopped = 0;
    for (size_t after = 1; after < 20; after++) {
        struct upgrade_bench *bench = bench_new(0);
        bench->cancel_after = after;
        bool done = strcmp(upgrade_run(bench, NAME, "{}"), "done") == 0;
        if (!done)
            assert_untouched(bench, "cancelled");
        finished += done;
        stopped += !done;
        upgrade_bench_free(bench);
    }
    assert_true(finished > BLOCKS && stopped > 0);
}

static void talk_as_a_master(struct upgrade_bench *bench, const char *step)
{
    if (strcmp(step, "preparing") == 0)
        for (int64_t ms = 1500; ms < 10000; ms += 1500)
            rig_inject(bench->rig, ms, chars("~2001465A0000FD9D\r"));
}

TEST(bus_must_be_silent_and_hold_no_other_boot_loader)
{
    struct upgrade_bench *bench = bench_new(0);
    bench->on_step = talk_as_a_master;
    assert_string_equal(upgrade_run(bench, NAME, "{}"), "refused");
    assert_untouched(bench, "switches 5 to 8");
    upgrade_bench_free(bench);

    bench = bench_new(0);
    rig_add_pack(bench->rig, bench->pack->board, 1)->variant = "upgrade-stuck";
    assert_string_equal(upgrade_run(bench, NAME, "{}"), "refused");
    assert_untouched(bench, "another pack on this bus is in its boot loader");
    upgrade_bench_free(bench);
}

static void raise_the_first_limit(struct rig *rig, struct bytes request, struct writer *reply)
{
    struct ascii_frame frame;
    if (!bytes_equal(bytes_slice(request, 0, 9), chars("~20004647")) ||
        upgrade_flash_count(rig->context, "starts") == 0)
        return;
    assert_true(ascii_parse(writer_bytes(reply), &frame));
    frame.info[3] ^= 1;
    reply->size = 0;
    ascii_write(reply, frame.header, ascii_info(&frame));
}

TEST(parameter_that_the_new_firmware_changed_is_named)
{
    struct upgrade_bench *bench = bench_new(0);
    bench->rig->tamper = raise_the_first_limit;
    assert_string_equal(upgrade_run(bench, NAME, "{}"), "done");
    assert_true(upgrade_warned(bench, "shows: cell_overvoltage.warn_v\""));
    upgrade_bench_free(bench);
}

TEST(file_must_fit_the_board)
{
    static const struct {
        const char *model, *firmware, *name, *keys, *reason;
    } cases[] = {
        {"1101-SP76", "2.07", NAME, "{'force': true}", "only known for the EMU1101"},
        {"1001-SP10", "16.06", NAME, "{'force': true}", "only known for the EMU1101"},
        {"1101-SP76", "16.06", "V16.04.ehex", "{}", "older than the board's 16.06"},
        {"1101-SP76", "16.06", "V2.07.ehex", "{'force': true}", "not for hardware 16"},
        {"1101-SP76", "16.06", "V16.07_9600.ehex", "{'force': true}", "9600 baud"},
        {"1101-SP76", "16.06", "new.ehex", "{}", "--expect-version"},
        {"1101-SP76", "16.06", NAME, "{'method': 'xmodem'}", "leave out --method"},
        {"1101-SP76", "16.06", NAME, "{'recover': true}", "leave out --recover"},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        struct upgrade_bench *bench = bench_new(0);
        memcpy(bench->pack->identity.model, cases[i].model, strlen(cases[i].model));
        memcpy(bench->pack->identity.firmware, cases[i].firmware, strlen(cases[i].firmware));
        upgrade_run(bench, cases[i].name, cases[i].keys);
        assert_untouched(bench, cases[i].reason);
        upgrade_bench_free(bench);
    }
}

TEST(pack_at_9600_baud_is_refused)
{
    struct upgrade_bench *bench = bench_new(0);
    bench->rig->link.settings.baud = 9600;
    assert_string_equal(upgrade_run(bench, NAME, "{'force': true}"), "refused");
    assert_untouched(bench, "only known at 19200 baud");
    upgrade_bench_free(bench);
}

TEST(block_whose_checksum_is_in_doubt_is_refused)
{
    struct upgrade_bench *bench = bench_new(0);
    uint8_t ones[16];
    memset(ones, 0xFF, sizeof ones);
    bench->file.size = 16 * 45;
    for (size_t address = 0; address < 512; address += sizeof ones)
        upgrade_add_record(&bench->file, address, 0, (struct bytes){ones, sizeof ones});
    write_bytes(&bench->file, chars(":04000005000000C136\r\n:00000001FF\r\n"));
    assert_string_equal(upgrade_run(bench, NAME, "{}"), "refused");
    assert_untouched(bench, "block 2 ");
    upgrade_bench_free(bench);
}

/* Parses the header, and then `rest`. */
static bool parse(const char *start, const char *rest, struct writer *image, struct error *error)
{
    struct upgrade_bench *bench = bench_new(0);
    uint8_t data[1024];
    struct writer file = writer_of(data, sizeof data);
    write_bytes(&file, chars(start));
    write_bytes(&file, bytes_slice(writer_bytes(&bench->file), 0, 16 * 45));
    write_bytes(&file, chars(rest));
    upgrade_bench_free(bench);
    image->size = 0;
    return ehex_parse("f", writer_bytes(&file), image, error);
}

TEST(damaged_files_are_refused_with_their_line)
{
    static const char *const cases[][3] = {
        {"", ":020000000102FC\n", "f:17: wrong checksum"},
        {"", ":020000000102FB\n:020004000102F7\n", "f:18: the address is 0004, not 0002"},
        {"", ":020000000102FB\n:04000005000000C136\n", "no end record"},
        {"", ":020000000102FB\n:00000001FF\n", "f:18: a record of type 01"},
        {"", ":020000040000FA\n", "f:17: a record of type 04"},
        {"", ":04000005000000C136\n:00000001FF\n", "f:17: a record of type 05"},
        {"", ":020000000102FB\n:04000005000000C235\n", "f:18: the start address"},
        {"", ":020000000102FB\n:04000005000000C136\n:00000001FF\n:020002000102F9\n",
         "f:20: a record of type 00"},
        {"", ":0200000001FB\n", "f:17: the line is not as long"},
        {"", ":020000000102F\n", "f:17: the line is not pairs"},
        {":020000000102FB\n", "", "f:1: this is no line of an .ehex header"},
        {":1000000053574D313831524354365F36345F4D31AA\n", "", "says \"SWM181RCT6_64_M1\""},
        {"\xFF\xFE", "", "UTF-16"},
        {"\x7F"
         "ELF",
         "", "f:1: no ':'"},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        uint8_t data[512];
        struct writer image = writer_of(data, sizeof data);
        struct error error;
        assert_false(parse(cases[i][0], cases[i][1], &image, &error));
        assert_contains(error.message, cases[i][2]);
    }
}

TEST(what_an_editor_does_to_a_file_changes_no_byte_of_the_image)
{
    uint8_t data[512];
    struct writer image = writer_of(data, sizeof data);
    struct error error;
    assert_ok(parse("\xEF\xBB\xBF\n", ":020000000102fb \r:04000005000000C136\n\n:00000001FF", &image, &error),
              error);
    assert_true(bytes_equal(bytes_slice(writer_bytes(&image), 255, 99), hex("55 0102 000000C1")));
}

TEST(image_may_fill_64_kib_and_no_more)
{
    struct upgrade_bench *bench = bench_new(0);
    upgrade_make_ehex(bench, SEPLOS_IMAGE_MAX - EHEX_HEADER_SIZE - 3, "16.07");
    upgrade_run(bench, NAME, "{}");
    assert_untouched(bench, "larger than the board's 64 KiB");
    upgrade_make_ehex(bench, SEPLOS_IMAGE_MAX - EHEX_HEADER_SIZE - 4, "16.07");
    assert_string_equal(upgrade_run(bench, "new.ehex", "{'expect_version': '16.07.01'}"), "done");
    assert_int_equal(upgrade_flash_count(bench, "blocks"), 256);
    upgrade_bench_free(bench);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(frames_are_those_of_the_vendors_updater),
        cmocka_unit_test(boot_loaders_own_answers_are_understood),
        cmocka_unit_test(another_block_size_is_refused_before_any_write),
        cmocka_unit_test(any_fault_at_any_write_ends_it_with_nothing_sent_twice_and_can_be_recovered),
        cmocka_unit_test(cancelling_either_touches_nothing_or_finishes),
        cmocka_unit_test(bus_must_be_silent_and_hold_no_other_boot_loader),
        cmocka_unit_test(parameter_that_the_new_firmware_changed_is_named),
        cmocka_unit_test(file_must_fit_the_board),
        cmocka_unit_test(pack_at_9600_baud_is_refused),
        cmocka_unit_test(block_whose_checksum_is_in_doubt_is_refused),
        cmocka_unit_test(damaged_files_are_refused_with_their_line),
        cmocka_unit_test(what_an_editor_does_to_a_file_changes_no_byte_of_the_image),
        cmocka_unit_test(image_may_fill_64_kib_and_no_more),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
