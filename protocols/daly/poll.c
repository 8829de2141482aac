#include "protocols/daly/poll.h"

#include "lib/base/clock.h"
#include "lib/base/text.h"
#include "protocols/daly/request.h"

/* In device->quirks, so that it outlasts the board's sleep: currents above the offset are charge. */
#define QUIRK_CHARGE_HIGH 1U
/* A current that reverses between two requests looks like the other polarity, but not this often in a row. */
#define POLARITY_POLLS 3
/* After this many commands in a row without an answer the board has gone, and other packs are waiting. */
#define SILENCES_MAX 2
#define CAPACITY_TRIES 3
#define CAPACITY_INTERVAL_US (600 * US_PER_S)

struct poll {
    struct device *device;
    struct daly_state *state;
    struct sample *sample;
    struct error *error;
    unsigned silences;
    bool failed; /* and `error` says why */
    struct daly_reply reply;
};

static bool may_go_on(const struct poll *poll)
{
    return !poll->failed && poll->silences < SILENCES_MAX;
}

/* For what a reading can do without. Returns the reply's data, or no bytes. */
static struct bytes fetch(struct poll *poll, struct daly_request request)
{
    if (!may_go_on(poll))
        return (struct bytes){0};
    if (daly_request(poll->device, &request, &poll->reply, poll->error)) {
        poll->silences = 0;
        return daly_reply_bytes(&poll->reply);
    }
    poll->failed = error_ends_exchange(poll->error);
    poll->silences = poll->error->kind == ERROR_NO_ANSWER ? poll->silences + 1 : 0;
    return (struct bytes){0};
}

static bool read_into_sample(struct poll *poll, struct daly_request request, daly_decode_fn *decode)
{
    struct bytes data = fetch(poll, request);
    if (data.size > 0)
        decode(data, poll->sample);
    return data.size > 0;
}

static void learn_polarity(struct poll *poll, bool charge_high)
{
    bool held = poll->device->quirks & QUIRK_CHARGE_HIGH;
    poll->state->contrary_polls = charge_high == held ? 0 : poll->state->contrary_polls + 1;
    if (poll->state->contrary_polls == POLARITY_POLLS) {
        poll->device->quirks ^= QUIRK_CHARGE_HIGH;
        poll->state->contrary_polls = 0;
    }
}

/* Boards differ in the current's sign, so the direction that they state decides it. */
static void read_state(struct poll *poll, int64_t board_ma)
{
    struct bytes data = fetch(poll, (struct daly_request){.command = DALY_STATE});
    enum daly_direction direction = data.size > 0 ? daly_decode_state(data, poll->sample) : DALY_IDLE;
    bool charge_high = poll->device->quirks & QUIRK_CHARGE_HIGH;

    if (direction != DALY_IDLE && board_ma != 0) {
        charge_high = (board_ma > 0) == (direction == DALY_CHARGING);
        learn_polarity(poll, charge_high);
    }
    sample_set(poll->sample, FIELD_CURRENT, charge_high ? board_ma : -board_ma);
}

/* If the reply is lost, the last counts still hold. */
static void read_counts(struct poll *poll)
{
    struct daly_counts *counts = &poll->state->counts;
    struct bytes data = fetch(poll, (struct daly_request){.command = DALY_COUNTS});

    if (data.size > 0 && !daly_decode_counts(data, counts, poll->sample))
        poll->device->impossible_values++;
    if (!poll->failed && counts->cells > CELLS_MAX) {
        error_set(poll->error, ERROR_UNSUPPORTED,
                  "the board has %zu cells, and the limit is %d: it is not read, since a part of the pack "
                  "could hide a fault in the rest",
                  counts->cells, CELLS_MAX);
        poll->failed = true;
    }
}

/* Without a list, its extremes still let the alarms work. */
static void read_lists(struct poll *poll)
{
    struct daly_counts counts = poll->state->counts;
    struct daly_request cells = {.command = DALY_CELLS, .list_size = 2 * counts.cells};
    struct daly_request probes = {.command = DALY_PROBES, .list_size = counts.probes};
    bool counted = counts.cells > 0;

    if (!counted || !read_into_sample(poll, cells, daly_decode_cells))
        read_into_sample(poll, (struct daly_request){.command = DALY_CELL_EXTREMES},
                         daly_decode_cell_extremes);
    if (!counted || (counts.probes > 0 && !read_into_sample(poll, probes, daly_decode_probes)))
        read_into_sample(poll, (struct daly_request){.command = DALY_PROBE_EXTREMES},
                         daly_decode_probe_extremes);
}

static void read_balancing(struct poll *poll)
{
    if (poll->state->counts.cells == 0)
        return;
    struct bytes data = fetch(poll, (struct daly_request){.command = DALY_BALANCING});
    if (data.size > 0)
        daly_decode_balancing(data, poll->state->counts.cells, poll->sample);
}

/* A setting, which some firmware does not report at all. */
static void read_capacity(struct poll *poll)
{
    struct daly_state *state = poll->state;
    int64_t now_us = link_now_us(poll->device->channel->link);

    if (may_go_on(poll) && now_us >= state->capacity_due_us) {
        struct bytes data = fetch(poll, (struct daly_request){.command = DALY_RATING, .once = true});
        if (data.size > 0)
            state->capacity_mah = daly_decode_capacity(data);
        if (data.size > 0 || ++state->capacity_misses >= CAPACITY_TRIES)
            state->capacity_due_us = now_us + CAPACITY_INTERVAL_US;
    }
    if (state->capacity_mah > 0)
        sample_set(poll->sample, FIELD_FULL, state->capacity_mah);
}

static void explain_silence(const struct device *device, struct error *error)
{
    text_append(error->message, sizeof error->message, "; an idle Daly board sleeps until current flows");
    if (device->driver->variants && !*device->options.variant && device->address == 1)
        text_append(error->message, sizeof error->message,
                    ", and some need the variant " DALY_OLD_HOST_VARIANT);
}

bool daly_poll(struct device *device, struct sample *sample, struct error *error)
{
    struct poll poll = {.device = device, .state = device->state, .sample = sample, .error = error};
    struct daly_request power = {.command = DALY_POWER, .once = device->failing};

    if (!daly_request(device, &power, &poll.reply, error)) {
        if (error->kind == ERROR_NO_ANSWER)
            explain_silence(device, error);
        return false;
    }
    read_state(&poll, daly_decode_power(daly_reply_bytes(&poll.reply), sample));
    read_counts(&poll);
    read_into_sample(&poll, (struct daly_request){.command = DALY_FLAGS}, daly_decode_flags);
    read_lists(&poll);
    read_balancing(&poll);
    read_capacity(&poll);
    return !poll.failed;
}
