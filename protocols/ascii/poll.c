/* The analog values and the status, which every dialect is asked for in the same way. */
#include "protocols/ascii/request.h"

/* On its RS232 port a PACE board calls itself pack 1. */
#define SELF 1

static bool ask(struct device *device, uint8_t command, uint8_t version, struct ascii_frame *reply,
                struct error *error)
{
    const struct ascii_state *state = device->state;
    uint8_t selector = state->asks_for_self ? SELF : (uint8_t)device->address;
    struct ascii_request request = {.command = command, .info = {&selector, 1}, .version = version};
    return ascii_request(device, &request, reply, error);
}

/*
 * The board refused our version. Two protocols share version 20, and only a record in it tells which this is.
 */
static bool name_other_dialect(struct device *device, struct ascii_header header, struct error *error)
{
    if (header.device_type != ASCII_LITHIUM || header.version != ASCII_VERSION_20) {
        bool pace = header.device_type == ASCII_LITHIUM && header.version == ASCII_VERSION_25;
        return ascii_wrong_dialect(device, header, pace ? "pace" : NULL, error);
    }
    struct ascii_frame reply;
    struct ascii_analog analog;
    if (!ask(device, ASCII_ANALOG, header.version, &reply, error))
        return !error_ends_exchange(error) &&
               ascii_wrong_dialect(device, header, "pylontech or seplos", error);
    bool readable = ascii_split_analog(ascii_record(ascii_info(&reply)), &analog);
    return ascii_wrong_dialect(device, header, readable ? ascii_analog_protocol(reply.header, &analog) : NULL,
                               error);
}

static bool read_analog_once(struct device *device, struct ascii_frame *reply, struct sample *sample,
                             struct error *error)
{
    if (ask(device, ASCII_ANALOG, 0, reply, error))
        return ascii_decode_analog(device, reply->header, ascii_record(ascii_info(reply)), sample, error);
    struct ascii_header header = reply->header;
    reply->info_size = 0;
    if (error->kind != ERROR_REFUSED)
        return false;
    if (header.version != ascii_dialect_of(device)->version || header.device_type != ASCII_LITHIUM)
        return name_other_dialect(device, header, error);
    error->kind = ERROR_BAD_REPLY;
    return false;
}

static bool read_analog(struct device *device, struct sample *sample, struct error *error)
{
    const struct ascii_dialect *dialect = ascii_dialect_of(device);
    struct ascii_state *state = device->state;
    struct ascii_frame reply;
    if (!read_analog_once(device, &reply, sample, error)) {
        /* Zeros under the board's own address: this is the RS232 port of a pack that is no master. */
        bool denies_itself = error->kind == ERROR_NO_ANSWER && reply.info_size > 0 &&
                             reply.header.address == device->address && device->address != SELF;
        if (!dialect->relays || !denies_itself || state->asks_for_self)
            return false;
        state->asks_for_self = true;
        if (!read_analog_once(device, &reply, sample, error)) {
            state->asks_for_self = false;
            return false;
        }
    }
    state->answers_as = reply.header.address;
    state->relayed = ascii_subject(dialect, &reply) != reply.header.address;
    return true;
}

static bool read_status(struct device *device, struct sample *sample, struct error *error)
{
    struct ascii_frame reply;
    return ask(device, ASCII_STATUS, 0, &reply, error) &&
           ascii_decode_status(device, reply.header, ascii_record(ascii_info(&reply)), sample, error);
}

/* A tripped protection is worth knowing even from a board that has never sent its analog values. */
static bool status_may_stand_alone(const struct device *device, const struct error *error)
{
    const struct ascii_state *state = device->state;
    return ascii_dialect_of(device)->status_is_unique && error->kind == ERROR_NO_ANSWER &&
           !state->confirmed && !device->failing;
}

bool ascii_poll(struct device *device, struct sample *sample, struct error *error)
{
    if (read_analog(device, sample, error))
        return read_status(device, sample, error) || !error_ends_exchange(error);
    return status_may_stand_alone(device, error) && read_status(device, sample, error);
}

bool ascii_probe(struct device *device, struct error *error)
{
    struct sample sample = {0};
    return read_analog(device, &sample, error);
}
