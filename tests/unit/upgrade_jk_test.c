#include "protocols/upgrade/block.h"
#include "protocols/upgrade/jk_image.h"
#include "tests/support/test.h"
#include "tests/support/upgrade.h"

#include <string.h>

#define MODEL "JK_PB2A16S20P"
#define ENTRY "01 10 16 26 00 01 02 00 00 D6 97"
#define SIZE 1000
#define BLOCKS 8

static struct upgrade_bench *bench_new(void)
{
    struct upgrade_bench *bench = upgrade_bench_new("jk-modbus", 1);
    upgrade_make_jk(bench, SIZE, MODEL, "19.36");
    return bench;
}

static size_t count_blocks_sent(const struct rig *rig)
{
    size_t count = 0;
    for (size_t i = 0; i < rig->sent_count; i++)
        count += rig->sent[i].size >= BLOCK_SHORT;
    return count;
}

static void assert_untouched(const struct upgrade_bench *bench, const char *reason)
{
    assert_contains(bench->message, reason);
    assert_int_equal(rig_times_sent(bench->rig, hex(ENTRY)), 0);
    assert_int_equal(count_blocks_sent(bench->rig), 0);
}

TEST(image_of_a_real_size_goes_as_the_vendors_program_sends_it)
{
    for (int echo = 0; echo < 2; echo++) {
        struct upgrade_bench *bench = bench_new();
        struct rig *rig = bench->rig;
        rig->echo = echo;
        upgrade_make_jk(bench, 102795, "JK-PB2A16S20P", "19.36");
        assert_string_equal(upgrade_run(bench, "a.bin", "{}"), "done");
        assert_int_equal(rig_times_sent(rig, hex(ENTRY)), 1);
        assert_int_equal(count_blocks_sent(rig), 804);
        assert_int_equal(upgrade_count_sent(bench, hex("01 01 FE 78 6F 00 20")), 1);

        size_t last = rig->sent_count - 1;
        while (rig->sent[last].size < BLOCK_SHORT)
            last--;
        assert_true(bytes_equal(bytes_slice(rig->sent[last], 0, 3), hex("01 24 DB")));
        assert_int_equal(bytes_sum(bytes_slice(rig->sent[last], 3 + 11, 117)), 117 * 0xFF);
        assert_true(bytes_equal(bytes_slice(rig->sent[last], 132, 9), hex("04 04 04")));
        assert_string_equal(json_get_text(bench->result, "firmware", ""), "19.36");
        upgrade_bench_free(bench);
    }
}

TEST(exact_multiple_gets_no_further_block)
{
    struct upgrade_bench *bench = upgrade_bench_new("jk-modbus", 5);
    upgrade_make_jk(bench, 1024, MODEL, "19.36");
    assert_string_equal(upgrade_run(bench, "a.bin", "{}"), "done");
    assert_int_equal(rig_times_sent(bench->rig, hex("05 10 16 26 00 01 02 00 00 E4 57")), 1);
    assert_int_equal(upgrade_flash_count(bench, "bytes"), 1024);
    upgrade_bench_free(bench);
}

struct plot {
    uint8_t block;
    const char *answer;
};

static void answer_a_block(struct rig *rig, struct bytes request, struct writer *reply)
{
    const struct plot *plot = rig->context;
    if (request.size < BLOCK_SHORT || request.data[1] != plot->block)
        return;
    reply->size = 0;
    write_bytes(reply, hex(plot->answer));
}

TEST(fault_at_any_block_ends_it_and_never_with_an_eot)
{
    static const struct {
        const char *answer, *reason, *reason_at_the_end;
        size_t tries;
    } harms[] = {
        {"", "no answer", "no answer", 1},
        {"41 04 43", "no answer", "no answer", 1},
        {"18", "cancelled", "cancelled", 1},
        {"15", "refused it 11 times", "may have started the image without it", 11},
    };
    for (size_t i = 0; i < COUNT_OF(harms); i++) {
        for (uint8_t block = 1; block <= BLOCKS; block++) {
            struct upgrade_bench *bench = bench_new();
            struct rig *rig = bench->rig;
            struct plot plot = {block, harms[i].answer};
            bool last = block == BLOCKS;
            rig->context = &plot;
            rig->tamper = answer_a_block;
            assert_string_equal(upgrade_run(bench, "a.bin", "{}"), "failed");
            assert_contains(bench->message, last ? harms[i].reason_at_the_end : harms[i].reason);
            assert_int_equal(count_blocks_sent(rig), block - 1U + (last ? 1 : harms[i].tries));
            assert_int_equal(rig->sent[rig->sent_count - 1].size, last ? 135 : 132);
            upgrade_bench_free(bench);
        }
    }
}

