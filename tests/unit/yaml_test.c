#include "lib/yaml/node.h"
#include "tests/support/test.h"

#include <stdlib.h>
#include <string.h>

static struct node *parse_bytes(struct bytes content)
{
    struct error error = {0};
    struct node *root = node_parse("f.yaml", content, &error);
    assert_ok(root, error);
    return root;
}

static void assert_refused(struct bytes content, const char *message)
{
    struct error error = {0};
    assert_null(node_parse("f.yaml", content, &error));
    assert_int_equal(error.kind, ERROR_INVALID);
    assert_contains(error.message, message);
}

/* The content must mean "a: 1" with, on line 2, "b: ü". */
static void assert_reads_clean(struct bytes content)
{
    struct node *root = parse_bytes(content);
    assert_int_equal(root->count, 2);
    assert_string_equal(node_get(root, "a")->text, "1");
    assert_string_equal(node_get(root, "b")->text, "\u00FC");
    assert_int_equal(node_get(root, "b")->line, 2);
    node_free(root);
}

/* `head`, then `part` so many times. The caller frees it. */
static char *repeated(const char *head, const char *part, size_t times)
{
    char *text = xcalloc(strlen(head) + strlen(part) * times + 1, 1);
    char *end = stpcpy(text, head);
    for (size_t i = 0; i < times; i++)
        end = stpcpy(end, part);
    return text;
}

TEST(file_as_people_save_it_reads_like_a_clean_one)
{
    static const char *const files[] = {
        "a: 1\nb: \u00FC",
        "\uFEFFa: 1\r\nb: \u00FC\r\n",
        "a: 1\rb: \u00FC\r",
        "a: 1 # 45 \xB0 K\xFChlung \x85 \x93x\x94\nb: \u00FC\n",
        "a: 1 # \xB5\xE7\xB3\xD8 \xC2\x85 c: 3 \u2028 d: 4\nb: \u00FC\n",
        "a:\u00A01\u00A0\nb:\u3000\u00FC\u200B\n",
        "a:\t1\t\nb: \u00FC\n\t\n\t# comment\n",
        "a: 1\nb: \u00FC\n---\n",
        "a: 1\r\nb: \u00FC\r\n\x1A",
    };
    for (size_t i = 0; i < COUNT_OF(files); i++)
        assert_reads_clean(chars(files[i]));
}

TEST(utf16_is_read_with_or_without_its_mark)
{
    struct bytes little = hex("FFFE 6100 3A00 2000 3100 0D00 0A00 6200 3A00 2000 FC00");
    struct bytes big = hex("FEFF 0061 003A 0020 0031 000D 000A 0062 003A 0020 00FC");
    assert_reads_clean(little);
    assert_reads_clean(big);
    assert_reads_clean(bytes_slice(little, 2, little.size));
    assert_reads_clean(bytes_slice(big, 2, big.size));
    assert_refused(bytes_slice(little, 0, little.size - 1), "starts like UTF-16LE");
}

TEST(refusal_names_the_line_and_the_cause)
{
    static const char *const cases[][2] = {
        {"a: 1\nb: K\xFChl\n", "f.yaml:2: \"K\uFFFDhl\" is not UTF-8"},
        {"a:\n\tb: 1\n", "f.yaml:2: the line is indented with a tab"},
        {"a:\n  b: 1\n\tc: 1\n", "f.yaml:3: the line is indented with a tab"},
        {"a: \u201Cx\u201D\n", "f.yaml:1: \u201Cx\u201D has curly quotes"},
        {"a: {b: rack-{address}}\n", "f.yaml:1: a value with {address} needs quotes"},
        {"a: 1\nb: 2\na: 3\n", "f.yaml:3: duplicate key \"a\" (first on line 1)"},
        {"a: 1\n---\nb: 2\n", "f.yaml:3: a second document"},
        {"a: !secret x\n", "f.yaml:1: the tag \"!secret\""},
        {"a: \"x\\0y\"\n", "zero byte"},
        {"```yaml\na: 1\n```\n", "f.yaml:1: this is a Markdown fence"},
        {"a: 1\nb:2\nc: 3\n", "f.yaml:2: a space must follow the colon"},
        {"a: 1\nb\uFF1A2\nc: 3\n", "f.yaml:2: the line has a full-width colon"},
        {"[a]: 1\n", "a key must be a word"},
        {"a: *b\n", "*b refers to no complete &b"},
        {"a: &a [*a]\n", "*a refers to no complete &a"},
        {"a: {<<: 1}\n", "\"<<\" takes a map"},
        {"a: [1, 2\nb: 3\n", "from line 1"},
        {"%TAG ! x\n---\na: 1\n", "%TAG has no meaning"},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++)
        assert_refused(chars(cases[i][0]), cases[i][1]);
    assert_refused(hex("61 3A 20 31 0A 00 00 00"), "zero bytes");
}

TEST(own_keys_win_over_merged_ones_and_earlier_over_later)
{
    struct node *root =
        parse_bytes(chars("a: &a {x: 1, y: 1}\nb: &b {y: 2, z: 2}\nc: {<<: [*a, *b], x: 3}\nd: *a\n"));
    const struct node *merged = node_get(root, "c");
    assert_int_equal(merged->count, 3);
    assert_string_equal(node_get(merged, "x")->text, "3");
    assert_string_equal(node_get(merged, "y")->text, "1");
    assert_string_equal(node_get(merged, "z")->text, "2");
    assert_int_equal(node_get(root, "d")->line, 4);
    assert_int_equal(node_get(root, "d")->count, 2);
    node_free(root);
}

