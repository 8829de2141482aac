#include "cmd/bmsctl/scan/proposal.h"
#include "cmd/bmsctl/scan/search.h"
#include "lib/base/text.h"
#include "lib/config/config.h"
#include "protocols/drivers.h"
#include "tests/support/rig.h"
#include "tests/support/test.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

/* A scan with its real time-outs, on the rig's clock. The rig's packs hear every rate. */
struct bench {
    struct rig *rig;
    struct scope scope;
    struct plan plan;
    struct search search;
    int64_t elapsed_ms;
    int64_t reply_delay_ms;
};

static const struct driver *driver_named(const char *name)
{
    struct error error;
    const struct driver *driver = driver_find(name, NULL, &error);

    assert_non_null(driver);
    return driver;
}

static struct link *tune(void *context, uint32_t baud, UNUSED struct error *error)
{
    struct bench *bench = context;

    bench->rig->link.settings.baud = baud;
    return &bench->rig->link;
}

/* The line is of the kind that `protocol` runs on. */
static struct bench *bench_new(const char *protocol, bool narrowed)
{
    const struct driver *driver = driver_named(protocol);
    struct bench *bench = xcalloc(1, sizeof *bench);
    struct error error;

    bench->rig = rig_new(driver, ADDRESS_NONE);
    bench->rig->context = bench;
    bench->scope = (struct scope){
        .first_address = ADDRESS_NONE,
        .last_address = ADDRESS_NONE,
        .listen_ms = PLAN_LISTEN_MS,
        .timeout_ms = DRIVER_DEFAULT,
    };
    text_copy(bench->scope.line.port, PATH_SIZE, driver->can ? "can:rig" : "/rig");
    bench->search =
        (struct search){.scope = &bench->scope, .plan = &bench->plan, .tune = tune, .context = bench};
    assert_ok(protocols_for_line(&bench->scope.line, &bench->search.known, &error), error);
    bench->scope.protocols = narrowed ? (struct protocols){1, {driver}} : bench->search.known;
    return bench;
}

static void bench_free(struct bench *bench)
{
    findings_free(&bench->search.findings);
    plan_free(&bench->plan);
    rig_free(bench->rig);
    free(bench);
}

static struct sim_pack *add_pack(struct bench *bench, const char *protocol, int address)
{
    const struct driver *driver = driver_named(protocol);
    struct sim_pack *pack = rig_add_pack(bench->rig, sim_board_of(driver), address);

    pack->driver = driver;
    return pack;
}

static const struct findings *scan(struct bench *bench)
{
    int64_t start_us = bench->rig->now_us;
    struct error error;

    plan_make(&bench->plan, &bench->scope);
    assert_ok(search_run(&bench->search, &error), error);
    bench->elapsed_ms = (bench->rig->now_us - start_us) / US_PER_MS;
    return &bench->search.findings;
}

static void assert_found(const struct findings *findings, const char *expected)
{
    char text[512] = "";

    for (size_t i = 0; i < findings->count; i++)
        text_append(text, sizeof text, "%s%s@%d", i ? " " : "", findings->packs[i].driver->name,
                    findings->packs[i].address);
    assert_string_equal(text, expected);
}

static void for_each_protocol(void (*check)(const struct driver *driver))
{
    const struct link_settings lines[] = {{.port = "/rig"}, {.port = "can:rig"}};

    for (size_t i = 0; i < COUNT_OF(lines); i++) {
        struct protocols protocols;
        struct error error;

        assert_ok(protocols_for_line(&lines[i], &protocols, &error), error);
        assert_true(protocols.count > 0);
        for (size_t j = 0; j < protocols.count; j++)
            check(protocols.at[j]);
    }
}

TEST(empty_port_is_scanned_within_two_minutes)
{
    for (int echo = 0; echo <= 1; echo++) {
        struct bench *bench = bench_new("jbd", false);

        bench->rig->echo = echo;
        assert_found(scan(bench), "");
        assert_in_range(bench->elapsed_ms, 1, 115000);
        assert_int_equal(bench->search.findings.echoes, echo);
        bench_free(bench);
    }
}

static void check_time_of_one_protocol(const struct driver *driver)
{
    struct bench *bench = bench_new(driver->name, true);

    assert_found(scan(bench), "");
    if (bench->elapsed_ms > 19000)
        fail_msg("%s takes %d ms", driver->name, (int)bench->elapsed_ms);
    bench_free(bench);
}

TEST(one_protocol_is_scanned_within_20_seconds)
{
    for_each_protocol(check_time_of_one_protocol);
}

static void check_is_found_as_itself(const struct driver *driver)
{
    int address = driver->addressing.use == ADDRESS_ALWAYS ? 3 : ADDRESS_NONE;
    struct bench *bench = bench_new(driver->name, false);
    char expected[NAME_SIZE];

    add_pack(bench, driver->name, address);
    snprintf(expected, sizeof expected, "%s@%d", driver->name, address);
    assert_found(scan(bench), expected);
    bench_free(bench);
}

