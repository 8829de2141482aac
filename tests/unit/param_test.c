#include "lib/base/files.h"
#include "lib/change/result.h"
#include "lib/param/file.h"
#include "lib/param/safety.h"
#include "lib/param/sheet.h"
#include "lib/param/value.h"
#include "lib/param/vocabulary.h"
#include "tests/support/param_board.h"
#include "tests/support/test.h"

#include <stdlib.h>
#include <string.h>

/* Takes the result. `part` is sought in all of its JSON. */
static void expect(json_t *result, enum outcome outcome, const char *part)
{
    char *text = json_line(result);

    assert_contains(text, part);
    if (result_outcome(result) != outcome)
        fail_msg("%s", text);
    free(text);
    json_decref(result);
}

static json_t *set(struct param_board *board, const char *values, const char *more)
{
    char *request = xasprintf("{'operation': 'set', 'values': {%s}%s}", values, more);
    json_t *result = param_board_ask(board, request);

    free(request);
    return result;
}

static json_t *run(struct param_board *board, const char *operation, json_t *request)
{
    json_object_set_new(request, "operation", json_string(operation));
    return param_board_run(board, request);
}

static json_t *file(const char *path)
{
    struct error error;
    json_t *request = param_file_load(path, &error);

    assert_ok(request, error);
    return request;
}

static json_t *text_file(const char *text)
{
    return file(scratch_file("wanted.yaml", chars(text)));
}

/* NULL if the profile has no figures. */
static json_t *sheet(const char *name)
{
    struct error error;
    struct profile *profile = profile_load(name, &error);

    assert_ok(profile, error);
    json_t *request = param_sheet_values(profile, &error);
    profile_free(profile);
    return request;
}

#define FORCE ", 'force': true"

TEST(force_lifts_the_safe_range_and_nothing_else)
{
    static const struct {
        const char *values, *reason;
        bool lifted;
    } cases[] = {
        {"'cell_overvoltage.trip_v': 4.2", "3.3 V to 3.8 V for lfp cells", true},
        {"'cell_undervoltage.trip_v': 1.5", "safe range", true},
        {"'pack_overvoltage.trip_v': 67.2", "60.8 V for 16 lfp cells", true},
        {"'charge_overtemperature.trip_c': 80", "safe range", true},
        {"'charge_undertemperature.trip_c': -30", "safe range", true},
        {"'cell_overvoltage.delay_s': 200", "safe range", true},
        {"'cell_overvoltage.enabled': 'off'", "turning a protection off", true},
        {"'cell_overvoltage.trip_v': 4.6", "board's range of 2 V to 4.5 V", false},
        {"'discharge_overcurrent.trip_a': -150", "board's range", false},
        {"'cell_overvoltage.trip_v': 3.655", "take 3.65 V or 3.66 V", false},
        {"'charge_undertemperature.trip_c': -0.05", "take -0.1 C or 0 C", false},
        {"'cell_overvoltage.release_v': 3.65", "must be below cell_overvoltage.trip_v", false},
        {"'cell_overvoltage.warn_v': 3.7", "must be at most cell_overvoltage.trip_v", false},
        {"'cell_undervoltage.release_v': 2.4", "must be below cell_undervoltage.release_v", false},
        {"'balance.start_v': 3.7", "must be below cell_overvoltage.trip_v", false},
        {"'short_circuit.trip_a': 100", "read-only: it is a code", false},
        {"'device_name': 'x'", "read-only", false},
        {"'heater.on_c': 5", "this board has no heater.on_c", false},
    };

    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        struct param_board *board = param_board_new();
        char *values = xasprintf("'fan_speed': 4, %s", cases[i].values);
        expect(set(board, values, ""), OUTCOME_REFUSED, cases[i].reason);
        assert_int_equal(board->writes + param_board_backups(board), 0);
        expect(set(board, values, FORCE), cases[i].lifted ? OUTCOME_DONE : OUTCOME_REFUSED, cases[i].reason);
        assert_int_equal(board->writes, cases[i].lifted ? 2 : 0);
        free(values);
        free(board);
    }
}

