#include "tests/support/param_board.h"

#include "lib/change/param.h"
#include "tests/support/rig.h"
#include "tests/support/test.h"

#include <glob.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static const struct param rows[] = {
    {"cell_overvoltage.warn_v", PARAM_NUMBER, PARAM_WRITABLE, 3550, "", 2000, 4500, 10, NULL, 0},
    {"cell_overvoltage.trip_v", PARAM_NUMBER, PARAM_WRITABLE, 3650, "", 2000, 4500, 10, NULL, 0},
    {"cell_overvoltage.release_v", PARAM_NUMBER, PARAM_WRITABLE, 3450, "", 2000, 4500, 10, NULL, 0},
    {"cell_overvoltage.delay_s", PARAM_NUMBER, PARAM_WRITABLE, 2000, "", 0, 255000, 1000, NULL, 0},
    {"cell_undervoltage.trip_v", PARAM_NUMBER, PARAM_WRITABLE, 2500, "", 1000, 4000, 10, NULL, 0},
    {"cell_undervoltage.release_v", PARAM_NUMBER, PARAM_WRITABLE, 2900, "", 1000, 4000, 10, NULL, 0},
    {"pack_overvoltage.trip_v", PARAM_NUMBER, PARAM_WRITABLE, 58400, "", 0, 99000, 10, NULL, 0},
    {"discharge_overcurrent.trip_a", PARAM_NUMBER, PARAM_WRITABLE, 100000, "", 0, 327000, 10, NULL, 0},
    {"charge_overtemperature.trip_c", PARAM_NUMBER, PARAM_WRITABLE, 55000, "", 0, 99000, 100, NULL, 0},
    {"charge_undertemperature.trip_c", PARAM_NUMBER, PARAM_WRITABLE, 0, "", -40000, 30000, 100, NULL, 0},
    {"cell_overvoltage.enabled", PARAM_BOOLEAN, PARAM_WRITABLE, 1, "", 0, 0, 0, NULL, 0},
    {"balance.enabled", PARAM_BOOLEAN, PARAM_WRITABLE, 1, "", 0, 0, 0, NULL, 0},
    {"balance.start_v", PARAM_NUMBER, PARAM_WRITABLE, 3400, "", 2000, 4500, 1, NULL, 0},
    {"short_circuit.trip_a", PARAM_NUMBER, PARAM_READ_ONLY, 890000, "", 0, 0, 0, "it is a code", 0},
    /* A careless map calls it writable; the vocabulary knows better. */
    {"cycles", PARAM_NUMBER, PARAM_WRITABLE, 7000, "", 0, 65535000, 1000, NULL, 0},
    {"fan_speed", PARAM_NUMBER, PARAM_WRITABLE, 3000, "", 0, 9000, 1000, NULL, 0},
    {"device_name", PARAM_TEXT, PARAM_READ_ONLY, 0, "a: \"b\" #\\", 0, 0, 0, NULL, 0},
};

static const struct param_order orders[] = {{"balance.start_v", "cell_overvoltage.trip_v", false}};

static struct param_board *board_of(const struct device *device)
{
    return (struct param_board *)device->driver->data;
}

static size_t index_of(const struct param_board *board, const char *name)
{
    const struct param *param = param_set_find(&board->shown, name);
    assert_non_null(param);
    return (size_t)(param - board->shown.at);
}

struct param_board *param_board_new(void)
{
    static unsigned made;
    struct param_board *board = xcalloc(1, sizeof *board);

    for (size_t i = 0; i < COUNT_OF(rows); i++) {
        *param_set_add(&board->shown, rows[i].name) = rows[i];
        board->saved[i] = rows[i].value;
    }
    board->cell_count = 16;
    board->cell_mv = 3300;
    board->chemistry = CHEMISTRY_LFP;
    snprintf(board->backup_dir, sizeof board->backup_dir, "%s/%u", scratch_path("backups"), made++);
    return board;
}

int64_t param_board_value(const struct param_board *board, const char *name)
{
    return board->shown.at[index_of(board, name)].value;
}

void param_board_put(struct param_board *board, const char *name, int64_t value)
{
    board->shown.at[index_of(board, name)].value = board->saved[index_of(board, name)] = value;
}

size_t param_board_backups(const struct param_board *board)
{
    char *pattern = xasprintf("%s/shed-*Z.yaml", board->backup_dir);
    glob_t found = {0};
    size_t count = glob(pattern, 0, NULL, &found) == 0 ? found.gl_pathc : 0;

    globfree(&found);
    free(pattern);
    return count;
}

static enum board_fault next_fault(struct param_board *board)
{
    size_t call = board->calls++;
    return call >= board->fault_from && call - board->fault_from < board->fault_times ? board->fault
                                                                                      : FAULT_NONE;
}