TEST(input_past_a_limit_is_refused)
{
    char *text = repeated("", "#", YAML_SIZE_MAX + 1);
    assert_refused(chars(text), "limit of 1 MiB");
    node_free(parse_bytes(bytes_slice(chars(text), 0, YAML_SIZE_MAX)));
    free(text);

    text = repeated("", "[", YAML_SIZE_MAX);
    assert_refused(chars(text), "deeper than the limit of 32");
    free(text);

    text = repeated("", "- ", YAML_DEPTH_MAX);
    node_free(parse_bytes(chars(text)));
    free(text);
}

TEST(aliases_cannot_get_round_the_limits)
{
    char *text = repeated("- &a [x]\n", "- &a [*a, *a, *a, *a]\n", 20);
    assert_refused(chars(text), "aliases expand to more than");
    free(text);

    text = repeated("- &a [x]\n", "- &a [*a]\n", YAML_DEPTH_MAX);
    assert_refused(chars(text), "deeper than the limit");
    free(text);
}

TEST(values_are_read_as_people_write_them)
{
    struct node *root =
        parse_bytes(chars("{on: Yes, hex: 0x10, zero: 010, volts: 3.65, wait: 2 s, parity: EVEN}"));
    struct error error = {0};
    bool on = false;
    int64_t number = 0;
    int index = 0;
    assert_ok(node_boolean(node_get(root, "on"), &on, &error), error);
    assert_true(on);
    assert_ok(node_integer(node_get(root, "hex"), 0, 99, &number, &error), error);
    assert_int_equal(number, 16);
    assert_ok(node_integer(node_get(root, "zero"), 0, 99, &number, &error), error);
    assert_int_equal(number, 10);
    assert_ok(node_milli(node_get(root, "volts"), 0, 5000, &number, &error), error);
    assert_int_equal(number, 3650);
    assert_ok(node_duration(node_get(root, "wait"), 0, 5000, &number, &error), error);
    assert_int_equal(number, 2000);
    assert_ok(node_integer(node_get(root, "absent"), 0, 99, &number, &error), error);
    assert_int_equal(number, 2000);
    assert_ok(node_choice(node_get(root, "parity"), (const char *[]){"none", "even", NULL}, &index, &error),
              error);
    assert_int_equal(index, 1);
    node_free(root);
}

TEST(wrong_value_is_an_error_and_never_a_zero)
{
    struct node *root = parse_bytes(chars("empty:\nbig: 100\nlist: [1]\ncold: \u221220\nodd: \"\\e[2J\"\n"));
    struct error error = {0};
    int64_t number = 7;
    assert_false(node_integer(node_get(root, "empty"), 0, 99, &number, &error));
    assert_contains(error.message, "f.yaml:1: \"empty\" has no value");
    assert_false(node_integer(node_get(root, "big"), 0, 99, &number, &error));
    assert_contains(error.message, "f.yaml:2: \"big\" is \"100\"; it must be a whole number from 0 to 99");
    assert_false(node_duration(node_get(root, "big"), 0, 99, &number, &error));
    assert_contains(error.message, "with its unit");
    assert_false(node_milli(node_get(root, "list"), 0, 99, &number, &error));
    assert_contains(error.message, "is a list");
    assert_false(node_milli(node_get(root, "cold"), -99000, 0, &number, &error));
    assert_contains(error.message, "typographic dash");
    assert_false(node_integer(node_get(root, "odd"), 0, 99, &number, &error));
    assert_null(strchr(error.message, '\x1B'));
    assert_int_equal(number, 7);
    node_free(root);
}

TEST(unknown_key_comes_with_its_likely_cause)
{
    static const char *const keys[] = {"address", "above", NULL};
    static const char *const cases[][2] = {
        {"above: 1\nadress:\n  - 2\n", "f.yaml:2: unknown key \"adress\" (did you mean \"address\"?)"},
        {"{above: 3,65}", "a comma ends the value"},
        {"{above:3}", "a space must follow the colon"},
        {"colour: red", "here it can be address or above"},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        struct node *root = parse_bytes(chars(cases[i][0]));
        struct error error = {0};
        assert_false(node_check_map(root, keys, &error));
        assert_contains(error.message, cases[i][1]);
        node_free(root);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(file_as_people_save_it_reads_like_a_clean_one),
        cmocka_unit_test(utf16_is_read_with_or_without_its_mark),
        cmocka_unit_test(refusal_names_the_line_and_the_cause),
        cmocka_unit_test(own_keys_win_over_merged_ones_and_earlier_over_later),
        cmocka_unit_test(input_past_a_limit_is_refused),
        cmocka_unit_test(aliases_cannot_get_round_the_limits),
        cmocka_unit_test(values_are_read_as_people_write_them),
        cmocka_unit_test(wrong_value_is_an_error_and_never_a_zero),
        cmocka_unit_test(unknown_key_comes_with_its_likely_cause),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
