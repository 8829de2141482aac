#include "protocols/jbd/jbd.h"

#include "lib/base/text.h"
#include "protocols/jbd/up_changes.h"
#include "protocols/jbd/up_request.h"
#include "protocols/jbd/up_status.h"

#include <stdio.h>

#define TIMEOUT_MS 1500
/* Replies take up to 600 ms, and a scan waits at each of 15 addresses. */
#define PROBE_TIMEOUT_MS 700

struct state {
    bool seen; /* `board` is filled in */
    struct jbd_up_board board;
};

static bool read_status(struct device *device, int64_t timeout_ms, struct sample *sample, struct error *error)
{
    struct state *state = device->state;
    struct bytes payload;
    if (!jbd_up_read(device, JBD_UP_STATUS, timeout_ms, &payload, error))
        return false;
    state->seen = jbd_up_decode_status(payload, sample, &state->board);
    if (!state->seen)
        return failure(error, ERROR_BAD_REPLY,
                       "the status block of %zu bytes does not fit its counts of cells and probes: "
                       "is this a JBD UP16S board?",
                       payload.size);
    return true;
}

/* The status alone: reading the capacity block at 0x2000 can drop the discharge limit to 0 for a moment. */
static bool jbd_up_poll(struct device *device, struct sample *sample, struct error *error)
{
    return read_status(device, 0, sample, error);
}

static bool read_serial(struct device *device, struct identity *identity, struct error *error)
{
    struct bytes payload;
    if (!jbd_up_read(device, JBD_UP_SETTINGS, 0, &payload, error))
        return !error_ends_exchange(error);
    struct reader reader = reader_of(payload);
    read_bytes(&reader, JBD_UP_SERIAL_OFFSET);
    struct bytes serial = read_bytes(&reader, JBD_UP_CODE_SIZE);
    if (!reader.overrun)
        text_from_board(identity->serial, sizeof identity->serial, serial);
    return true;
}

static bool read_product(struct device *device, struct identity *identity, struct error *error)
{
    struct bytes payload;
    if (!jbd_up_read(device, JBD_UP_PRODUCT, 0, &payload, error))
        return !error_ends_exchange(error);
    struct reader reader = reader_of(payload);
    read_bytes(&reader, 4); /* model number, hardware revision */
    unsigned major = read_u16(&reader);
    unsigned minor = read_u16(&reader);
    unsigned patch = read_u16(&reader);
    read_u16(&reader); /* meaning unknown */
    struct bytes model = read_bytes(&reader, JBD_UP_MODEL_SIZE);
    if (!reader.overrun) {
        snprintf(identity->firmware, sizeof identity->firmware, "%u.%u.%u", major, minor, patch);
        text_from_board(identity->model, sizeof identity->model, model);
    }
    return true;
}

static bool jbd_up_identify(struct device *device, struct identity *identity, struct error *error)
{
    const struct state *state = device->state;
    if (!state->seen && !read_status(device, 0, &(struct sample){0}, error))
        return !error_ends_exchange(error);
    const struct jbd_up_board *board = &state->board;
    if (board->firmware_major != 0)
        snprintf(identity->firmware, sizeof identity->firmware, "%d.%d", board->firmware_major,
                 board->firmware_minor);
    if (board->relayed)
        return true;
    return read_serial(device, identity, error) && read_product(device, identity, error);
}

static bool jbd_up_probe(struct device *device, struct error *error)
{
    bool user_chose_timeout = device->timeout_ms != TIMEOUT_MS;
    return read_status(device, user_chose_timeout ? 0 : PROBE_TIMEOUT_MS, &(struct sample){0}, error);
}

static bool jbd_up_prove_board(struct device *device, struct error *error)
{
    const struct state *state = device->state;
    if (state->board.relayed)
        return failure(error, ERROR_REFUSED,
                       "pack %d is read from its master's copy, and takes no other request that way: connect "
                       "to that pack itself",
                       device->address);
    struct device strict = *device;
    strict.any_address = false;
    return !device->any_address || read_status(&strict, 0, &(struct sample){0}, error);
}

const struct driver jbd_up_driver = {
    .name = "jbd-up",
    .boards = "JBD UP16S rack boards (Eco-Worthy)",
    .default_baud = 9600,
    .default_gap_ms = 50,
    .default_timeout_ms = TIMEOUT_MS,
    .addressing = {.use = ADDRESS_ALWAYS, .least = 1, .most = 15, .fallback = 1, .dip_switches = 4},
    .state_size = sizeof(struct state),
    .poll = jbd_up_poll,
    .identify = jbd_up_identify,
    .probe = jbd_up_probe,
    .scan_traffic = jbd_up_scan,
    .is_request = jbd_up_is_request,
    .writes = {jbd_up_prove_board, &jbd_up_params, .set_switch = jbd_up_set_switch},
};