TEST(unknown_chemistry_allows_what_harms_no_cell_that_it_could_be)
{
    static const struct {
        const char *name;
        int64_t cell_mv, from, to;
        bool safe;
    } cases[] = {
        {"cell_overvoltage.trip_v", 3300, 3650, 3750, true},
        {"cell_overvoltage.trip_v", 3300, 3650, 4200, false},
        {"cell_overvoltage.trip_v", 3300, 4250, 4200, true},
        {"cell_overvoltage.trip_v", 3300, 4500, 4400, false},
        {"cell_overvoltage.trip_v", 3900, 4100, 4200, true},
        {"cell_overvoltage.trip_v", 2400, 2800, 3650, false},
        {"cell_overvoltage.trip_v", 0, 2800, 3650, false},
        {"cell_undervoltage.trip_v", 3300, 2800, 2500, true},
        {"cell_undervoltage.trip_v", 3300, 2500, 2200, false},
        {"cell_undervoltage.trip_v", 3300, 2200, 2300, true},
    };
    struct error error;

    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        struct param param = {.value = cases[i].from};
        struct param_cells cells = {CHEMISTRY_UNSTATED, 16, cases[i].cell_mv};
        memcpy(param.name, cases[i].name, strlen(cases[i].name));
        assert_int_equal(param_is_safe(&param, cases[i].to, &cells, &error), cases[i].safe);
    }
}

TEST(cell_count_may_not_leave_cells_unwatched)
{
    const struct param param = {.name = "cell_count", .value = 16000};
    const struct param_cells cells = {CHEMISTRY_LFP, 15, 3300};
    struct error error;

    assert_true(param_is_safe(&param, 15000, &cells, &error));
    assert_false(param_is_safe(&param, 14000, &cells, &error));
}

TEST(chemistry_may_be_given_but_not_against_the_profile)
{
    struct param_board *board = param_board_new();
    const char *nmc = "'cell_overvoltage.trip_v': 4.2";

    expect(set(board, nmc, ", 'chemistry': 'nmc'" FORCE), OUTCOME_REFUSED, "profile sheet says lfp");
    board->chemistry = CHEMISTRY_UNSTATED;
    expect(set(board, nmc, ""), OUTCOME_REFUSED, "--chemistry");
    expect(set(board, nmc, ", 'chemistry': 'NMC'"), OUTCOME_DONE, "4.2");
    board->cell_count = 0;
    expect(set(board, "'pack_overvoltage.trip_v': 59", ""), OUTCOME_REFUSED, "no cell count");
    free(board);
}

TEST(board_that_breaks_the_rules_can_be_mended_bit_by_bit)
{
    struct param_board *board = param_board_new();

    param_board_put(board, "cell_overvoltage.trip_v", 3300);
    param_board_put(board, "charge_overtemperature.trip_c", 120050);
    expect(set(board, "'cell_overvoltage.release_v': 3.25", ""), OUTCOME_DONE, "already out of order");
    expect(set(board, "'cell_overvoltage.trip_v': 3.65, 'cell_overvoltage.release_v': 3.5", ""), OUTCOME_DONE,
           "\"warnings\":[]");
    free(board);
}

TEST(bad_requests_are_turned_down_before_the_board_is_read)
{
    static const char *const requests[] = {
        "{}",
        "{'operation': 'set'}",
        "{'operation': 'set', 'values': [1]}",
        "{'operation': 'set', 'values': {'a b': 1}}",
        "{'operation': 'set', 'values': {'a': null}}",
        "{'operation': 'set', 'values': {'a': 1e300}}",
        "{'operation': 'diff', 'values': {'a': {'value': 1, 'tolerance': -1}}}",
        "{'operation': 'apply', 'values': {'a': 1}, 'from': {'cells_min': 'x'}}",
        "{'operation': 'apply', 'values': {'a': 1}, 'from': {'chemistry': 'lead'}}",
        "{'operation': 'get', 'names': [1]}",
        "{'operation': 'get', 'chemistry': 3}",
    };
    struct param_board *board = param_board_new();

    for (size_t i = 0; i < COUNT_OF(requests); i++) {
        json_t *result = param_board_ask(board, requests[i]);
        assert_string_equal(json_get_text(json_object_get(result, "error"), "kind", ""), "invalid");
        json_decref(result);
    }
    assert_int_equal(board->calls, 0);
    free(board);
}