TEST(newest_answer_counts_but_a_nak_to_the_last_block_is_never_overruled)
{
    for (uint8_t block = 1; block <= BLOCKS; block++) {
        struct upgrade_bench *bench = bench_new();
        struct plot plot = {block, "15 20 06"};
        bench->rig->context = &plot;
        bench->rig->tamper = answer_a_block;
        assert_string_equal(upgrade_run(bench, "a.bin", "{}"), block < BLOCKS ? "done" : "failed");
        assert_int_equal(count_blocks_sent(bench->rig), BLOCKS);
        upgrade_bench_free(bench);
    }
}

static void repeat_the_nak(UNUSED struct rig *rig, struct bytes request, struct writer *reply)
{
    if (bytes_equal(request, hex(ENTRY)))
        write_bytes(reply, hex("15 15 15"));
}

TEST(queued_naks_are_no_rejection_and_a_nak_without_the_banner_no_invitation)
{
    struct upgrade_bench *bench = bench_new();
    bench->rig->tamper = repeat_the_nak;
    assert_string_equal(upgrade_run(bench, "a.bin", "{}"), "done");
    assert_int_equal(count_blocks_sent(bench->rig), BLOCKS);
    upgrade_bench_free(bench);

    bench = bench_new();
    rig_reply(bench->rig, hex(ENTRY), hex("15"));
    assert_string_equal(upgrade_run(bench, "a.bin", "{}"), "failed");
    assert_contains(bench->message, "did not come up");
    assert_int_equal(count_blocks_sent(bench->rig), 0);
    upgrade_bench_free(bench);
}

TEST(only_the_new_version_is_success)
{
    static const char *const cases[][2] = {
        {"upgrade-old-version", "reports version 19.26, not 19.36"},
        {"upgrade-no-start", "has not come back"},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        struct upgrade_bench *bench = bench_new();
        bench->pack->variant = cases[i][0];
        assert_string_equal(upgrade_run(bench, "a.bin", "{}"), "failed");
        assert_contains(bench->message, cases[i][1]);
        assert_true(json_is_false(json_object_get(bench->result, "confirmed")));
        upgrade_bench_free(bench);
    }
}

static void switch_off_and_on(struct upgrade_bench *bench, const char *step)
{
    if (strcmp(step, "waiting") != 0)
        return;
    rig_inject(bench->rig, 7500, chars("JKBMS STM32F103x bootloader (Version 2.0.5)\r\n\x15"));
    bench->on_step = NULL;
}

TEST(recovery_waits_for_the_banner_of_a_power_up)
{
    struct upgrade_bench *bench = bench_new();
    bench->pack->variant = "upgrade-stuck";
    bench->on_step = switch_off_and_on;
    assert_string_equal(upgrade_run(bench, "a.bin", "{'recover': true}"), "done");
    assert_true(upgrade_warned(bench, "nobody is known to have recovered"));
    assert_int_equal(rig_times_sent(bench->rig, hex(ENTRY)), 0);
    upgrade_bench_free(bench);
}

TEST(force_lifts_the_order_of_versions_and_no_other_check_of_the_image)
{
    static const struct {
        size_t size;
        const char *model, *version, *keys, *outcome, *reason;
    } cases[] = {
        {SIZE, MODEL, "19.26", "{}", "unchanged", ""},
        {SIZE, MODEL, "19.26", "{'force': true, 'dry_run': true}", "planned", ""},
        {SIZE, MODEL, "19.09", "{}", "refused", "older"},
        {SIZE, MODEL, "19.09", "{'force': true, 'dry_run': true}", "planned", ""},
        {SIZE, MODEL, "15.41", "{'force': true}", "refused", "is for hardware 15"},
        {SIZE, "JK_PB2A16S15P", "19.36", "{'force': true}", "refused", "is for the model JK_PB2A16S15P"},
        {SIZE, MODEL, "19.36", "{'expect_version': '19.3'}", "refused", "is version 19.36, not 19.3"},
        {SIZE, MODEL, "new", "{'force': true}", "failed", "names no JK model and version"},
        {0x260, MODEL, "19.36", "{'force': true}", "failed", "has 608 bytes"},
        {JK_IMAGE_MAX, MODEL, "19.36", "{'dry_run': true}", "planned", ""},
        {JK_IMAGE_MAX + 1, MODEL, "19.36", "{'force': true}", "failed", "has 122881 bytes"},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        struct upgrade_bench *bench = bench_new();
        upgrade_make_jk(bench, cases[i].size, cases[i].model, cases[i].version);
        assert_string_equal(upgrade_run(bench, "a.bin", cases[i].keys), cases[i].outcome);
        assert_untouched(bench, cases[i].reason);
        upgrade_bench_free(bench);
    }
}

