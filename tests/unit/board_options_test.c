/* A pack's keys in bmsd.yaml for the quirks of its board. */
#include "lib/config/config.h"
#include "protocols/daly/daly.h"
#include "protocols/jbd/jbd.h"
#include "tests/support/test.h"

#include <stdlib.h>
#include <string.h>

static const struct driver *lookup(const char *name, UNUSED const char *map, UNUSED struct error *error)
{
    return strcmp(name, "daly") == 0 ? &daly_driver : &jbd_driver;
}

static struct config *load(const char *keys, struct error *error)
{
    char *text = xasprintf("buses:\n- port: /dev/ttyS9\n  packs:\n  - {name: 'p', %s}\n", keys);
    struct config *config = config_load(scratch_file("bmsd.yaml", chars(text)), lookup, error);
    free(text);
    return config;
}

static struct board_options options_of(const char *keys)
{
    struct error error = {0};
    struct config *config = load(keys, &error);
    assert_ok(config, error);
    struct board_options options = config->buses[0].packs[0].options;
    config_free(config);
    return options;
}

static struct error refusal_of(const char *keys)
{
    struct error error = {0};
    assert_null(load(keys, &error));
    assert_int_equal(error.kind, ERROR_INVALID);
    assert_contains(error.message, "bmsd.yaml:");
    return error;
}

TEST(options_say_nothing_unless_given)
{
    struct board_options options = options_of("protocol: daly");
    assert_false(options.invert_current || *options.variant || *options.password);

    options = options_of("protocol: daly, invert_current: yes, variant: HOST-0X80");
    assert_true(options.invert_current);
    assert_string_equal(options.variant, "host-0x80");
}

TEST(password_keeps_its_leading_zeros)
{
    assert_string_equal(options_of("protocol: jbd, password: 001234").password, "001234");
    assert_string_equal(options_of("protocol: jbd, password: '000000'").password, "000000");

    const char *const contents[] = {"001234", "001234\n", "\xEF\xBB\xBF 001234 \r\n \r\n"};
    for (size_t i = 0; i < COUNT_OF(contents); i++) {
        scratch_file("secret", chars(contents[i]));
        assert_string_equal(options_of("protocol: jbd, password_file: secret").password, "001234");
    }
}

TEST(wrong_options_are_refused_with_the_cause)
{
    const char *const cases[][2] = {
        {"protocol: daly, variant: host-80",
         ":4: daly has no variant \"host-80\" (did you mean \"host-0x80\"?)"},
        {"protocol: daly, variant: bluetooth", "it has host-0x80"},
        {"protocol: daly, variant: [a]", "\"variant\""},
        {"protocol: jbd, variant: host-0x80", "jbd has no variants"},
        {"protocol: daly, variant: host-0x80}\n  - {name: q, protocol: daly, address: 2", "must be alone"},
        {"protocol: daly, invert_current: -1", "\"invert_current\""},
        {"protocol: daly, password: 123456", "daly has no password"},
        {"protocol: jbd, password: ", "6 digits"},
        {"protocol: jbd, password: [1]", "6 digits"},
        {"protocol: jbd, password: 123456, password_file: secret", "password_file"},
        {"protocol: jbd, password_file: missing", "missing"},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++)
        assert_contains(refusal_of(cases[i][0]).message, cases[i][1]);
}

TEST(refusal_does_not_repeat_the_password)
{
    const char *const keys[] = {"protocol: jbd, password: 97531", "protocol: jbd, password: 97531x",
                                "protocol: jbd, password: 9753100", "protocol: jbd, password_file: secret"};
    scratch_file("secret", chars("97531\n"));
    for (size_t i = 0; i < COUNT_OF(keys); i++) {
        struct error error = refusal_of(keys[i]);
        assert_contains(error.message, "6 digits");
        assert_null(strstr(error.message, "97531"));
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(options_say_nothing_unless_given),
        cmocka_unit_test(password_keeps_its_leading_zeros),
        cmocka_unit_test(wrong_options_are_refused_with_the_cause),
        cmocka_unit_test(refusal_does_not_repeat_the_password),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
