/* The runner, switch and shutdown, against a board that follows a script. */
#include "lib/base/text.h"
#include "lib/change/result.h"
#include "protocols/actions.h"
#include "tests/support/rig.h"
#include "tests/support/test.h"

#include <stdlib.h>
#include <string.h>

#define CHARGE_OFF "{\"command\":\"switch\",\"switch\":\"charge\",\"on\":false}"
#define CHARGE_ON "{\"command\":\"switch\",\"switch\":\"charge\",\"on\":true}"
#define SHUTDOWN "{\"command\":\"shutdown\"}"

/*
 * `calls` gets a letter a call: p poll, v prove, w write, e end of the write mode. `script` has a letter for
 * each, the last for good: '.' answers, '-' is silent, 'l' obeys but its reply is lost, 'i' acknowledges and
 * ignores, 'd' is damaged, 'r' refuses, 'x' has lost the port.
 */
struct board {
    struct driver driver;
    const char *script;
    char calls[128];
    struct sample now;
    bool marks[MARK_COUNT], marked_at_write;
    size_t cancel_after; /* calls; 0 for never */
    const char *plan;
};

static struct board *board_of(const struct device *device)
{
    return (struct board *)device->driver;
}

static char step(struct device *device, char call, struct error *error)
{
    struct board *board = board_of(device);
    char letter = board->script[MIN(strlen(board->calls), strlen(board->script) - 1)];
    text_append(board->calls, sizeof board->calls, "%c", call);
    assert_int_equal(device->channel->link->cancel_fd, -1);
    enum error_kind kind = ERROR_NO_ANSWER;
    if (letter == 'd')
        kind = ERROR_BAD_REPLY;
    else if (letter == 'r')
        kind = ERROR_REFUSED;
    else if (letter == 'x')
        kind = ERROR_LINK;
    error_set(error, kind, "step %c", letter);
    return letter;
}

static bool board_poll(struct device *device, struct sample *sample, struct error *error)
{
    *sample = board_of(device)->now;
    return step(device, 'p', error) == '.';
}

static bool board_prove(struct device *device, struct error *error)
{
    return step(device, 'v', error) == '.';
}

static bool board_switch(struct device *device, UNUSED const struct sample *now,
                         UNUSED enum pack_switch which, bool on, struct error *error)
{
    char letter = step(device, 'w', error);
    if (letter == '.' || letter == 'l')
        sample_set(&board_of(device)->now, FIELD_CHARGE_ENABLED, on);
    return letter == '.' || letter == 'i';
}

static bool board_shut_down(struct device *device, UNUSED bool storage, struct error *error)
{
    board_of(device)->marked_at_write = board_of(device)->marks[MARK_SHUT_DOWN];
    return step(device, 'w', error) == '.';
}

static bool board_end(struct device *device, bool save, struct error *error)
{
    assert_false(save);
    return step(device, 'e', error) == '.';
}

static bool is_cancelled(void *context)
{
    const struct board *board = context;
    return board->cancel_after && strlen(board->calls) >= board->cancel_after;
}

static void keep_mark(void *context, enum mark mark, bool set)
{
    ((struct board *)context)->marks[mark] = set;
}

static struct board new_board(const char *script)
{
    static const struct shutdown_ops shutdown = {.send = board_shut_down};
    struct board board = {
        .driver = {.name = "scripted",
                   .default_baud = 9600,
                   .poll = board_poll,
                   .writes = {.prove_board = board_prove, .set_switch = board_switch, .shutdown = &shutdown}},
        .script = script,
    };
    sample_set(&board.now, FIELD_CURRENT, 0);
    sample_set(&board.now, FIELD_CHARGE_ENABLED, true);
    sample_set(&board.now, FIELD_DISCHARGE_ENABLED, true);
    return board;
}

/* Checks the outcome, and a part of the result's text. */
static void expect(struct board *board, const char *text, enum outcome outcome, const char *part)
{
    struct rig *rig = rig_new(&board->driver, ADDRESS_NONE);
    json_t *request = json_loads(text, 0, NULL);
    struct action_host host = {.device = &rig->device,
                               .pack = pack_facts_of("shed", NULL),
                               .plan = board->plan,
                               .left_in_write_mode = board->marks[MARK_WRITE_MODE],
                               .context = board,
                               .cancelled = is_cancelled,
                               .mark = keep_mark};
    rig->link.cancel_fd = 99;
    json_t *result = action_run(action_find(json_get_text(request, "command", "")), request, &host);
    char *line = json_line(result);
    assert_int_equal(rig->link.cancel_fd, 99);
    assert_contains(line, part);
    assert_int_equal(result_outcome(result), outcome);
    assert_ptr_equal(strchr(board->calls, 'w'), strrchr(board->calls, 'w'));
    free(line);
    json_decref(result);
    json_decref(request);
    rig_free(rig);
}