TEST(each_board_is_found_once_and_not_as_a_look_alike)
{
    for_each_protocol(check_is_found_as_itself);
}

TEST(dialects_on_one_pair_are_told_apart)
{
    struct bench *bench = bench_new("pace", false);

    bench->scope.line.baud = 9600;
    add_pack(bench, "seplos", 4);
    add_pack(bench, "pylontech", 3);
    add_pack(bench, "pace", 15);
    add_pack(bench, "pace", 2);
    assert_found(scan(bench), "pace@2 pace@15 pylontech@3 seplos@4");
    bench_free(bench);
}

static bool is_one_of(uint8_t value, const char *hex_values)
{
    struct bytes values = hex(hex_values);

    return memchr(values.data, value, values.size) != NULL;
}

/* Judged from the bytes alone, by what each vendor's document calls a read. */
static bool is_harmless_read(struct bytes request)
{
    const uint8_t *at = request.data;

    if (at[0] == '~')
        return is_one_of((uint8_t)(hex_digit(at[7]) * 16 + hex_digit(at[8])), "42 44 4F 51");
    if (at[0] == 0xDD)
        return at[1] == 0xA5 || (at[1] != 0x5A && at[2] == 0xA5);
    if (at[0] == 0xA5)
        return at[2] >= 0x90 && at[2] <= 0x98;
    return is_one_of(at[1], "01 02 03 04 78");
}

TEST(only_harmless_reads_are_sent_to_an_unknown_board)
{
    struct bench *bench = bench_new("jbd", false);

    scan(bench);
    assert_true(bench->rig->sent_count >= bench->plan.count);
    for (size_t i = 0; i < bench->rig->sent_count; i++)
        if (!is_harmless_read(bench->rig->sent[i]))
            fail_msg("sent %s", hex_format(bench->rig->sent[i]));
    bench_free(bench);
}

TEST(seplos_board_never_hears_a_pace_read_that_it_takes_for_a_write)
{
    struct bench *bench = bench_new("seplos", false);

    add_pack(bench, "seplos", 1);
    assert_found(scan(bench), "seplos@1");
    for (size_t i = 0; i < bench->rig->sent_count; i++)
        if (bench->rig->sent[i].data[0] == '~')
            assert_true(is_harmless_read(bench->rig->sent[i]));
    bench_free(bench);
}

static void delay_reply(struct rig *rig, UNUSED struct bytes request, struct writer *reply)
{
    const struct bench *bench = rig->context;

    rig_inject(rig, bench->reply_delay_ms, writer_bytes(reply));
    reply->size = 0;
}

TEST(slow_board_is_found_at_its_own_address)
{
    static const int addresses[] = {7, 15};

    for (size_t i = 0; i < COUNT_OF(addresses); i++) {
        struct bench *bench = bench_new("seplos", true);
        char expected[NAME_SIZE];

        bench->scope.listen_ms = 10000; /* uses up the budget, which leaves the shortest time-outs */
        bench->scope.line.baud = 19200;
        bench->reply_delay_ms = 1100;
        bench->rig->tamper = delay_reply;
        add_pack(bench, "seplos", addresses[i]);
        snprintf(expected, sizeof expected, "seplos@%d", addresses[i]);
        assert_found(scan(bench), expected);
        assert_true(bench->plan.attempts[addresses[i]].timeout_ms < bench->reply_delay_ms);
        bench_free(bench);
    }
}

static void damage_reply(UNUSED struct rig *rig, UNUSED struct bytes request, struct writer *reply)
{
    if (reply->size > 20)
        reply->data[20] ^= 1;
}

TEST(bad_checksum_is_no_pack_but_is_mentioned)
{
    struct bench *bench = bench_new("jbd", true);

    bench->rig->tamper = damage_reply;
    add_pack(bench, "jbd", ADDRESS_NONE);
    assert_found(scan(bench), "");
    assert_contains(bench->search.findings.oddity.message, "damaged");
    bench_free(bench);
}

TEST(values_that_no_battery_has_are_no_pack)
{
    struct bench *bench = bench_new("jbd", true);
    struct sample *truth = &add_pack(bench, "jbd", ADDRESS_NONE)->now;

    sample_set(truth, FIELD_VOLTAGE, truth->value[FIELD_VOLTAGE] * 10);
    assert_found(scan(bench), "");
    bench_free(bench);
}

static void answer_only_twice(struct rig *rig, UNUSED struct bytes request, struct writer *reply)
{
    /* The probe, then the two requests of one poll. */
    if (rig->sent_count > 3)
        reply->size = 0;
}

TEST(one_good_reading_is_no_pack)
{
    struct bench *bench = bench_new("jbd", true);

    bench->rig->tamper = answer_only_twice;
    add_pack(bench, "jbd", ADDRESS_NONE);
    assert_found(scan(bench), "");
    bench_free(bench);
}

static struct bench *full_rack(void)
{
    struct bench *bench = bench_new("pace", true);

    for (int address = 0; address < 16; address++)
        add_pack(bench, "pace", address);
    return bench;
}