TEST(version_1_file_opens_and_copies_no_identity)
{
    struct param_board *board = param_board_new();

    expect(run(board, "apply", file("tests/data/parameters-v1.yaml")), OUTCOME_DONE,
           "[{\"name\":\"short_circuit.trip_a\",\"reason\":\"read_only\"},"
           "{\"name\":\"cycles\",\"reason\":\"own\"},{\"name\":\"device_name\",\"reason\":\"own\"}]");
    assert_int_equal(board->writes, 5);
    assert_int_equal(param_board_value(board, "charge_undertemperature.trip_c"), -2500);
    assert_int_equal(param_board_value(board, "balance.enabled"), 0);
    assert_int_equal(param_board_value(board, "cycles"), 7000);
    expect(set(board, "'cycles': 12", ""), OUTCOME_DONE, "\"new\":12}");
    free(board);
}

TEST(backup_restores_the_board_and_keeps_its_text_as_text)
{
    struct param_board *board = param_board_new();
    json_t *result = set(board, "'fan_speed': 5, 'balance.enabled': false, 'balance.start_v': 3.333", "");

    expect(run(board, "apply", file(json_get_text(result, "backup", ""))), OUTCOME_DONE, "\"skipped\":[]");
    assert_int_equal(param_board_value(board, "fan_speed"), 3000);
    assert_int_equal(param_board_value(board, "balance.enabled"), 1);
    assert_int_equal(param_board_value(board, "balance.start_v"), 3400);
    json_decref(result);
    free(board);
}

TEST(file_for_other_cells_is_refused_even_with_force)
{
    struct param_board *board = param_board_new();
    json_t *request = text_file("cells: 15\nparameters: {pack_overvoltage.trip_v: 54.75}");

    json_object_set_new(request, "force", json_true());
    expect(run(board, "apply", json_deep_copy(request)), OUTCOME_REFUSED, "for 15 cells");
    expect(run(board, "diff", request), OUTCOME_DONE, "for 15 cells");
    const char *nmc = "chemistry: nmc\nparameters: {cell_overvoltage.trip_v: 4.2}";
    expect(run(board, "apply", text_file(nmc)), OUTCOME_REFUSED, "are for nmc cells");
    board->chemistry = CHEMISTRY_UNSTATED;
    expect(run(board, "apply", text_file(nmc)), OUTCOME_REFUSED, "unknown chemistry");
    assert_int_equal(board->writes, 0);
    expect(run(board, "apply", text_file("cells: 15\nparameters: {balance: {start_v: 3.35}}")), OUTCOME_DONE,
           "3.35");
    free(board);
}

TEST(missing_parameter_is_reported_and_a_misspelt_one_is_an_error)
{
    struct param_board *board = param_board_new();

    expect(run(board, "apply", text_file("parameters:\n  fan_speed: 4\n  balance.stat_v: 3.3")),
           OUTCOME_FAILED,
           "wanted.yaml:3: unknown parameter \\\"balance.stat_v\\\" (did you mean \\\"balance.start_v");
    expect(run(board, "apply", text_file("parameters: {heater.on_c: 5}")), OUTCOME_REFUSED, "none of these");
    assert_int_equal(board->writes, 0);
    expect(
        run(board, "apply", text_file("protocol: other\nparameters: {fan_speed: 4, heater.on_c: 5, x: 1}")),
        OUTCOME_DONE, "not on this board: heater.on_c, x");
    free(board);
}

TEST(bad_file_is_refused_with_its_line)
{
    static const char *const cases[][2] = {
        {"version: 2\nnews: 1", "version"},
        {"cells: 16", "parameters"},
        {"parameters:", "needs indented lines"},
        {"parameters:\n  design_ah:", ":2:"},
        {"parameters:\n  design_ah: 1,5", ":2:"},
        {"parameters:\n  fan: [1]", ":2:"},
        {"parameters:\n  a.b: 1\n  a: {b: 2}", ":3: a.b is given twice"},
        {"chemistry: lead\nparameters: {a: 1}", "lfp, nmc or lto"},
        {"parameters: {a: 1}\n---\nparameters: {a: 2}", "document"},
    };
    struct error error;

    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        assert_null(param_file_load(scratch_file("bad.yaml", chars(cases[i][0])), &error));
        assert_int_equal(error.kind, ERROR_INVALID);
        assert_contains(error.message, cases[i][1]);
    }
}

