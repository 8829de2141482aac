#include "lib/config/mqtt.h"
#include "lib/fleet/command.h"
#include "lib/fleet/ledger.h"
#include "tests/support/test.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define NOW_MS INT64_C(1772366400000) /* 2026-03-01T12:00:00Z */
#define HEAD "{\"id\": \"a1\", \"expires\": \"2026-03-01T12:01:00Z\", "

static struct remote_command parse(const char *text)
{
    struct remote_command command;
    struct error error;

    assert_ok(remote_command_parse(chars(text), false, &command, &error), error);
    assert_null(json_object_get(command.request, "id"));
    json_decref(command.request);
    return command;
}

static void assert_refused(const char *text, bool query, const char *id, const char *cause)
{
    struct remote_command command;
    struct error error;

    assert_false(remote_command_parse(chars(text), query, &command, &error));
    assert_null(command.request);
    assert_string_equal(command.id, id);
    assert_contains(error.message, cause);
}

TEST(each_command_needs_its_own_right)
{
    static const struct {
        const char *text;
        unsigned right;
        bool writes;
    } cases[] = {
        {HEAD "\"command\": \"status\"}", 0, false},
        {HEAD "\"command\": \"param\", \"operation\": \"diff\"}", RIGHT_PARAM_READ, false},
        {HEAD "\"command\": \"param\", \"operation\": \"set\"}", RIGHT_PARAM_WRITE, true},
        {HEAD "\"command\": \"param\", \"operation\": \"erase\"}", RIGHT_PARAM_WRITE, true},
        {HEAD "\"command\": \"switch\", \"dry_run\": true}", RIGHT_SWITCH, false},
        {HEAD "\"command\": \"shutdown\", \"dry_run\": false}", RIGHT_SHUTDOWN, true},
    };

    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        struct remote_command command = parse(cases[i].text);
        assert_int_equal(command.right, cases[i].right);
        assert_int_equal(command.writes, cases[i].writes);
        assert_int_equal(command.expires_ms, NOW_MS + 60000);
    }
}

TEST(sender_cannot_put_control_characters_in_the_log)
{
    struct remote_command command = parse(HEAD "\"command\": \"alarms\", \"who\": \"a\\nb\\u001b\"}");
    assert_string_equal(command.who, "a?b?");
}

TEST(malformed_command_is_refused_under_its_id)
{
    assert_refused("[1]", false, "", "\"id\"");
    assert_refused("{\"id\": \"a/b\"}", false, "", "\"id\"");
    assert_refused(HEAD "\"command\": \"swi", false, "a1", "not JSON");
    assert_refused(HEAD "\"command\": \"status\", \"command\": \"switch\"}", false, "a1", "duplicate");
    assert_refused(HEAD "\"command\": \"switch\", \"dryrun\": true}", false, "a1",
                   "did you mean \"dry_run\"");
    assert_refused(HEAD "\"command\": \"switch\", \"operation\": \"get\"}", false, "a1", "no key");
    assert_refused(HEAD "\"command\": \"upgrade\"}", false, "a1", "never taken");
    assert_refused(HEAD "\"command\": \"switch\", \"version\": 2}", false, "a1", "version");
    assert_refused("{\"id\": \"a1\", \"command\": \"switch\"}", false, "a1", "\"expires\"");
}

TEST(query_topic_neither_commands_nor_cancels)
{
    assert_refused(HEAD "\"command\": \"switch\"}", true, "a1", "only status and alarms");
    assert_refused(HEAD "\"command\": \"param\", \"operation\": \"get\"}", true, "a1",
                   "only status and alarms");
    assert_refused("{\"id\": \"a1\", \"cancel\": true}", true, "a1", "\"command\"");
}

TEST(size_limit_is_exact)
{
    char *text = xasprintf("%-*s", (int)REMOTE_SIZE_MAX + 1, HEAD "\"command\": \"switch\"}");

    assert_refused(text, false, "a1", "131073 bytes");
    text[REMOTE_SIZE_MAX] = '\0';
    assert_true(parse(text).writes);
    free(text);
}

TEST(expiry_lies_within_the_next_quarter_hour)
{
    struct error error;

    assert_false(remote_check_expiry(NOW_MS, NOW_MS, &error));
    assert_true(remote_check_expiry(NOW_MS + 1, NOW_MS, &error));
    assert_true(remote_check_expiry(NOW_MS + REMOTE_AHEAD_MAX_MS, NOW_MS, &error));
    assert_false(remote_check_expiry(NOW_MS + REMOTE_AHEAD_MAX_MS + 1, NOW_MS, &error));
    assert_false(remote_check_expiry(NOW_MS, 0, &error));
    assert_contains(error.message, "1970-01-01");
}

