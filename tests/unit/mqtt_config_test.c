#include "lib/config/mqtt.h"
#include "tests/support/test.h"

#include "lib/base/text.h"

#include <stdlib.h>

#define CERTIFICATE "-----BEGIN CERTIFICATE-----\nAAAA\n-----END CERTIFICATE-----\n"

static bool read_section(const char *yaml, struct mqtt_config *config, struct error *error)
{
    struct node *root = node_parse("bmsd.yaml", chars(yaml), error);
    assert_ok(root, *error);
    bool read = mqtt_config_read(root, "cabinet", config, error);
    node_free(root);
    return read;
}

static struct mqtt_config section(const char *yaml)
{
    struct mqtt_config config;
    struct error error;
    assert_ok(read_section(yaml, &config, &error), error);
    return config;
}

TEST(no_section_means_the_local_broker)
{
    struct mqtt_config config;
    struct error error;

    assert_ok(mqtt_config_read(NULL, "cabinet", &config, &error), error);
    assert_true(config.enabled);
    assert_string_equal(config.prefix, "bms");
    assert_string_equal(config.broker.host, "localhost");
    assert_int_equal(config.broker.port, 1883);
    assert_string_equal(config.broker.client_id, "bmsd-cabinet");
    assert_false(config.broker.tls);
}

TEST(every_way_of_asking_for_tls_turns_it_on)
{
    static const char *const ways[] = {"tls: true", "tls: Yes", "tls: {}", "tls: {ca_file: /ca.crt}"};

    for (size_t i = 0; i < COUNT_OF(ways); i++) {
        assert_true(section(ways[i]).broker.tls);
        assert_int_equal(section(ways[i]).broker.port, 8883);
    }
    assert_int_equal(section("{tls: true, port: 443}").broker.port, 443);
    assert_false(section("tls: off").broker.tls);
}

TEST(values_are_taken_as_people_write_them)
{
    struct mqtt_config config = section("{host: '::1', prefix: site/bms/, keepalive: 2 m, client_id: one}");

    assert_string_equal(config.broker.host, "::1");
    assert_string_equal(config.prefix, "site/bms");
    assert_int_equal(config.broker.keepalive_s, 120);
    assert_string_equal(config.broker.client_id, "one");
}

TEST(mistakes_are_named_with_their_line)
{
    static const char *const cases[][2] = {
        {"host: mqtt://broker", "bare name"},
        {"host: broker:1883", "bare name"},
        {"hots: broker", "did you mean \"host\""},
        {"port: 65536", "65535"},
        {"prefix: bms/#", "without '+' or '#'"},
        {"prefix: $SYS", "not starting with '$'"},
        {"prefix: /", "none empty"},
        {"prefix: a//", "none empty"},
        {"password: secret", "put the password in a file"},
        {"password_file: /secret", "needs a \"username\""},
        {"keepalive: 1s", "keepalive"},
        {"publish_interval: 2d", "publish_interval"},
        {"tls:", "has no value"},
        {"tls: {ca_file: }", "ca_file"},
        {"tls: {cert_file: /client.crt}", "needs both"},
    };

    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        struct mqtt_config config;
        struct error error;
        assert_false(read_section(cases[i][0], &config, &error));
        assert_contains(error.message, "bmsd.yaml:1: ");
        assert_contains(error.message, cases[i][1]);
    }
}

TEST(password_survives_any_editor)
{
    static const char *const files[] = {"s3 cret", "s3 cret\n", "s3 cret\r\n\r\n", "\xEF\xBB\xBFs3 cret\r\n"};

    for (size_t i = 0; i < COUNT_OF(files); i++) {
        struct error error;
        char *password = mqtt_password_read(scratch_file("password", chars(files[i])), &error);
        assert_ok(password, error);
        assert_string_equal(password, "s3 cret");
        free(password);
    }
}

TEST(doubtful_password_file_is_refused)
{
    struct error error;

    assert_null(mqtt_password_read(scratch_file("password", chars("\n")), &error));
    assert_contains(error.message, "is empty");
    assert_null(mqtt_password_read(scratch_file("password", chars("user\nsecret\n")), &error));
    assert_contains(error.message, "several lines");
    assert_null(mqtt_password_read(scratch_file("password", hex("FF FE 61 00 62 00")), &error));
    assert_contains(error.message, "UTF-8");
}

static void assert_key_refused(const char *content, const char *cause)
{
    struct mqtt_settings settings = {.tls = true};
    struct error error;

    text_copy(settings.key_file, sizeof settings.key_file, scratch_file("client.key", chars(content)));
    assert_false(mqtt_settings_check(&settings, &error));
    assert_contains(error.message, "client.key");
    assert_contains(error.message, cause);
}

TEST(unusable_key_is_found_before_connecting)
{
    assert_key_refused(CERTIFICATE, "no whole PRIVATE KEY");
    assert_key_refused("-----BEGIN PRIVATE KEY-----\nAA", "no whole PRIVATE KEY");
    assert_key_refused("-----BEGIN ENCRYPTED PRIVATE KEY-----\nAAAA\n-----END ENCRYPTED PRIVATE KEY-----\n",
                       "passphrase");
}

TEST(fingerprint_follows_settings_and_file_contents)
{
    struct mqtt_settings settings = section("tls: true").broker;
    text_copy(settings.ca_file, sizeof settings.ca_file, scratch_file("ca.crt", chars(CERTIFICATE)));
    uint64_t before = mqtt_settings_fingerprint(&settings);

    scratch_file("ca.crt", chars(CERTIFICATE CERTIFICATE));
    assert_int_not_equal(mqtt_settings_fingerprint(&settings), before);
    scratch_file("ca.crt", chars(CERTIFICATE));
    assert_int_equal(mqtt_settings_fingerprint(&settings), before);
    settings.port++;
    assert_int_not_equal(mqtt_settings_fingerprint(&settings), before);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(no_section_means_the_local_broker),
        cmocka_unit_test(every_way_of_asking_for_tls_turns_it_on),
        cmocka_unit_test(values_are_taken_as_people_write_them),
        cmocka_unit_test(mistakes_are_named_with_their_line),
        cmocka_unit_test(password_survives_any_editor),
        cmocka_unit_test(doubtful_password_file_is_refused),
        cmocka_unit_test(unusable_key_is_found_before_connecting),
        cmocka_unit_test(fingerprint_follows_settings_and_file_contents),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