TEST(sheet_gives_its_own_figures_scaled_and_with_their_tolerance)
{
    struct param_board *board = param_board_new();

    board->cell_count = 15;
    param_board_put(board, "cell_overvoltage.trip_v", 3700);
    expect(run(board, "apply", sheet("jbd-dp24s002")), OUTCOME_DONE, "discharge_overcurrent.trip2_a");
    assert_int_equal(param_board_value(board, "cell_overvoltage.trip_v"), 3700);
    assert_int_equal(param_board_value(board, "cell_overvoltage.release_v"), 3600);
    assert_int_equal(param_board_value(board, "cell_overvoltage.warn_v"), 3550);
    assert_int_equal(param_board_value(board, "pack_overvoltage.trip_v"), 56250);
    assert_int_equal(param_board_value(board, "discharge_overcurrent.trip_a"), 220000);
    expect(run(board, "apply", sheet("ginkgo-ss16m100")), OUTCOME_REFUSED, "this pack has 15");
    assert_null(sheet("lfp"));
    free(board);
}

TEST(every_sheet_is_within_the_safe_range)
{
    char **names = file_shipped_names("profiles");
    size_t checked = 0;
    struct error error;

    for (char **profile = names; *profile; profile++) {
        json_t *request = sheet(*profile), *from = json_object_get(request, "from"), *entry;
        json_t *values = json_object_get(request, "values");
        struct param_cells cells = {param_chemistry_from_name(json_get_text(from, "chemistry", "")),
                                    json_get_integer(from, "cells_max"), 0};
        const char *name;
        json_object_foreach (values, name, entry) {
            struct param param = {0};
            int64_t value = 0;
            memcpy(param.name, name, strlen(name));
            assert_true(json_to_milli(json_object_get(entry, "value"), &value));
            value *= json_object_get(entry, "per_cell") ? cells.count : 1;
            assert_ok(param_is_safe(&param, value, &cells, &error), error);
            checked++;
        }
        json_decref(request);
    }
    assert_true(checked > 100);
    names_free(names);
}

TEST(vocabulary_knows_units_and_what_is_never_copied)
{
    struct param_term term;

    assert_true(param_term_find("pack_undervoltage.warn_release_v", &term));
    assert_int_equal(term.measure, MEASURE_PACK_VOLTAGE);
    assert_false(param_term_find("pack_undervoltage.trip_a", &term));
    assert_true(param_term_find("calibration.cell_3_v", &term) && term.own);
    assert_true(param_term_find("design_ah", &term) && !term.own);
    assert_string_equal(param_unit("design_ah"), "Ah");
    assert_string_equal(param_unit("cell_count"), "");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(force_lifts_the_safe_range_and_nothing_else),
        cmocka_unit_test(unknown_chemistry_allows_what_harms_no_cell_that_it_could_be),
        cmocka_unit_test(cell_count_may_not_leave_cells_unwatched),
        cmocka_unit_test(chemistry_may_be_given_but_not_against_the_profile),
        cmocka_unit_test(board_that_breaks_the_rules_can_be_mended_bit_by_bit),
        cmocka_unit_test(bad_requests_are_turned_down_before_the_board_is_read),
        cmocka_unit_test(version_1_file_opens_and_copies_no_identity),
        cmocka_unit_test(backup_restores_the_board_and_keeps_its_text_as_text),
        cmocka_unit_test(file_for_other_cells_is_refused_even_with_force),
        cmocka_unit_test(missing_parameter_is_reported_and_a_misspelt_one_is_an_error),
        cmocka_unit_test(bad_file_is_refused_with_its_line),
        cmocka_unit_test(sheet_gives_its_own_figures_scaled_and_with_their_tolerance),
        cmocka_unit_test(every_sheet_is_within_the_safe_range),
        cmocka_unit_test(vocabulary_knows_units_and_what_is_never_copied),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
