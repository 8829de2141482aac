#include "protocols/jbd/jbd.h"

#include "lib/base/text.h"
#include "protocols/jbd/can_frame.h"
#include "protocols/jbd/status.h"

#include <string.h>

/* Each request is repeated once: the first to a dozing board only wakes it. */
#define TRIES 2
/* After this many IDs in a row the board is gone, and waiting for the rest would only age the sample. */
#define LOSSES_MAX 3
/* Higher protection bits are documented only for the serial protocol, whose two forms disagree on them. */
#define PROTECTION_BITS 13

struct state {
    bool form_known;
    enum jbd_can_form form;
    bool counts_known;
    uint8_t cell_count, probe_count;
    bool firmware_known;
    uint8_t firmware;
    bool coarse;
};

struct reply {
    canid_t id;
    size_t words; /* how many it must hold; 0 for text */
    bool damaged;
    struct can_frame frame;
    struct reader data;
};

struct sweep {
    struct device *device;
    struct error *error;
    int losses; /* in a row */
    bool incomplete;
    bool ended; /* by `error` */
    struct reply reply;
};

static enum verdict judge(struct device *device, const struct can_frame *frame, void *context)
{
    struct reply *reply = context;
    /* Another host's requests carry the same ID. Remote and extended frames differ by their flags. */
    if (frame->can_id != reply->id || frame->len < 4)
        return REPLY_IGNORE;

    reply->frame = *frame;
    struct bytes data = can_frame_data(&reply->frame);
    if (reply->words > 0 && (!jbd_can_reply_data(&reply->frame, &data) || data.size < 2 * reply->words)) {
        COUNT_TRAFFIC(device, bad_frames);
        reply->damaged = true;
        return REPLY_IGNORE;
    }
    reply->data = reader_of(data);
    return REPLY_DONE;
}

static bool ask(struct device *device, enum jbd_can_form form, int tries, struct reply *reply,
                struct error *error)
{
    struct can_frame request = jbd_can_request(reply->id, form);
    struct can_exchange exchange = {.request = &request, .judge = judge, .context = reply};
    for (int i = 0; i < tries; i++) {
        if (channel_can_exchange(device, &exchange, error))
            return true;
        if (error_ends_exchange(error))
            return false;
    }
    if (reply->damaged)
        error_set(
            error, ERROR_BAD_REPLY,
            "frame 0x%03X has the wrong length or CRC for a JBD board: does another device use that ID?",
            reply->id);
    return false;
}

/*
 * Also finds the form of request that the board answers. With `brief`, the first form's tries do the waking.
 */
static bool ask_power(struct device *device, bool brief, struct reply *reply, struct error *error)
{
    struct state *state = device->state;
    *reply = (struct reply){.id = JBD_CAN_POWER, .words = JBD_CAN_WORDS};
    if (state->form_known)
        return ask(device, state->form, TRIES, reply, error);

    for (enum jbd_can_form form = JBD_CAN_REMOTE; form < JBD_CAN_FORM_COUNT; form++) {
        if (ask(device, form, brief && form != JBD_CAN_REMOTE ? 1 : TRIES, reply, error)) {
            state->form = form;
            state->form_known = true;
            return true;
        }
        if (error_ends_exchange(error))
            break;
    }
    return false;
}

/* At least `words` words of that ID, valid until the next fetch, or NULL. */
static struct reader *fetch(struct sweep *sweep, canid_t id, size_t words)
{
    const struct state *state = sweep->device->state;
    if (sweep->ended || sweep->losses >= LOSSES_MAX)
        return NULL;
    sweep->reply = (struct reply){.id = id, .words = words};
    if (ask(sweep->device, state->form, TRIES, &sweep->reply, sweep->error)) {
        sweep->losses = 0;
        return &sweep->reply.data;
    }
    sweep->losses++;
    sweep->incomplete = true;
    sweep->ended = error_ends_exchange(sweep->error);
    return NULL;
}

static void decode_power(struct reader *data, struct sample *sample)
{
    sample_set(sample, FIELD_VOLTAGE, read_u16(data) * 10);
    sample_set(sample, FIELD_CURRENT, read_s16(data) * JBD_FINE_STEP);
    sample_set(sample, FIELD_REMAINING, read_u16(data) * JBD_FINE_STEP);
}

static void fetch_capacity(struct sweep *sweep, struct sample *sample)
{
    struct reader *data = fetch(sweep, JBD_CAN_CAPACITY, JBD_CAN_WORDS);
    if (!data)
        return;
    sample_set(sample, FIELD_FULL, read_u16(data) * JBD_FINE_STEP);
    sample_set(sample, FIELD_CYCLES, read_u16(data));
    sample_set(sample, FIELD_SOC, read_u16(data) * 1000);
}

static void fetch_flags(struct sweep *sweep, struct sample *sample)
{
    struct reader *data = fetch(sweep, JBD_CAN_FLAGS, JBD_CAN_WORDS);
    if (!data)
        return;
    jbd_read_balancing(data, sample);
    unsigned bits = read_u16(data);
    struct conditions *protections = sample_fill_conditions(sample, FIELD_PROTECTIONS);
    conditions_add_bits(protections, bits, jbd_plain_flags.protections, PROTECTION_BITS);
    if (bits >> PROTECTION_BITS)
        conditions_add(protections, "unknown_protection");
}