TEST(image_that_could_not_start_is_refused)
{
    static const char *const cases[][2] = {
        {"9C 41 E7 5B", "encrypted"},
        {"7A 6F 00 20", "encrypted"},
        {"78 6F 00 20 44 21 00 08", "would start at 08002144"},
        {"78 6F 00 20 E9 23 00 08", "would start at 080023E9"},
        {"78 6F 00 20 45 01 00 08", "would start at 08000145"},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        struct upgrade_bench *bench = bench_new();
        struct writer start = writer_of(bench->data, 8);
        write_bytes(&start, hex(cases[i][0]));
        upgrade_run(bench, "a.bin", "{'force': true}");
        assert_untouched(bench, cases[i][1]);
        upgrade_bench_free(bench);
    }
}

TEST(trailer_is_cut_only_on_the_users_word_and_only_while_it_is_valid)
{
    static const struct {
        const char *trailer, *keys, *reason;
        int64_t bytes;
    } cases[] = {
        {"00 F4 B3 C5 95 01 00 00 00 00 00 00", "{}", "--trailer yes", 0},
        {"00 F4 B3 C5 95 01 00 00 00 00 00 00", "{'trailer': true}", "", 1024},
        {"00 F4 B3 C5 95 01 00 00 00 00 00 00", "{'trailer': false}", "", 1152},
        {"00 F4 B3 C5 95 01 00 00 18 00 00 00", "{'trailer': true}", "for use from 2025-03-", 0},
        {"", "{'trailer': true}", "not JK's trailer", 0},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        struct upgrade_bench *bench = bench_new();
        upgrade_make_jk(bench, 1024, MODEL, "19.36");
        write_bytes(&bench->file, hex(cases[i].trailer));
        upgrade_run(bench, "a.bin", cases[i].keys);
        assert_contains(bench->message, cases[i].reason);
        assert_int_equal(upgrade_flash_count(bench, "bytes"), cases[i].bytes);
        upgrade_bench_free(bench);
    }
}

TEST(cell_count_behind_the_model_is_no_part_of_it)
{
    assert_true(jk_models_equal("JK_PB2A16S20P-X", "JK-PB2A16S20P_X?"));
    assert_false(jk_models_equal("JK_PB2A16S20P", "JK_PB2A16S20"));
}

TEST(board_must_be_alone_and_not_the_master)
{
    struct upgrade_bench *bench = bench_new();
    rig_add_pack(bench->rig, bench->pack->board, 15);
    assert_string_equal(upgrade_run(bench, "a.bin", "{'force': true}"), "refused");
    assert_untouched(bench, "another board answers at address 15");
    upgrade_bench_free(bench);

    bench = upgrade_bench_new("jk-modbus", 0);
    upgrade_make_jk(bench, SIZE, MODEL, "19.36");
    assert_string_equal(upgrade_run(bench, "a.bin", "{'force': true}"), "refused");
    assert_untouched(bench, "address 0");
    upgrade_bench_free(bench);
}

TEST(pack_must_be_idle_charged_and_healthy_unless_forced)
{
    static const char *const reasons[] = {"under load (-1.1 A)", "less than 15 %", "has tripped"};
    for (size_t i = 0; i < COUNT_OF(reasons); i++) {
        struct upgrade_bench *bench = bench_new();
        sample_set(&bench->pack->now, FIELD_CURRENT, i == 0 ? -1100 : 1000);
        sample_set(&bench->pack->now, FIELD_SOC, i == 1 ? 14000 : 15000);
        if (i == 2)
            conditions_add(&bench->pack->now.protections, SHORT_CIRCUIT);
        assert_string_equal(upgrade_run(bench, "a.bin", "{}"), "refused");
        assert_untouched(bench, reasons[i]);
        assert_string_equal(upgrade_run(bench, "a.bin", "{'force': true}"), "done");
        assert_true(upgrade_warned(bench, reasons[i]));
        upgrade_bench_free(bench);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(image_of_a_real_size_goes_as_the_vendors_program_sends_it),
        cmocka_unit_test(exact_multiple_gets_no_further_block),
        cmocka_unit_test(fault_at_any_block_ends_it_and_never_with_an_eot),
        cmocka_unit_test(newest_answer_counts_but_a_nak_to_the_last_block_is_never_overruled),
        cmocka_unit_test(queued_naks_are_no_rejection_and_a_nak_without_the_banner_no_invitation),
        cmocka_unit_test(only_the_new_version_is_success),
        cmocka_unit_test(recovery_waits_for_the_banner_of_a_power_up),
        cmocka_unit_test(force_lifts_the_order_of_versions_and_no_other_check_of_the_image),
        cmocka_unit_test(image_that_could_not_start_is_refused),
        cmocka_unit_test(trailer_is_cut_only_on_the_users_word_and_only_while_it_is_valid),
        cmocka_unit_test(cell_count_behind_the_model_is_no_part_of_it),
        cmocka_unit_test(board_must_be_alone_and_not_the_master),
        cmocka_unit_test(pack_must_be_idle_charged_and_healthy_unless_forced),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
