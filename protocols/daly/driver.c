#include "protocols/daly/daly.h"

#include "lib/base/text.h"
#include "protocols/daly/params.h"
#include "protocols/daly/poll.h"
#include "protocols/daly/request.h"

#define ADDRESSING                                                                                           \
    {                                                                                                        \
        .use = ADDRESS_ALWAYS, .least = 1, .most = DALY_HOST - 1, .fallback = 1, .scan_most = 16             \
    }

static const char *const variants[] = {DALY_OLD_HOST_VARIANT, NULL};

static bool read_text(struct device *device, enum daly_command command, size_t parts, char text[NAME_SIZE],
                      struct error *error)
{
    struct daly_request request = {.command = command, .list_size = parts * DALY_PART_SIZE};
    struct daly_reply reply;
    if (!daly_request(device, &request, &reply, error))
        return !error_ends_exchange(error);
    text_from_board(text, NAME_SIZE, daly_reply_bytes(&reply));
    return true;
}

static bool daly_identify(struct device *device, struct identity *identity, struct error *error)
{
    return read_text(device, DALY_HARDWARE_NAME, DALY_NAME_PARTS, identity->model, error) &&
           read_text(device, DALY_BATTERY_CODE, DALY_CODE_PARTS, identity->serial, error);
}

/* The sum is weak and CAN has none, so the values must be possible too. */
static bool daly_probe(struct device *device, struct error *error)
{
    struct daly_reply reply;
    struct sample sample = {0};
    if (!daly_request(device, &(struct daly_request){.command = DALY_POWER, .once = true}, &reply, error))
        return false;
    daly_decode_power(daly_reply_bytes(&reply), &sample);
    if (sample_drop_impossible(&sample) > 0)
        return failure(error, ERROR_BAD_REPLY, "the reply has Daly's form, but an impossible voltage or SOC");
    return true;
}

/* An article of the vendor's says that 0 is on. The vendor's own program sends 1. */
static bool daly_set_switch(struct device *device, UNUSED const struct sample *now, enum pack_switch which,
                            bool on, struct error *error)
{
    struct daly_request request = {.command = which == SWITCH_CHARGE ? DALY_SET_CHARGE : DALY_SET_DISCHARGE,
                                   .argument = on,
                                   .once = true};
    struct daly_reply reply;
    if (!daly_request(device, &request, &reply, error))
        return false;
    struct reader reader = reader_of(daly_reply_bytes(&reply));
    uint8_t repeated = read_u8(&reader);
    if (repeated != request.argument)
        return failure(error, ERROR_REFUSED, "the board was sent %u for the switch, and answered %u",
                       request.argument, repeated);
    return true;
}

const struct driver daly_driver = {
    .name = "daly",
    .boards = "Daly Smart BMS",
    .default_baud = 9600,
    .default_gap_ms = 50,
    .default_timeout_ms = 500,
    .addressing = ADDRESSING,
    .variants = variants,
    .state_size = sizeof(struct daly_state),
    .poll = daly_poll,
    .identify = daly_identify,
    .probe = daly_probe,
    .scan_traffic = daly_scan,
    .is_request = daly_is_request,
    .writes = {.params = &daly_params, .set_switch = daly_set_switch},
};

/* No write on CAN has been seen to work, so none is offered. */
const struct driver daly_can_driver = {
    .name = "daly-can",
    .boards = "Daly Smart BMS on CAN",
    .can = true,
    .default_baud = 250000,
    .default_gap_ms = 20,
    .default_timeout_ms = 500,
    .addressing = ADDRESSING,
    .state_size = sizeof(struct daly_state),
    .poll = daly_poll,
    .identify = daly_identify,
    .probe = daly_probe,
    .writes = {.params = &daly_params},
};