static void fetch_switches(struct sweep *sweep, struct sample *sample)
{
    struct state *state = sweep->device->state;
    struct reader *data = fetch(sweep, JBD_CAN_SWITCHES, JBD_CAN_WORDS);
    if (!data)
        return;
    unsigned switches = read_u16(data);
    jbd_decode_switches(switches, sample);
    state->coarse = switches & JBD_COARSE_UNITS;
    read_u16(data); /* date made */
    state->firmware = (uint8_t)read_u16(data);
    state->firmware_known = true;
}

static void fetch_counts(struct sweep *sweep)
{
    struct state *state = sweep->device->state;
    struct reader *data = fetch(sweep, JBD_CAN_COUNTS, 1);
    if (!data)
        return;
    state->cell_count = read_u8(data);
    state->probe_count = read_u8(data);
    state->counts_known = true;
}

struct list {
    enum field_id field;
    canid_t first_id;
    size_t most; /* that the IDs have room for */
    int32_t (*read)(struct reader *reader);
};

static int32_t read_cell_mv(struct reader *reader)
{
    return read_u16(reader);
}

static const struct list probe_list = {FIELD_TEMPERATURES, JBD_CAN_PROBES, JBD_CAN_PROBES_MAX,
                                       jbd_read_temperature_mc};
static const struct list cell_list = {FIELD_CELLS, JBD_CAN_CELLS, JBD_CAN_CELLS_MAX, read_cell_mv};

/* The last frame is short on some firmware and may be padded on other, so the count says where to stop. */
static void fetch_list(struct sweep *sweep, const struct list *list, size_t count, struct sample *sample)
{
    struct series *series = sample_fill_series(sample, list->field);
    count = MIN(count, CELLS_MAX);
    for (size_t first = 0; first < count; first += JBD_CAN_WORDS) {
        size_t words = MIN(count - first, JBD_CAN_WORDS);
        canid_t id = list->first_id + (canid_t)(first / JBD_CAN_WORDS);
        struct reader *data = first < list->most ? fetch(sweep, id, words) : NULL;
        for (size_t i = 0; i < words; i++)
            series_add(series, data ? list->read(data) : ELEMENT_UNKNOWN);
    }
    if (count > 0 && series_lowest(series) < 0)
        sample_forget(sample, list->field);
}

/* The board counts its cells only when it starts. A missing frame may mean that it has, and found fewer. */
static void fetch_lists(struct sweep *sweep, struct sample *sample)
{
    struct state *state = sweep->device->state;
    if (!state->counts_known)
        fetch_counts(sweep);
    if (!state->counts_known)
        return;
    fetch_list(sweep, &probe_list, state->probe_count, sample);
    if (state->cell_count > 0)
        fetch_list(sweep, &cell_list, state->cell_count, sample);
    state->counts_known = state->cell_count > 0 && !sweep->incomplete;
}

static bool jbd_can_poll(struct device *device, struct sample *sample, struct error *error)
{
    struct state *state = device->state;
    struct sweep sweep = {.device = device, .error = error};
    if (!ask_power(device, device->failing, &sweep.reply, error))
        return false;
    decode_power(&sweep.reply.data, sample);
    fetch_capacity(&sweep, sample);
    fetch_flags(&sweep, sample);
    fetch_switches(&sweep, sample);
    fetch_lists(&sweep, sample);

    /* Nobody has shown whether such a board scales its CAN frames too, and a guess could be ten times off. */
    if (state->coarse) {
        sample_forget(sample, FIELD_CURRENT);
        sample_forget(sample, FIELD_REMAINING);
        sample_forget(sample, FIELD_FULL);
    }
    return !sweep.ended;
}

/* Few boards are known to offer it, so it gets one try. Half a model would name another board. */
static bool read_model(struct device *device, struct identity *identity, struct error *error)
{
    const struct state *state = device->state;
    uint8_t buffer[(JBD_CAN_END - JBD_CAN_MODEL) * CAN_MAX_DLEN];
    struct writer model = writer_of(buffer, sizeof buffer);
    for (canid_t id = JBD_CAN_MODEL; id < JBD_CAN_END; id++) {
        struct reply reply = {.id = id};
        if (!ask(device, state->form, 1, &reply, error))
            return !error_ends_exchange(error);
        struct bytes part = reply.data.rest;
        write_bytes(&model, part);
        if (part.size < CAN_MAX_DLEN || memchr(part.data, 0, part.size))
            break;
    }
    text_from_board(identity->model, sizeof identity->model, writer_bytes(&model));
    return true;
}

static bool jbd_can_identify(struct device *device, struct identity *identity, struct error *error)
{
    const struct state *state = device->state;
    struct sweep sweep = {.device = device, .error = error};
    if (!state->form_known && !ask_power(device, true, &sweep.reply, error))
        return !error_ends_exchange(error);
    if (!state->firmware_known)
        fetch_switches(&sweep, &(struct sample){0});
    if (state->firmware_known)
        jbd_format_firmware(state->firmware, identity);
    return !sweep.ended && read_model(device, identity, error);
}

static bool jbd_can_probe(struct device *device, struct error *error)
{
    struct reply reply;
    return ask_power(device, true, &reply, error);
}

const struct driver jbd_can_driver = {
    .name = "jbd-can",
    .boards = "JBD boards with a CAN port",
    .can = true,
    .default_baud = 500000,
    .default_gap_ms = 0,
    .default_timeout_ms = 150,
    .addressing = {.use = ADDRESS_NEVER},
    .state_size = sizeof(struct state),
    .poll = jbd_can_poll,
    .identify = jbd_can_identify,
    .probe = jbd_can_probe,
};