static bool arrives(enum board_fault fault)
{
    return fault != FAULT_LOST_REQUEST && fault != FAULT_REFUSAL && fault != FAULT_UNPLUGGED;
}

static bool answer(enum board_fault fault, struct error *error)
{
    if (fault == FAULT_LOST_REQUEST || fault == FAULT_LOST_REPLY)
        return failure(error, ERROR_NO_ANSWER, "no answer");
    if (fault == FAULT_UNPLUGGED)
        return failure(error, ERROR_LINK, "unplugged");
    return fault != FAULT_REFUSAL || failure(error, ERROR_REFUSED, "refused");
}

static bool poll_board(struct device *device, struct sample *sample, UNUSED struct error *error)
{
    const struct param_board *board = board_of(device);

    sample_set(sample, FIELD_VOLTAGE, 52800);
    for (int64_t i = 0; i < board->cell_count; i++)
        series_add(i ? &sample->cells_mv : sample_fill_series(sample, FIELD_CELLS), (int32_t)board->cell_mv);
    return true;
}

static bool read_all(struct device *device, struct param_set *set, struct error *error)
{
    struct param_board *board = board_of(device);

    assert_int_equal(set->count, 0);
    assert_true(board->marked);
    if (!answer(next_fault(board), error))
        return false;
    *set = board->shown;
    board->in_doubt = board->in_write_mode = false;
    return true;
}

static bool begin(struct device *device, struct error *error)
{
    struct param_board *board = board_of(device);
    enum board_fault fault = next_fault(board);

    board->in_write_mode |= arrives(fault);
    return answer(fault, error);
}

static unsigned broken_orders(const struct param_board *board)
{
    int64_t trip = param_board_value(board, "cell_overvoltage.trip_v");
    return (param_board_value(board, "cell_overvoltage.release_v") >= trip ? 1U : 0) |
           (param_board_value(board, "cell_overvoltage.warn_v") > trip ? 2U : 0) |
           (param_board_value(board, "balance.start_v") >= trip ? 4U : 0);
}

static bool write_one(struct device *device, const struct param *param, int64_t value, struct error *error)
{
    struct param_board *board = board_of(device);
    enum board_fault fault = next_fault(board);
    unsigned broken = broken_orders(board);

    assert_true(board->in_write_mode);
    assert_false(board->in_doubt);
    assert_true(param_board_backups(board) > 0);
    assert_true(param_board_value(board, param->name) != value);
    if (arrives(fault) && fault != FAULT_IGNORED)
        board->shown.at[index_of(board, param->name)].value = value;
    if (board->writes++ == 0 && board->bystander)
        board->shown.at[index_of(board, board->bystander)].value += 1000;
    /* A write that is dropped without a word can only be noticed afterwards. */
    if (board->fault != FAULT_IGNORED)
        assert_int_equal(broken_orders(board) & ~broken, 0);
    board->in_doubt = fault == FAULT_LOST_REQUEST || fault == FAULT_LOST_REPLY;
    return answer(fault, error);
}

static bool end(struct device *device, bool save, struct error *error)
{
    struct param_board *board = board_of(device);
    enum board_fault fault = next_fault(board);

    for (size_t i = 0; arrives(fault) && i < board->shown.count; i++) {
        if (save)
            board->saved[i] = board->shown.at[i].value;
        else if (!board->keeps_unsaved)
            board->shown.at[i].value = board->saved[i];
    }
    board->saves += save && arrives(fault);
    board->in_write_mode &= !arrives(fault);
    return answer(fault, error);
}

static bool is_cancelled(void *context)
{
    const struct param_board *board = context;
    return board->fault == FAULT_CANCEL && board->calls > board->fault_from;
}

static void mark(void *context, UNUSED enum mark which, bool set)
{
    ((struct param_board *)context)->marked = set;
}

json_t *param_board_run(struct param_board *board, json_t *request)
{
    static const struct param_ops ops = {read_all, begin, write_one, end, orders, COUNT_OF(orders)};
    const struct driver driver = {
        .name = "fake", .default_baud = 9600, .data = board, .poll = poll_board, .writes.params = &ops};
    struct rig *rig = rig_new(&driver, ADDRESS_NONE);
    const struct action_host host = {
        .device = &rig->device,
        .pack = {.name = "shed", .profile = "sheet", .chemistry = board->chemistry},
        .backup_dir = board->backup_dir,
        .context = board,
        .cancelled = is_cancelled,
        .mark = mark,
    };

    assert_non_null(request);
    json_t *result = action_run(&param_action, request, &host);
    assert_true(board->marked || !board->in_write_mode);
    json_decref(request);
    rig_free(rig);
    return result;
}

json_t *param_board_ask(struct param_board *board, const char *request)
{
    return param_board_run(board, json_of(request));
}
