#include "lib/base/text.h"
#include "lib/config/config.h"
#include "tests/support/test.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#define BUS(settings, packs) "buses:\n- {port: /dev/ttyS9, " settings "packs: [\n" packs "]}\n"
#define LONE "{name: a, protocol: lone}"
#define RACK(keys) "{name: 'r{address}', protocol: rack, " keys "}"

/* One driver for each kind of thing that the checks tell apart. */
static const struct driver *const drivers[] = {
    &(const struct driver){.name = "lone", .default_baud = 9600},
    &(const struct driver){
        .name = "rack",
        .family = "ascii",
        .default_baud = 9600,
        .default_gap_ms = 50,
        .addressing = {.use = ADDRESS_ALWAYS, .least = 0, .most = 15, .fallback = 1, .dip_switches = 4}},
    &(const struct driver){.name = "cousin",
                           .family = "ascii",
                           .default_baud = 9600,
                           .addressing = {.use = ADDRESS_ALWAYS, .most = 15}},
    &(const struct driver){.name = "fast",
                           .family = "modbus",
                           .default_baud = 115200,
                           .addressing = {.use = ADDRESS_ALWAYS, .most = 247}},
    &(const struct driver){.name = "beacon", .can = true, .passive = true, .default_baud = 500000},
};

static const struct driver *lookup(const char *name, const char *map, struct error *error)
{
    for (size_t i = 0; name && i < COUNT_OF(drivers); i++)
        if (strcmp(drivers[i]->name, name) == 0)
            return drivers[i];
    error_set(error, ERROR_INVALID, "no driver for %s", name ? name : map);
    return NULL;
}

static struct config *load(const char *text)
{
    struct error error = {0};
    struct config *config = config_load(scratch_file("bmsd.yaml", chars(text)), lookup, &error);
    assert_ok(config, error);
    return config;
}

static void assert_refused(const char *text, const char *message)
{
    struct error error = {0};
    assert_null(config_load(scratch_file("bmsd.yaml", chars(text)), lookup, &error));
    assert_int_equal(error.kind, ERROR_INVALID);
    assert_contains(error.message, message);
}

static void assert_all_refused(const char *const cases[][2], size_t count)
{
    for (size_t i = 0; i < count; i++)
        assert_refused(cases[i][0], cases[i][1]);
}

TEST(what_is_left_out_has_its_default)
{
    struct config *config = load(BUS("", "{name: a, protocol: rack}"));
    assert_true(name_is_valid(config->gateway));
    assert_string_equal(config->control_socket, "/run/bmsd/bmsd.sock");
    assert_string_equal(config->state_dir, "/var/lib/bmsd");
    assert_int_equal(config->warning_count, 0);
    const struct bus_config *bus = &config->buses[0];
    assert_string_equal(bus->name, "bus-1");
    assert_int_equal(bus->link.baud, 9600);
    assert_int_equal(bus->interval_ms, 1000);
    assert_int_equal(bus->gap_ms, DRIVER_DEFAULT);
    assert_int_equal(bus->timeout_ms, DRIVER_DEFAULT);
    assert_int_equal(bus->packs[0].address, 1);
    assert_null(bus->packs[0].profile);
    config_free(config);
}

TEST(every_key_reaches_its_setting)
{
    struct config *config = load(
        "version: 1\ngateway: g7\nstate_dir: /srv/state\ncontrol_socket: /srv/s.sock\nbuses:\n"
        "- {name: a, port: /dev/ttyS9, baud: 19200, parity: Odd, stop_bits: 2, rs485: Yes, interval: 0s,\n"
        "   gap: 80ms, timeout: 2 s, packs: [{name: p, protocol: rack, address: 0x0A, any_address: on, bank: "
        "b}]}\n"
        "- {port: 'can:can0', bitrate: 250000, listen_only: true, packs: [{name: q, protocol: beacon}]}\n"
        "- {port: 'tcp://127.0.0.1:502', modbus_tcp: true, packs: [{name: r, protocol: fast}]}\n");
    assert_string_equal(config->gateway, "g7");
    assert_string_equal(config->state_dir, "/srv/state");
    assert_string_equal(config->control_socket, "/srv/s.sock");
    const struct bus_config *bus = &config->buses[0];
    struct link_settings link = {
        .port = "/dev/ttyS9", .baud = 19200, .parity = PARITY_ODD, .two_stop_bits = true, .rs485 = true};
    assert_true(link_settings_equal(&bus->link, &link));
    assert_int_equal(bus->interval_ms, 0);
    assert_int_equal(bus->gap_ms, 80);
    assert_int_equal(bus->timeout_ms, 2000);
    assert_int_equal(bus->packs[0].address, 10);
    assert_true(bus->packs[0].any_address);
    assert_string_equal(bus->packs[0].bank, "b");
    assert_int_equal(config->buses[1].link.baud, 250000);
    assert_true(config->buses[1].link.listen_only);
    assert_true(config->buses[2].link.modbus_tcp);
    config_free(config);
}

