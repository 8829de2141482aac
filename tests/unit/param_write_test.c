#include "lib/change/result.h"
#include "lib/param/backup.h"
#include "lib/param/order.h"
#include "lib/param/value.h"
#include "tests/support/param_board.h"
#include "tests/support/test.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

/* The trip falls below all three of the old values that must stay under it. */
static const char lowering[] = "{'operation': 'set', 'values': {'cell_overvoltage.trip_v': 3.39, "
                               "'cell_overvoltage.warn_v': 3.38, 'cell_overvoltage.release_v': 3.35, "
                               "'balance.start_v': 3.3}}";

static const struct {
    const char *name;
    int64_t old, new;
} lowered[] = {
    {"cell_overvoltage.trip_v", 3650, 3390},
    {"cell_overvoltage.warn_v", 3550, 3380},
    {"cell_overvoltage.release_v", 3450, 3350},
    {"balance.start_v", 3400, 3300},
};

/* A read, begin, four writes, end and a read. */
#define CLEAN_CALLS 8

static const char *message_of(const json_t *result)
{
    return json_get_text(json_object_get(result, "error"), "message", "");
}

static void assert_board_is(const struct param_board *board, bool new)
{
    for (size_t i = 0; i < COUNT_OF(lowered); i++) {
        const struct param *param = param_set_find(&board->shown, lowered[i].name);
        assert_non_null(param);
        assert_int_equal(param->value, new ? lowered[i].new : lowered[i].old);
        assert_int_equal(board->saved[param - board->shown.at], param->value);
    }
}

static void assert_report_is_true(const struct param_board *board, const json_t *result)
{
    const json_t *report = json_object_get(result, "board");
    const char *state = json_get_text(result, "state", "old");
    int64_t now;

    assert_int_equal(result_is_good(result), strcmp(state, "new") == 0);
    if (strcmp(state, "new") == 0 || strcmp(state, "old") == 0)
        assert_board_is(board, result_is_good(result));
    else
        assert_string_equal(json_get_text(json_object_get(result, "error"), "kind", ""), "failed");
    if (board->writes > 0)
        assert_int_equal(json_array_size(report), COUNT_OF(lowered));
    for (size_t i = 0; i < json_array_size(report); i++) {
        const json_t *entry = json_array_get(report, i);
        if (json_to_milli(json_object_get(entry, "now"), &now))
            assert_int_equal(now, param_board_value(board, json_get_text(entry, "name", "")));
        else
            assert_string_equal(state, "unknown");
    }
}

static json_t *run_with(enum board_fault fault, size_t from, size_t times, bool keeps_unsaved)
{
    struct param_board *board = param_board_new();

    board->fault = fault;
    board->fault_from = from;
    board->fault_times = times;
    board->keeps_unsaved = keeps_unsaved;
    json_t *result = param_board_ask(board, lowering);
    assert_report_is_true(board, result);
    if (times == 1)
        assert_false(board->in_write_mode || board->marked);
    assert_true(board->calls < 80);
    free(board);
    return result;
}

TEST(change_is_backed_up_written_in_order_and_saved_once)
{
    struct param_board *board = param_board_new();
    json_t *result = param_board_ask(board, lowering);

    assert_int_equal(result_outcome(result), OUTCOME_DONE);
    assert_report_is_true(board, result);
    assert_int_equal(board->calls, CLEAN_CALLS);
    assert_int_equal(board->saves, 1);
    json_decref(result);

    result = param_board_ask(board, lowering);
    assert_int_equal(result_outcome(result), OUTCOME_UNCHANGED);
    assert_int_equal(board->calls, CLEAN_CALLS + 1);
    assert_int_equal(param_board_backups(board), 1);
    json_decref(result);
    free(board);
}

TEST(report_is_true_whatever_fails_at_whichever_step)
{
    static const size_t lengths[] = {1, 2, 4, SIZE_MAX};

    for (int fault = FAULT_LOST_REQUEST; fault < FAULT_COUNT; fault++)
        for (size_t from = 0; from < CLEAN_CALLS; from++)
            for (size_t i = 0; i < COUNT_OF(lengths) * 2; i++)
                json_decref(run_with((enum board_fault)fault, from, lengths[i / 2], i % 2));
}

TEST(one_lost_frame_does_not_fail_a_change)
{
    for (int fault = FAULT_LOST_REQUEST; fault <= FAULT_LOST_REPLY; fault++) {
        for (size_t from = 1; from < CLEAN_CALLS; from++) {
            json_t *result = run_with((enum board_fault)fault, from, 1, true);
            assert_int_equal(result_outcome(result), OUTCOME_DONE);
            json_decref(result);
        }
    }
}

TEST(refusal_dropped_write_and_cancellation_are_undone)
{
    static const enum board_fault faults[] = {FAULT_REFUSAL, FAULT_IGNORED, FAULT_CANCEL};
    static const enum outcome outcomes[] = {OUTCOME_REFUSED, OUTCOME_FAILED, OUTCOME_CANCELLED};

    for (size_t i = 0; i < COUNT_OF(faults); i++) {
        for (size_t from = 2; from < 5; from++) {
            json_t *result = run_with(faults[i], from, 1, true);
            assert_int_equal(result_outcome(result), outcomes[i]);
            assert_string_equal(json_get_text(result, "state", ""), "old");
            assert_contains(message_of(result), "as it was");
            json_decref(result);
        }
    }
}

