#include "cmd/bmsctl/history/csv.h"
#include "cmd/bmsctl/history/range.h"
#include "tests/support/test.h"

#include <stdlib.h>
#include <string.h>

#define BERLIN "CET-1CEST,M3.5.0,M10.5.0/3"
#define HAVANA "CST5CDT,M3.2.0/0,M11.1.0/1" /* the clocks change at midnight */
#define AFTER_THE_CHANGE "2026-03-29T22:30:00Z"

static bool parse_in(const char *zone, const char *text, int64_t *wall_ms, struct error *error)
{
    int64_t now_ms = 0;
    setenv("TZ", zone, 1);
    assert_true(time_parse(AFTER_THE_CHANGE, &now_ms));
    return range_parse_time(text, now_ms, wall_ms, error);
}

TEST(times_are_local_and_mind_the_change_of_the_clocks)
{
    static const char *const cases[][3] = {
        {BERLIN, "now", "2026-03-29T22:30:00.000Z"},
        {BERLIN, "2h", "2026-03-29T20:30:00.000Z"},
        {BERLIN, "-90m", "2026-03-29T21:00:00.000Z"},
        {BERLIN, "2 days ago", "2026-03-27T22:30:00.000Z"},
        {BERLIN, "today", "2026-03-29T22:00:00.000Z"},
        {BERLIN, "Yesterday", "2026-03-28T23:00:00.000Z"},
        {BERLIN, "2026-07-01", "2026-06-30T22:00:00.000Z"},
        {BERLIN, "2026-03-29 01:59", "2026-03-29T00:59:00.000Z"},
        {BERLIN, "2026-03-29T03:00:00", "2026-03-29T01:00:00.000Z"},
        {BERLIN, "2026-10-25T02:30:00.25+01:00", "2026-10-25T01:30:00.250Z"},
        {BERLIN, "2026-01-01T00:00:00-05:30", "2026-01-01T05:30:00.000Z"},
        {BERLIN, "2026-01-01t00:00:00z", "2026-01-01T00:00:00.000Z"},
        {BERLIN, "1.2.2026", "2026-01-31T23:00:00.000Z"},
        {HAVANA, "2026-03-08", "2026-03-08T05:00:00.000Z"},
        {HAVANA, "2026-11-01", "2026-11-01T04:00:00.000Z"},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        struct error error;
        char text[TIME_TEXT_SIZE];
        int64_t wall_ms = 0;
        assert_ok(parse_in(cases[i][0], cases[i][1], &wall_ms, &error), error);
        assert_string_equal(time_format(wall_ms, text), cases[i][2]);
    }
}

TEST(time_that_is_unclear_is_refused)
{
    static const char *const cases[][2] = {
        {"2026-03-29 02:30", "the clocks go forward"},
        {"2026-10-25 02:30", "2026-10-25T00:30:00.000Z or 2026-10-25T01:30:00.000Z"},
        {"01/02/2026", "with the day or with the month"},
        {"2026-02-30", "is not a time"},
        {"2026-13-01", "is not a time"},
        {"2026-03-01T", "is not a time"},
        {"2026-03-01 25:00", "is not a time"},
        {"26-03-01", "is not a time"},
        {"2", "write it like 2h"},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        struct error error;
        int64_t wall_ms = 0;
        assert_false(parse_in(BERLIN, cases[i][0], &wall_ms, &error));
        assert_contains(error.message, cases[i][1]);
    }
}

TEST(no_text_becomes_a_formula_and_numbers_stay_numbers)
{
    char *text = NULL;
    size_t size = 0;
    struct csv_writer writer = {.file = open_memstream(&text, &size)};
    json_t *values = json_pack("[s s s s s s f i n [] [s s]]", "=1+1", " @A1", "-2+3", "a;+1", "\t=1\n",
                               "say \"x\"", -12.5, -3, "=a", "b");
    for (size_t i = 0; i < json_array_size(values); i++)
        csv_put_value(&writer, json_array_get(values, i));
    fclose(writer.file);
    assert_string_equal(text, "'=1+1,' @A1,'-2+3,\"a;'+1\",?=1?,\"say \"\"x\"\"\",-12.5,-3,,none,'=a b");
    json_decref(values);
    free(text);
}

TEST(page_with_more_cells_gets_a_new_heading_and_loses_none)
{
    char *text = NULL;
    size_t size = 0;
    struct history_csv csv = {.writer = {.file = open_memstream(&text, &size)}, .key = "pack"};
    json_t *pages =
        json_pack("[[{s[f]}] [{s[f]}] [{s[fnf]}]]", "cells_v", 3.1, "cells_v", 3.2, "cells_v", 3.3, 3.4);
    for (size_t i = 0; i < json_array_size(pages); i++)
        history_csv_page(json_array_get(pages, i), &csv);
    fclose(csv.writer.file);
    const char *second = strstr(text, "\ntime,pack,");
    assert_non_null(second);
    assert_true(strstr(text, ",3.2,") < second);
    assert_contains(second, ",cell_1_v,cell_2_v,cell_3_v,");
    assert_contains(second, ",3.3,,3.4,");
    json_decref(pages);
    free(text);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(times_are_local_and_mind_the_change_of_the_clocks),
        cmocka_unit_test(time_that_is_unclear_is_refused),
        cmocka_unit_test(no_text_becomes_a_formula_and_numbers_stay_numbers),
        cmocka_unit_test(page_with_more_cells_gets_a_new_heading_and_loses_none),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