TEST(host_name_is_made_into_a_valid_name)
{
    static const char *const cases[][2] = {
        {"pi.example.com", "pi.example.com"}, {"(none)", "none-"}, {"_a/b+#", "a-b--"}, {"", "gateway"}};
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        char name[NAME_SIZE];
        config_name_from_host(cases[i][0], name);
        assert_string_equal(name, cases[i][1]);
    }
}

TEST(each_address_gives_a_named_pack)
{
    static const char *const cases[][2] = {
        {BUS("", RACK("addresses: 2-4")), "r2 r3 r4 "},
        {BUS("", RACK("addresses: '9, 0x02 - 3,0'")), "r9 r2 r3 r0 "},
        {BUS("", RACK("addresses: [2, 4-5]")), "r2 r4 r5 "},
        {BUS("", RACK("dip: 0101") "," RACK("dip: '1000'")), "r10 r1 "},
        {BUS("baud: 9600, ", RACK("address: 2") ",{name: f, protocol: fast, address: 2}"), "r2 f "},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        struct config *config = load(cases[i][0]);
        char names[64] = "";
        for (size_t p = 0; p < config->buses[0].pack_count; p++)
            text_append(names, sizeof(names), "%s ", config->buses[0].packs[p].name);
        assert_string_equal(names, cases[i][1]);
        config_free(config);
    }
}

TEST(impossible_address_is_refused)
{
    static const char *const cases[][2] = {
        {BUS("", RACK("address: 16")), "bmsd.yaml:3: "},
        {BUS("", RACK("address: -1")), "from 0 up"},
        {BUS("", RACK("address: 4294967298")), "from 0 up"},
        {BUS("", RACK("address: 2-4")), "write \"addresses\""},
        {BUS("", RACK("address: ")), "has no value"},
        {BUS("", RACK("addresses: 2-2000000000")), "bmsd.yaml:3: "},
        {BUS("", RACK("addresses: 9-2")), "runs backwards"},
        {BUS("", RACK("addresses: 2 3")), "addresses and ranges"},
        {BUS("", RACK("addresses: 2\u20139")), "typographic dash"},
        {BUS("", RACK("addresses: 2,4-6")), "a comma ends the value"},
        {BUS("", RACK("addresses: []")), "is empty"},
        {BUS("", RACK("dip: 0121")), "bmsd.yaml:3: "},
        {BUS("", RACK("address: 2, dip: 0100")), "not both"},
        {BUS("", "{name: a, protocol: lone, address: 2}"), "bmsd.yaml:3: "},
    };
    assert_all_refused(cases, COUNT_OF(cases));
}