TEST(board_that_falls_silent_is_unknown_only_where_it_was_written)
{
    json_t *result = run_with(FAULT_LOST_REPLY, 3, SIZE_MAX, true);
    const json_t *report = json_object_get(result, "board");
    size_t unknown = 0;

    for (size_t i = 0; i < json_array_size(report); i++)
        unknown += strcmp(json_get_text(json_array_get(report, i), "state", ""), "unknown") == 0;
    assert_int_equal(unknown, 2);
    assert_contains(message_of(result), "state is unknown");
    json_decref(result);
}

TEST(undo_that_the_board_drops_leaves_it_mixed)
{
    json_t *result = run_with(FAULT_IGNORED, 3, SIZE_MAX, true);

    assert_string_equal(json_get_text(result, "state", ""), "mixed");
    assert_contains(message_of(result), "partly changed");
    json_decref(result);
}

TEST(setting_that_moves_unasked_fails_the_change_and_is_put_back)
{
    struct param_board *board = param_board_new();

    board->bystander = "discharge_overcurrent.trip_a";
    json_t *result = param_board_ask(board, lowering);
    assert_contains(message_of(result), "discharge_overcurrent.trip_a went from 100 A to 101 A");
    assert_board_is(board, false);
    assert_int_equal(param_board_value(board, board->bystander), 100000);
    json_decref(result);
    free(board);
}

TEST(counter_that_moves_is_only_reported)
{
    struct param_board *board = param_board_new();

    board->bystander = "cycles";
    json_t *result = param_board_ask(board, lowering);
    assert_int_equal(result_outcome(result), OUTCOME_DONE);
    assert_string_equal(json_string_value(json_array_get(json_object_get(result, "warnings"), 0)),
                        "cycles also changed, from 7 to 8");
    assert_int_equal(param_board_value(board, "cycles"), 8000);
    json_decref(result);
    free(board);
}

TEST(no_backup_no_write)
{
    struct param_board *board = param_board_new();

    snprintf(board->backup_dir, sizeof board->backup_dir, "%s/below", scratch_file("file", chars("")));
    json_t *result = param_board_ask(board, lowering);
    assert_contains(message_of(result), "cannot save a backup");
    assert_contains(message_of(result), "Not a directory");
    assert_int_equal(board->writes, 0);
    json_decref(result);
    free(board);
}

TEST(backup_never_replaces_another_nor_leaves_its_folder)
{
    struct error error;
    char *first = param_backup_save(scratch_path("kept"), "../x y", 1772366402000, "1", &error);
    char *second = param_backup_save(scratch_path("kept"), "../x y", 1772366402000, "2", &error);

    assert_contains(first, "/kept/_._x_y-20260301T120002.000Z.yaml");
    assert_contains(second, "/kept/_._x_y-20260301T120002.001Z.yaml");
    free(first);
    free(second);
}

/* Each bit pattern with four of eight bits set is a rising chain of four values. */
static bool chain_of(unsigned bits, int64_t values[4])
{
    size_t count = 0;

    if (__builtin_popcount(bits) != 4)
        return false;
    for (int bit = 0; bit < 8; bit++)
        if (bits >> bit & 1)
            values[count++] = bit;
    return true;
}

TEST(any_chain_reaches_any_other_without_leaving_its_order)
{
    struct param_rule links[] = {{0, 1, false}, {1, 2, false}, {2, 3, false}};
    struct param_rules rules = {COUNT_OF(links), links};
    struct param_steps steps;
    int64_t now[4], goal[4];

    for (unsigned both = 0; both < 0x10000; both++) {
        if (!chain_of(both >> 8, now) || !chain_of(both & 0xFF, goal))
            continue;
        param_steps_find(&steps, &rules, now, goal, 4);
        for (size_t i = 0; i < steps.count; i++) {
            now[steps.index[i]] = goal[steps.index[i]];
            assert_true(now[0] < now[1] && now[1] < now[2] && now[2] < now[3]);
        }
        assert_memory_equal(now, goal, sizeof now);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(change_is_backed_up_written_in_order_and_saved_once),
        cmocka_unit_test(report_is_true_whatever_fails_at_whichever_step),
        cmocka_unit_test(one_lost_frame_does_not_fail_a_change),
        cmocka_unit_test(refusal_dropped_write_and_cancellation_are_undone),
        cmocka_unit_test(board_that_falls_silent_is_unknown_only_where_it_was_written),
        cmocka_unit_test(undo_that_the_board_drops_leaves_it_mixed),
        cmocka_unit_test(setting_that_moves_unasked_fails_the_change_and_is_put_back),
        cmocka_unit_test(counter_that_moves_is_only_reported),
        cmocka_unit_test(no_backup_no_write),
        cmocka_unit_test(backup_never_replaces_another_nor_leaves_its_folder),
        cmocka_unit_test(any_chain_reaches_any_other_without_leaving_its_order),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
