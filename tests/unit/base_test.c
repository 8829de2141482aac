#include "lib/base/clock.h"
#include "lib/base/endpoint.h"
#include "lib/base/files.h"
#include "lib/base/json.h"
#include "lib/base/number.h"
#include "lib/base/queue.h"
#include "lib/base/text.h"
#include "tests/support/test.h"

#include <poll.h>
#include <stdlib.h>

TEST(reader_never_leaves_its_buffer)
{
    struct reader reader = reader_of(hex("FF 38 01"));
    assert_int_equal(read_s16(&reader), -200);
    assert_false(reader.overrun);
    assert_int_equal(read_u16(&reader), 0);
    assert_true(reader.overrun);
    assert_int_equal(read_u8(&reader), 0);
}

TEST(writer_never_leaves_its_buffer)
{
    uint8_t data[3];
    struct writer writer = writer_of(data, sizeof data);
    write_u16(&writer, -2);
    write_u16(&writer, 1);
    write_u8(&writer, 1);
    assert_true(writer.overrun);
    assert_true(bytes_equal(writer_bytes(&writer), hex("FF FE")));
}

TEST(crc_has_the_standard_check_value)
{
    assert_int_equal(crc16_modbus(chars("123456789")), 0x4B37);
}

TEST(times_are_read_in_any_zone_and_written_in_utc)
{
    char text[TIME_TEXT_SIZE];
    int64_t ms = 0;
    assert_true(time_parse("2026-03-01T14:00:02.5+02:00", &ms));
    assert_string_equal(time_format(ms, text), "2026-03-01T12:00:02.500Z");
    assert_true(time_parse("1970-01-01 00:00:01.234567z", &ms));
    assert_int_equal(ms, 1234);

    const char *const wrong[] = {"2026-02-30T00:00:00Z", "2026-03-01T12:00:02", "2026-03-01",
                                 "26-03-01T12:00:02Z", ""};
    for (size_t i = 0; i < COUNT_OF(wrong); i++)
        assert_false(time_parse(wrong[i], &ms));
}

TEST(durations_need_a_unit)
{
    const struct {
        const char *text;
        int64_t ms;
    } cases[] = {{"250ms", 250},    {"2 s", 2000},       {"1.5M", 90000},
                 {"12h", 43200000}, {"30d", 2592000000}, {"0", 0}};
    int64_t ms = 0;
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        assert_true(duration_parse(cases[i].text, &ms));
        assert_int_equal(ms, cases[i].ms);
    }
    const char *const wrong[] = {"5", "s", "-1s", "2 parsecs", "1.2.3s", "999999999999d", ""};
    for (size_t i = 0; i < COUNT_OF(wrong); i++)
        assert_false(duration_parse(wrong[i], &ms));
}

TEST(numbers_keep_their_digits)
{
    char text[NUMBER_TEXT_SIZE];
    int64_t value = 0;
    assert_true(integer_parse("010", &value) && value == 10);
    assert_true(integer_parse("0x0A", &value) && value == 10);
    assert_false(integer_parse("0x", &value));
    assert_true(milli_parse("-3.651", &value) && value == -3651);
    assert_false(milli_parse("3,65", &value));
    assert_false(milli_parse("1e99", &value));
    assert_string_equal(milli_format(3650, DECIMALS_AS_NEEDED, text), "3.65");
    assert_string_equal(milli_format(-3650, 1, text), "-3.7");
    assert_string_equal(milli_format(-4, 2, text), "0.00");

    json_t *number = json_milli(3762);
    char *line = json_line(number);
    assert_string_equal(line, "3.762");
    free(line);
    json_decref(number);
}

TEST(foreign_text_cannot_reach_a_terminal_or_break_json)
{
    char model[16];
    text_from_board(model, sizeof model, hex("20 41 1B 5B C3 20 20 00 42"));
    assert_string_equal(model, "A?[?");

    char text[] = "é\n\xC2\x9B\xED\xA0\x80\xC0\xAF\xE2\x82";
    text_make_printable(text);
    assert_string_equal(text, "é??????????");
}

TEST(names_are_safe_in_topics_and_paths)
{
    assert_true(name_is_valid("Rack-2.a_b"));
    const char *const wrong[] = {"", "a/b", "a b", "+", "#", "..", "-a", "é"};
    for (size_t i = 0; i < COUNT_OF(wrong); i++)
        assert_false(name_is_valid(wrong[i]));
}

TEST(only_a_close_word_is_suggested)
{
    struct near_miss close = {.word = "adress"}, far = {.word = "colour"};
    const char *const keys[] = {"addresses", "address", "name"};
    for (size_t i = 0; i < COUNT_OF(keys); i++) {
        near_miss_offer(&close, keys[i]);
        near_miss_offer(&far, keys[i]);
    }
    assert_string_equal(near_miss_hint(&close), " (did you mean \"address\"?)");
    assert_string_equal(near_miss_hint(&far), "");
}

TEST(endpoints_take_names_and_both_kinds_of_address)
{
    struct endpoint endpoint;
    struct error error;
    assert_ok(endpoint_parse("[::1]:502", -1, &endpoint, &error), error);
    assert_string_equal(endpoint.host, "::1");
    assert_int_equal(endpoint.port, 502);
    assert_ok(endpoint_parse("broker", 1883, &endpoint, &error), error);
    assert_int_equal(endpoint.port, 1883);
    const char *const wrong[] = {"host", ":1", "host:", "host:65536", "[::1:502", "host:1/x"};
    for (size_t i = 0; i < COUNT_OF(wrong); i++)
        assert_false(endpoint_parse(wrong[i], -1, &endpoint, &error));
}

TEST(endless_file_is_refused_at_its_limit)
{
    struct error error;
    size_t size = 0;
    assert_null(file_read("/dev/zero", 1024 * 1024, &size, &error));
    assert_contains(error.message, "1 MiB");
    char *content = file_read(scratch_file("full", chars("1234")), 4, &size, &error);
    assert_string_equal(content, "1234");
    free(content);
}

static bool is_readable(const struct queue *queue)
{
    return poll(&(struct pollfd){.fd = queue_fd(queue), .events = POLLIN}, 1, 0) == 1;
}

TEST(queue_is_bounded_and_signals_while_it_holds_something)
{
    struct queue *queue = queue_new(2);
    int items[3];
    assert_false(is_readable(queue));
    assert_true(queue_push(queue, &items[0]) && queue_push(queue, &items[1]));
    assert_false(queue_push(queue, &items[2]));
    assert_ptr_equal(queue_pop(queue), &items[0]);
    assert_true(is_readable(queue));
    assert_ptr_equal(queue_pop(queue), &items[1]);
    assert_false(is_readable(queue));
    queue_free(queue, free);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(reader_never_leaves_its_buffer),
        cmocka_unit_test(writer_never_leaves_its_buffer),
        cmocka_unit_test(crc_has_the_standard_check_value),
        cmocka_unit_test(times_are_read_in_any_zone_and_written_in_utc),
        cmocka_unit_test(durations_need_a_unit),
        cmocka_unit_test(numbers_keep_their_digits),
        cmocka_unit_test(foreign_text_cannot_reach_a_terminal_or_break_json),
        cmocka_unit_test(names_are_safe_in_topics_and_paths),
        cmocka_unit_test(only_a_close_word_is_suggested),
        cmocka_unit_test(endpoints_take_names_and_both_kinds_of_address),
        cmocka_unit_test(endless_file_is_refused_at_its_limit),
        cmocka_unit_test(queue_is_bounded_and_signals_while_it_holds_something),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