TEST(board_is_woken_and_proved_before_the_write)
{
    struct board board = new_board("-.");
    expect(&board, CHARGE_OFF, OUTCOME_DONE, "{\"name\":\"charge_enabled\",\"old\":true,\"new\":false}");
    assert_string_equal(board.calls, "ppvwp");
}

TEST(nothing_is_written_unless_every_check_passes)
{
    static const struct {
        const char *script, *request;
        enum outcome outcome;
        const char *part, *calls;
    } cases[] = {
        {"-", CHARGE_OFF, OUTCOME_FAILED, "nothing was written", "ppp"},
        {"x", SHUTDOWN, OUTCOME_FAILED, "nothing was written", "p"},
        {".r", SHUTDOWN, OUTCOME_REFUSED, "nothing was written", "pv"},
        {".", CHARGE_ON, OUTCOME_UNCHANGED, "\"changes\":[]", "pv"},
        {".", "{\"command\":\"shutdown\",\"dry_run\":true}", OUTCOME_PLANNED, "only a charger", "pv"},
        {".", "{\"command\":\"shutdown\",\"dry_run\":\"yes\"}", OUTCOME_FAILED, "true or false", ""},
        {".", "{\"command\":\"shutdown\",\"storage\":true}", OUTCOME_REFUSED, "no storage mode", ""},
        {".", "{\"command\":\"switch\",\"switch\":\"charge\"}", OUTCOME_FAILED, "true or false", ""},
        {".", "{\"command\":\"switch\",\"switch\":1,\"on\":true}", OUTCOME_FAILED, "must be", ""},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        struct board board = new_board(cases[i].script);
        expect(&board, cases[i].request, cases[i].outcome, cases[i].part);
        assert_string_equal(board.calls, cases[i].calls);
    }
}

TEST(change_that_was_not_shown_is_refused)
{
    struct board board = new_board(".");
    board.plan = "0123456789abcdef";
    expect(&board, CHARGE_OFF, OUTCOME_REFUSED, "no longer as it was shown");
    assert_string_equal(board.calls, "pv");
}

TEST(cancelling_stops_a_write_but_not_its_confirmation)
{
    struct board early = new_board("."), late = new_board("...-");
    early.cancel_after = 2;
    late.cancel_after = 3;
    expect(&early, SHUTDOWN, OUTCOME_CANCELLED, "before anything was written");
    assert_string_equal(early.calls, "pv");
    expect(&late, SHUTDOWN, OUTCOME_DONE, "\"new\":\"off\"");
}

TEST(status_decides_what_came_of_a_switch)
{
    struct board lost = new_board("..l."), unheard = new_board("..-."), gone = new_board("...-");
    expect(&lost, CHARGE_OFF, OUTCOME_DONE, "did not acknowledge");
    expect(&unheard, CHARGE_OFF, OUTCOME_FAILED, "charge is still on");
    expect(&gone, CHARGE_OFF, OUTCOME_FAILED, "whether charge is off is not known");
}

TEST(protection_that_keeps_a_switch_off_is_named)
{
    struct board board = new_board("..i.");
    sample_set(&board.now, FIELD_CHARGE_ENABLED, false);
    conditions_add(sample_fill_conditions(&board.now, FIELD_PROTECTIONS), CELL_OVERVOLTAGE);
    expect(&board, CHARGE_ON, OUTCOME_FAILED, "stays off while the board reports cell_overvoltage");
}

TEST(switch_that_a_protection_opened_is_still_held_off)
{
    struct board tripped = new_board(".");
    sample_set(&tripped.now, FIELD_CHARGE_ENABLED, false);
    struct board held = tripped, unheard = tripped;
    conditions_add(sample_fill_conditions(&held.now, FIELD_PROTECTIONS), SOFTWARE_LOCK);
    unheard.script = "..-.";
    expect(&tripped, CHARGE_OFF, OUTCOME_DONE, "holds it off");
    expect(&held, CHARGE_OFF, OUTCOME_UNCHANGED, "\"changes\":[]");
    expect(&unheard, CHARGE_OFF, OUTCOME_FAILED, "no_answer");
}