TEST(packs_that_could_be_taken_for_each_other_are_refused)
{
    static const char *const cases[][2] = {
        {BUS("", RACK("addresses: [2-4, 3]")), "duplicate address 3"},
        {BUS("", RACK("addresses: 2-4") ",\n{name: c, protocol: cousin, address: 3}"),
         "bmsd.yaml:4: duplicate address 3 on bus \"bus-1\" (first on line 3)"},
        {BUS("", RACK("address: 2") ",\n{name: R2, protocol: rack, address: 3}"),
         "bmsd.yaml:4: duplicate pack name \"R2\" (first on line 3)"},
        {BUS("", "{name: r, protocol: rack, addresses: 2-3}"), "write \"r-{address}\""},
        {BUS("", LONE "," RACK("address: 2")), "pack \"a\" has no address"},
        {BUS("", RACK("address: 2") "," LONE), "pack \"a\" has no address"},
        {BUS("", RACK("addresses: 2-3, any_address: true")), "must be alone"},
        {BUS("", LONE) "- {port: /dev/ttyS9}", "bmsd.yaml:4: duplicate port /dev/ttyS9 (first on line 2)"},
        {BUS("name: x, ", LONE) "- {name: x}", "duplicate bus name"},
    };
    assert_all_refused(cases, COUNT_OF(cases));
}

TEST(bus_that_cannot_work_is_refused)
{
    static const char *const cases[][2] = {
        {BUS("", RACK("address: 2") ",{name: f, protocol: fast}"),
         "rack runs at 9600 by default and fast at 115200"},
        {BUS("baud: 9601, ", LONE), "bmsd.yaml:2: "},
        {BUS("listen_only: true, ", LONE), "have to be asked"},
        {BUS("modbus_tcp: true, ", LONE), "only for a port such as tcp://"},
        {BUS("interval: 5, ", LONE), "with its unit"},
        {BUS("", "{name: a, protocol: beacon}"), "CAN"},
        {BUS("", ""), "has no packs"},
        {BUS("", "{name: a}"), "needs a \"protocol\" or a \"map\""},
        {BUS("", "{protocol: lone}"), "\"name\" is missing"},
        {BUS("", "{name: a/b, protocol: lone}"), NAME_RULE},
        {BUS("", "{name: 'a{address}', protocol: lone}"), "has no address"},
        {BUS("", "{name: a, map: mine.yaml}"), "/mine.yaml"},
        {"buses: [{port: 'can:can0', parity: even}]", "no meaning on CAN"},
        {"buses: [{port: 'tcp://127.0.0.1:1', modbus_tcp: yes, packs: [" LONE "]}]", "is not Modbus"},
    };
    assert_all_refused(cases, COUNT_OF(cases));
}

TEST(empty_list_of_buses_is_valid_but_an_empty_file_is_not)
{
    struct config *config = load("buses: []");
    assert_int_equal(config->bus_count, 0);
    config_free(config);
    assert_refused("", "the file is empty");
    assert_refused("gateway: a", "the file has no buses");
}

TEST(newer_file_is_refused_for_its_version_and_not_its_keys)
{
    assert_refused("novelty: 1\nversion: 2\nbuses: []", "bmsd.yaml:2: the file is of version 2");
}

TEST(doubtful_settings_draw_warnings)
{
    struct config *config =
        load("buses:\n- port: /dev/ttyUSB77\n  gap: 10ms\n  packs: [" RACK("addresses: 1-4") "]");
    assert_int_equal(config->warning_count, 2);
    assert_contains(config->warnings[0], "bmsd.yaml:2: /dev/ttyUSB77 can become another adapter");
    assert_contains(config->warnings[1], "bmsd.yaml:3: rack boards may miss requests");
    config_free(config);

    config = load("buses: [{port: COM3, packs: [" LONE "]}]");
    assert_int_equal(config->warning_count, 1);
    assert_contains(config->warnings[0], "a port is usually /dev/");
    config_free(config);
}

TEST(two_names_of_one_device_draw_a_warning)
{
    const char *device = scratch_file("device", chars(""));
    char *other = xasprintf("%s-link", device);
    assert_int_equal(symlink(device, other), 0);
    char *text = xasprintf("buses:\n- {port: %s, packs: [" LONE "]}\n- {port: %s, packs: [" RACK("") "]}",
                           device, other);
    struct config *config = load(text);
    assert_int_equal(config->warning_count, 1);
    assert_contains(config->warnings[0], "bmsd.yaml:3: this port and that of line 2");
    config_free(config);
    unlink(other);
    free(other);
    free(text);
}

#define HOT "[{name: hot, field: temperature_max_c, above: 45, release: 40}]"
#define WRONG_SIDE "[{name: hot, field: temperature_max_c, above: 45, release: 50}]"

