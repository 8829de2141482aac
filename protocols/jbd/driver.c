#include "protocols/jbd/jbd.h"

#include "lib/base/text.h"
#include "protocols/jbd/driver.h"
#include "protocols/jbd/request.h"

#include <ctype.h>

/* In device->quirks. */
#define QUIRK_NO_MODEL 1U

struct state {
    bool seen; /* `board` is filled in */
    struct jbd_board board;
};

/* Without a tail the length is odd, which that of a list of cells never is. */
static bool has_status_shape(UNUSED const struct device *device, struct bytes data)
{
    struct sample sample = {0};
    struct jbd_board board;
    return jbd_decode_status(data, false, &sample, &board) && !board.has_tail;
}

static bool has_cells_shape(const struct device *device, struct bytes data)
{
    const struct state *state = device->state;
    return data.size == (size_t)2 * state->board.cell_count;
}

static bool has_text_shape(UNUSED const struct device *device, struct bytes data)
{
    struct reader reader = reader_of(data);
    while (reader_left(&reader) > 0)
        if (!isprint(read_u8(&reader)))
            return false;
    return true;
}

static const struct jbd_request status_request = {JBD_READ, JBD_REGISTER_STATUS,
                                                  .has_shape = has_status_shape};
static const struct jbd_request cells_request = {JBD_READ, JBD_REGISTER_CELLS, .has_shape = has_cells_shape};
static const struct jbd_request model_request = {JBD_READ, JBD_REGISTER_MODEL, .has_shape = has_text_shape};

static bool is_alone(const struct device *device)
{
    return device->address == ADDRESS_NONE;
}

/* The request that wakes a dozing board is lost, and its waking can look like a damaged frame. */
static bool read_status(struct device *device, bool may_repeat, struct sample *sample, struct error *error)
{
    struct bytes data;
    if (!jbd_request(device, &status_request, &data, error)) {
        if (!jbd_was_lost(error) || !may_repeat || !jbd_request(device, &status_request, &data, error))
            return false;
    }
    struct state *state = device->state;
    state->seen = jbd_decode_status(data, !is_alone(device), sample, &state->board);
    if (!state->seen)
        return failure(error, ERROR_BAD_REPLY,
                       "the status reply ends after %zu bytes, before its last probe: is this a JBD board?",
                       data.size);
    return true;
}

bool jbd_read_status(struct device *device, struct sample *sample, struct jbd_board *board,
                     struct error *error)
{
    const struct state *state = device->state;
    if (!read_status(device, true, sample, error))
        return false;
    *board = state->board;
    return true;
}

static bool jbd_poll(struct device *device, struct sample *sample, struct error *error)
{
    /* A lone board keeps nobody waiting, and could doze off again between two single tries. */
    if (!read_status(device, is_alone(device) || !device->failing, sample, error))
        return false;

    const struct state *state = device->state;
    struct bytes data;
    if (!jbd_request(device, &cells_request, &data, error))
        return !error_ends_exchange(error);
    jbd_decode_cells(data, state->board.cell_count, sample);
    return true;
}

static bool jbd_identify(struct device *device, struct identity *identity, struct error *error)
{
    const struct state *state = device->state;
    if (!state->seen && !read_status(device, true, &(struct sample){0}, error))
        return !error_ends_exchange(error);
    jbd_format_firmware(state->board.firmware, identity);

    /* Boards that ignore this request can misbehave after it. Asking after each loss would cause the next. */
    if (device->quirks & QUIRK_NO_MODEL)
        return true;
    struct bytes data;
    if (!jbd_request(device, &model_request, &data, error)) {
        if (error->kind == ERROR_NO_ANSWER)
            device->quirks |= QUIRK_NO_MODEL;
        return !error_ends_exchange(error);
    }
    text_from_board(identity->model, sizeof identity->model, data);
    return true;
}

/* On a shared bus, the requests to other addresses have done the waking. */
static bool jbd_probe(struct device *device, struct error *error)
{
    if (read_status(device, is_alone(device), &(struct sample){0}, error))
        return true;
    if (error->kind == ERROR_REFUSED)
        error->kind = ERROR_BAD_REPLY;
    return false;
}

const struct driver jbd_driver = {
    .name = "jbd",
    .boards = "JBD (Xiaoxiang, LLT, Overkill)",
    .default_baud = 9600,
    .default_gap_ms = 50,
    .default_timeout_ms = 500,
    .addressing = {.use = ADDRESS_OPTIONAL, .least = 0, .most = 15, .dip_switches = 4},
    .state_size = sizeof(struct state),
    .poll = jbd_poll,
    .identify = jbd_identify,
    .probe = jbd_probe,
    .scan_traffic = jbd_scan_either,
    .is_request = jbd_is_request,
    .writes = {jbd_prove_board, &jbd_params, jbd_set_switch, &jbd_shutdown},
};