TEST(write_mode_stays_marked_until_its_end_is_acknowledged)
{
    static const struct param_ops params = {.end = board_end};
    struct board ended = new_board("..r."), open = new_board("..x");
    ended.driver.writes.params = open.driver.writes.params = &params;
    expect(&ended, CHARGE_OFF, OUTCOME_REFUSED, "\"warnings\":[]");
    assert_string_equal(ended.calls, "pvwe");
    assert_false(ended.marks[MARK_WRITE_MODE]);
    expect(&open, CHARGE_OFF, OUTCOME_FAILED, "may still be in its write mode");
    assert_true(open.marks[MARK_WRITE_MODE]);

    open.script = ".";
    open.calls[0] = '\0';
    expect(&open, CHARGE_OFF, OUTCOME_DONE, "\"new\":false");
    assert_string_equal(open.calls, "pvwpe");
    assert_false(open.marks[MARK_WRITE_MODE]);
}

TEST(shutdown_needs_an_idle_pack_or_force)
{
    struct board idle = new_board("...-"), loaded = idle, charging = idle, unknown = idle;
    sample_set(&idle.now, FIELD_CURRENT, -500);
    sample_set(&loaded.now, FIELD_CURRENT, -501);
    sample_set(&charging.now, FIELD_CURRENT, 12000);
    sample_forget(&unknown.now, FIELD_CURRENT);
    struct board forced = loaded;
    expect(&idle, SHUTDOWN, OUTCOME_DONE, "gateway runs from the pack");
    expect(&loaded, SHUTDOWN, OUTCOME_REFUSED, "discharging at 0.501 A");
    expect(&charging, SHUTDOWN, OUTCOME_REFUSED, "is charging at 12 A");
    expect(&unknown, SHUTDOWN, OUTCOME_REFUSED, "current is not known");
    expect(&forced, "{\"command\":\"shutdown\",\"force\":true}", OUTCOME_DONE, "may restart");
}

TEST(only_lasting_silence_confirms_a_shutdown)
{
    static const struct {
        const char *script;
        enum outcome outcome;
        const char *part;
    } cases[] = {
        {"...........-", OUTCOME_DONE, "\"new\":\"off\""}, {"..-", OUTCOME_DONE, "did not acknowledge"},
        {"...------.", OUTCOME_FAILED, "has restarted"},   {"...d", OUTCOME_FAILED, "still on"},
        {"...---x", OUTCOME_FAILED, "is not known"},       {"..r", OUTCOME_REFUSED, "step r"},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        struct board board = new_board(cases[i].script);
        expect(&board, SHUTDOWN, cases[i].outcome, cases[i].part);
        assert_true(board.marked_at_write);
        assert_int_equal(board.marks[MARK_SHUT_DOWN], cases[i].outcome == OUTCOME_DONE);
    }
}

/* A letter a pack: changed, read, unchanged, skipped, or the error no_answer, Refused or Unsupported. */
static enum exit_status status_of(const char *letters)
{
    json_t *results = json_array();
    for (const char *letter = letters; *letter; letter++) {
        json_t *result = result_new("shed");
        result_set_outcome(result, *letter == 'u' ? OUTCOME_UNCHANGED : OUTCOME_DONE);
        if (*letter == 'c')
            json_array_append_new(json_object_get(result, "changes"), json_object());
        else if (*letter == 's')
            result_set_skipped(result, "other");
        else if (*letter == 'n')
            result_set_error(result, &(struct error){ERROR_NO_ANSWER, "silent"});
        else if (*letter == 'R' || *letter == 'U')
            result_set_error(result,
                             &(struct error){*letter == 'R' ? ERROR_REFUSED : ERROR_UNSUPPORTED, "no"});
        json_array_append_new(results, result);
    }
    struct error error;
    bool good = results_sum_up(results, &error);
    json_decref(results);
    return good ? EXIT_DONE : error_exit_status(&error);
}

TEST(mixed_results_give_one_exit_status)
{
    assert_int_equal(status_of("cu"), EXIT_DONE);
    assert_int_equal(status_of("rn"), EXIT_NO_ANSWER);
    assert_int_equal(status_of("sRUu"), EXIT_REFUSED);
    assert_int_equal(status_of("Rc"), EXIT_FAILED);
    assert_int_equal(status_of("nR"), EXIT_FAILED);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(board_is_woken_and_proved_before_the_write),
        cmocka_unit_test(nothing_is_written_unless_every_check_passes),
        cmocka_unit_test(change_that_was_not_shown_is_refused),
        cmocka_unit_test(cancelling_stops_a_write_but_not_its_confirmation),
        cmocka_unit_test(status_decides_what_came_of_a_switch),
        cmocka_unit_test(protection_that_keeps_a_switch_off_is_named),
        cmocka_unit_test(switch_that_a_protection_opened_is_still_held_off),
        cmocka_unit_test(write_mode_stays_marked_until_its_end_is_acknowledged),
        cmocka_unit_test(shutdown_needs_an_idle_pack_or_force),
        cmocka_unit_test(only_lasting_silence_confirms_a_shutdown),
        cmocka_unit_test(mixed_results_give_one_exit_status),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