TEST(packs_that_say_the_same_share_their_rules)
{
    struct config *config =
        load(BUS("", RACK("address: 0, profile: lfp") "," RACK("address: 1, profile: LFP") "," RACK(
                         "address: 2, profile: lfp, alarms: " HOT) "," RACK("address: 3")));
    const struct pack_config *packs = config->buses[0].packs;
    assert_ptr_equal(packs[0].rules, packs[1].rules);
    assert_ptr_equal(packs[0].profile, packs[2].profile);
    assert_int_equal(packs[2].rules->count, packs[0].rules->count + 1);
    assert_true(packs[3].rules->count < packs[0].rules->count);

    struct config *with_shared = load("alarms: " HOT "\n" BUS("", LONE));
    assert_int_equal(with_shared->buses[0].packs[0].rules->count, packs[3].rules->count + 1);
    config_free(with_shared);
    config_free(config);
}

TEST(top_level_list_can_change_a_rule_of_the_users_own_profile)
{
    scratch_file("mine.yaml", chars("alarms: " HOT));
    struct config *config = load("alarms: [{name: hot, above: 50}]\n" BUS("", RACK("profile: mine.yaml")));
    const struct rule *rule = rule_set_find(config->buses[0].packs[0].rules, "hot", SEVERITY_WARNING, 1);
    assert_non_null(rule);
    assert_int_equal(rule_limit(rule, 16), 50000);
    config_free(config);
    assert_refused("alarms: [{name: hot, release: 46}]\n" BUS("", RACK("profile: mine.yaml")),
                   "of the pack on line 4");
}

TEST(bad_rule_or_profile_is_refused_wherever_it_stands)
{
    static const char *const cases[][2] = {
        {"buses: []\nalarms: " WRONG_SIDE, "bmsd.yaml:2: "},
        {BUS("", RACK("alarms: " WRONG_SIDE)), "bmsd.yaml:3: "},
        {BUS("", RACK("alarms: off")), "it must be a list"},
        {BUS("", RACK("profile: lpf")), "bmsd.yaml:3: "},
    };
    assert_all_refused(cases, COUNT_OF(cases));
}

TEST(limit_of_packs_is_exact)
{
    char *text = NULL;
    size_t size = 0;
    FILE *stream = open_memstream(&text, &size);
    assert_non_null(stream);
    fputs("buses:\n", stream);
    for (int bus = 0; bus < CONFIG_PACKS_MAX / 16; bus++)
        fprintf(stream,
                "- {port: /dev/b%d, packs: [{name: 'b%d-{address}', protocol: rack, addresses: 0-15}]}\n",
                bus, bus);
    fflush(stream);
    struct config *config = load(text);
    assert_int_equal(config->pack_count, 4096);
    config_free(config);

    fputs("- {port: /dev/last, packs: [" LONE "]}\n", stream);
    fclose(stream);
    assert_refused(text, "bmsd.yaml:258: more than the limit of 4096 packs");
    free(text);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(what_is_left_out_has_its_default),
        cmocka_unit_test(every_key_reaches_its_setting),
        cmocka_unit_test(host_name_is_made_into_a_valid_name),
        cmocka_unit_test(each_address_gives_a_named_pack),
        cmocka_unit_test(impossible_address_is_refused),
        cmocka_unit_test(packs_that_could_be_taken_for_each_other_are_refused),
        cmocka_unit_test(bus_that_cannot_work_is_refused),
        cmocka_unit_test(empty_list_of_buses_is_valid_but_an_empty_file_is_not),
        cmocka_unit_test(newer_file_is_refused_for_its_version_and_not_its_keys),
        cmocka_unit_test(doubtful_settings_draw_warnings),
        cmocka_unit_test(two_names_of_one_device_draw_a_warning),
        cmocka_unit_test(packs_that_say_the_same_share_their_rules),
        cmocka_unit_test(top_level_list_can_change_a_rule_of_the_users_own_profile),
        cmocka_unit_test(bad_rule_or_profile_is_refused_wherever_it_stands),
        cmocka_unit_test(limit_of_packs_is_exact),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