static void clone_first_pack(struct rig *rig, UNUSED struct bytes request, UNUSED struct writer *reply)
{
    for (size_t i = 1; i < rig->pack_count; i++)
        rig->packs[i].identity = rig->packs[0].identity;
}

TEST(board_that_answers_every_address_is_one_pack)
{
    struct bench *bench = full_rack();

    bench->rig->tamper = clone_first_pack;
    assert_int_equal(scan(bench)->count, 1);
    assert_true(bench->search.findings.packs[0].every_address);
    bench_free(bench);
}

TEST(full_rack_with_equal_serial_numbers_is_16_packs)
{
    struct bench *bench = full_rack();

    bench->rig->tamper = clone_first_pack;
    sample_set(&bench->rig->packs[9].now, FIELD_CYCLES, 777);
    assert_int_equal(scan(bench)->count, 16);
    bench_free(bench);
}

TEST(master_heard_only_at_the_last_rate_keeps_the_scan_silent)
{
    struct bench *bench = bench_new("pylontech", true);

    rig_inject(bench->rig, PLAN_LISTEN_MS + 500, chars("~20024642E00202FD33\r"));
    assert_true(scan(bench)->occupied);
    assert_non_null(bench->search.findings.master);
    assert_int_equal(bench->search.findings.master_baud, bench->plan.bauds[1]);
    assert_int_equal(bench->rig->sent_count, 0);
    bench_free(bench);
}

TEST(unknown_traffic_keeps_the_scan_silent)
{
    struct bench *bench = bench_new("jbd", false);

    rig_inject(bench->rig, 500, hex("55 AA EB 90 02 00 11 22 33 44"));
    assert_true(scan(bench)->occupied);
    assert_null(bench->search.findings.master);
    assert_int_equal(bench->rig->sent_count, 0);
    bench_free(bench);
}

TEST(can_traffic_keeps_the_scan_silent)
{
    struct bench *bench = bench_new("jbd-can", false);

    rig_inject_can(bench->rig, 500, "305#0000000000000000");
    assert_true(scan(bench)->occupied);
    assert_int_equal(bench->rig->sent_count, 0);
    bench_free(bench);
}

TEST(glitch_does_not_stop_the_scan)
{
    struct bench *bench = bench_new("jbd", true);

    rig_inject(bench->rig, 10, hex("00 FF"));
    add_pack(bench, "jbd", ADDRESS_NONE);
    assert_found(scan(bench), "jbd@-1");
    bench_free(bench);
}

TEST(packs_that_cannot_share_the_bus_are_comments_in_a_valid_configuration)
{
    struct finding packs[] = {
        {.driver = driver_named("jbd"), .baud = 9600, .address = ADDRESS_NONE},
        {.driver = driver_named("pace"), .baud = 9600, .address = 2},
        {.driver = driver_named("pylontech"), .baud = 9600, .address = 3},
        {.driver = driver_named("seplos"), .baud = 19200, .address = 4},
    };
    struct link_settings line = {.port = "/rig", .parity = PARITY_EVEN, .two_stop_bits = true, .rs485 = true};
    char *text = proposal_text(&line, &(struct findings){.count = COUNT_OF(packs), .packs = packs}, NULL);
    struct error error;
    struct config *config = config_load(scratch_file("found.yaml", chars(text)), driver_find, &error);

    assert_ok(config, error);
    line.baud = 9600;
    assert_true(link_settings_equal(&config->buses[0].link, &line));
    assert_int_equal(config->buses[0].pack_count, 2);
    assert_contains(text, "# - {name: jbd,");
    assert_contains(text, "# - {name: seplos-4,");
    config_free(config);
    free(text);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(empty_port_is_scanned_within_two_minutes),
        cmocka_unit_test(one_protocol_is_scanned_within_20_seconds),
        cmocka_unit_test(each_board_is_found_once_and_not_as_a_look_alike),
        cmocka_unit_test(dialects_on_one_pair_are_told_apart),
        cmocka_unit_test(only_harmless_reads_are_sent_to_an_unknown_board),
        cmocka_unit_test(seplos_board_never_hears_a_pace_read_that_it_takes_for_a_write),
        cmocka_unit_test(slow_board_is_found_at_its_own_address),
        cmocka_unit_test(bad_checksum_is_no_pack_but_is_mentioned),
        cmocka_unit_test(values_that_no_battery_has_are_no_pack),
        cmocka_unit_test(one_good_reading_is_no_pack),
        cmocka_unit_test(board_that_answers_every_address_is_one_pack),
        cmocka_unit_test(full_rack_with_equal_serial_numbers_is_16_packs),
        cmocka_unit_test(master_heard_only_at_the_last_rate_keeps_the_scan_silent),
        cmocka_unit_test(unknown_traffic_keeps_the_scan_silent),
        cmocka_unit_test(can_traffic_keeps_the_scan_silent),
        cmocka_unit_test(glitch_does_not_stop_the_scan),
        cmocka_unit_test(packs_that_cannot_share_the_bus_are_comments_in_a_valid_configuration),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