static struct ledger *full_ledger(const char *path)
{
    struct ledger *ledger = ledger_open(path, NOW_MS);
    struct error error;
    char id[NAME_SIZE];

    for (int i = 0; i < LEDGER_IDS_MAX; i++) {
        snprintf(id, sizeof id, "id%d", i);
        assert_ok(ledger_add(ledger, id, NOW_MS + 1000 + i, NOW_MS, &error), error);
    }
    return ledger;
}

TEST(forgotten_id_stays_refused_when_the_clock_goes_back)
{
    const char *path = scratch_path("full.json"), *answer;
    struct ledger *ledger = full_ledger(path);
    struct error error;

    assert_false(ledger_add(ledger, "new", NOW_MS + 9000, NOW_MS, &error));
    assert_contains(error.message, "not expired yet");
    assert_ok(ledger_add(ledger, "new", NOW_MS + 9000, NOW_MS + 2000, &error), error);
    ledger_free(ledger);

    ledger = ledger_open(path, NOW_MS);
    assert_true(ledger_find(ledger, "new", &answer));
    assert_false(ledger_find(ledger, "id0", &answer));
    assert_false(ledger_add(ledger, "id0", NOW_MS + 1000, NOW_MS, &error));
    assert_contains(error.message, "is a repeat");
    ledger_free(ledger);
}

TEST(damaged_file_refuses_whatever_it_may_have_held)
{
    struct ledger *ledger = ledger_open(scratch_file("torn.json", chars("{\"version\": 1, \"ids")), NOW_MS);
    struct error error;

    assert_false(ledger_add(ledger, "a", NOW_MS + REMOTE_AHEAD_MAX_MS, NOW_MS, &error));
    assert_ok(ledger_add(ledger, "a", NOW_MS + REMOTE_AHEAD_MAX_MS + 1, NOW_MS + 1, &error), error);
    ledger_free(ledger);
}

TEST(id_that_cannot_be_saved_is_not_taken)
{
    char *path = xasprintf("%s/ids.json", scratch_file("no-folder", chars("")));
    struct ledger *ledger = ledger_open(path, NOW_MS);
    struct error error;
    const char *answer;

    assert_false(ledger_add(ledger, "a", NOW_MS + 1000, NOW_MS, &error));
    assert_contains(error.message, "cannot be saved");
    assert_false(ledger_find(ledger, "a", &answer));
    ledger_free(ledger);
    free(path);
}

TEST(old_answers_go_before_their_ids_do)
{
    struct ledger *ledger = full_ledger(NULL);
    char *large = xasprintf("%*s", (int)LEDGER_ANSWER_BYTES_MAX, "x");
    const char *answer;

    ledger_set_answer(ledger, "id1", "first");
    ledger_set_answer(ledger, "id2", large);
    assert_true(ledger_find(ledger, "id1", &answer));
    assert_null(answer);
    assert_true(ledger_find(ledger, "id2", &answer));
    assert_string_equal(answer, large);
    ledger_free(ledger);
    free(large);
}

static bool read_rights(const char *yaml, unsigned *rights, struct error *error)
{
    struct node *root = node_parse("bmsd.yaml", chars(yaml), error);
    struct mqtt_config config = {0};
    bool good = root && mqtt_config_read(root, "test", &config, error);

    node_free(root);
    *rights = config.rights;
    return good;
}

TEST(commands_are_off_until_listed)
{
    struct error error;
    unsigned rights;

    assert_ok(read_rights("port: 1883", &rights, &error), error);
    assert_int_equal(rights, 0);
    assert_ok(read_rights("commands: [status, param-read, switch]", &rights, &error), error);
    assert_int_equal(rights, RIGHT_PARAM_READ | RIGHT_SWITCH);
    assert_false(read_rights("commands: [upgrade]", &rights, &error));
    assert_contains(error.message, "bmsd.yaml:1: upgrade is never");
    assert_false(read_rights("commands: true", &rights, &error));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(each_command_needs_its_own_right),
        cmocka_unit_test(sender_cannot_put_control_characters_in_the_log),
        cmocka_unit_test(malformed_command_is_refused_under_its_id),
        cmocka_unit_test(query_topic_neither_commands_nor_cancels),
        cmocka_unit_test(size_limit_is_exact),
        cmocka_unit_test(expiry_lies_within_the_next_quarter_hour),
        cmocka_unit_test(forgotten_id_stays_refused_when_the_clock_goes_back),
        cmocka_unit_test(damaged_file_refuses_whatever_it_may_have_held),
        cmocka_unit_test(id_that_cannot_be_saved_is_not_taken),
        cmocka_unit_test(old_answers_go_before_their_ids_do),
        cmocka_unit_test(commands_are_off_until_listed),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
