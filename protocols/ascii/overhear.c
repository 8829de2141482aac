/*
 * Samples from another master's traffic.
 *
 * A reply means nothing without the request before it. A pack's analog reply opens a round, and the replies
 * that follow join its sample, each kind once, so that an older status never stands beside newer values. The
 * sample is given out when it has all that the last round had: at once, if the master asks for nothing more.
 */
#include "protocols/ascii/dialect.h"

#include "lib/base/clock.h"

/* Enough for a master that reads the values of 15 packs before it turns to their status. */
#define ROUND_MOST_US (10 * US_PER_S)

/* A reply, or this pack's record in it. */
struct part {
    uint8_t command;
    uint8_t follows;
    unsigned bit;
    const struct ascii_extra *extra; /* NULL for an analog or status record */
    struct ascii_header header;
    struct bytes content;
};

static struct ascii_listener *listener_of(struct device *device)
{
    struct ascii_state *state = device->state;
    return &state->listener;
}

/* The records of a bank carry no address: the master's is first, and the others follow by position. */
static bool find_in_bank(const struct device *device, const struct ascii_frame *reply, struct part *part)
{
    const struct ascii_dialect *dialect = ascii_dialect_of(device);
    int position = device->address - reply->header.address;
    bool from_master = (reply->header.address & 0xF) == dialect->master_address_low;
    if (dialect->master_address_low == 0 || position < 0 ||
        device->address >> 4 != reply->header.address >> 4)
        return false;
    if (!from_master && ascii_pack_byte(ascii_info(reply)) != 1)
        return false;
    return ascii_bank_record(dialect, part->command, ascii_info(reply), (size_t)position, &part->content);
}

static bool find_record(struct device *device, const struct ascii_frame *reply, struct part *part)
{
    const struct ascii_dialect *dialect = ascii_dialect_of(device);
    const struct ascii_listener *listener = listener_of(device);
    part->follows = ASCII_ANALOG;
    part->bit = 1;
    if (listener->selector == ASCII_ALL_PACKS)
        return find_in_bank(device, reply, part);

    bool asked = listener->request.address == device->address ||
                 (dialect->relays && !device->any_address && listener->selector == device->address);
    part->content = ascii_record(ascii_info(reply));
    return asked && ascii_is_record_of(part->command, part->content) &&
           ascii_is_subject(device, reply, listener->selector) &&
           !ascii_is_bank(dialect, part->command, ascii_info(reply));
}

static bool find_extra(struct device *device, const struct ascii_frame *reply, struct part *part)
{
    const struct ascii_dialect *dialect = ascii_dialect_of(device);
    if (listener_of(device)->request.address != device->address ||
        reply->header.version != dialect->version || reply->header.device_type != ASCII_LITHIUM ||
        (reply->header.address != device->address && !device->any_address))
        return false;
    for (size_t i = 0; i < dialect->extra_count; i++) {
        if (dialect->extras[i].command == part->command) {
            part->extra = &dialect->extras[i];
            part->follows = part->extra->follows;
            part->bit = 2U << i;
            part->content = ascii_info(reply);
            return part->extra->fits(part->content);
        }
    }
    return false;
}

static bool decode(struct device *device, const struct part *part, struct sample *sample)
{
    struct error unused;
    if (part->command == ASCII_ANALOG)
        return ascii_decode_analog(device, part->header, part->content, sample, &unused);
    if (part->command == ASCII_STATUS)
        return ascii_decode_status(device, part->header, part->content, sample, &unused);
    part->extra->read(device, part->content, sample);
    return true;
}

static bool round_is_recent(struct device *device)
{
    const struct ascii_listener *listener = listener_of(device);
    return listener->opener != 0 && device->channel->last_byte_us - listener->opened_us <= ROUND_MOST_US;
}

static bool give_out(struct ascii_listener *listener, struct sample *sample)
{
    *sample = listener->sample;
    listener->held = false;
    return true;
}

static bool give_out_if_complete(struct ascii_listener *listener, struct sample *sample)
{
    return (listener->expected & ~listener->joined) == 0 && give_out(listener, sample);
}

/* A sample that waited in vain goes out as it is, unless it has grown old. */
static bool close_round(struct device *device, struct sample *sample)
{
    struct ascii_listener *listener = listener_of(device);
    if (!listener->open)
        return false;
    listener->open = false;
    listener->expected = listener->joined;
    return listener->held && round_is_recent(device) && give_out(listener, sample);
}

static bool open_round(struct device *device, const struct part *part, struct sample *sample)
{
    struct ascii_listener *listener = listener_of(device);
    if (listener->opener != part->command)
        listener->expected = 0;
    listener->opener = part->command;
    listener->opened_us = device->channel->last_byte_us;
    listener->joined = 0;
    listener->sample = (struct sample){0};
    listener->open = listener->held = decode(device, part, &listener->sample);
    /* The status of a pack that is absent, or in another dialect, must not go out alone either. */
    if (!listener->open)
        listener->ever_heard = 0;
    return listener->open && give_out_if_complete(listener, sample);
}

static bool join_round(struct device *device, const struct part *part, struct sample *sample)
{
    struct ascii_listener *listener = listener_of(device);
    bool heard_before = listener->ever_heard & part->bit;
    listener->ever_heard |= part->bit;
    /* With no values to join it goes out alone, but not the first time: we may have tuned in halfway. */
    if (!round_is_recent(device))
        return heard_before && decode(device, part, sample);
    if (!listener->open || listener->opener != part->follows || (listener->joined & part->bit) ||
        !decode(device, part, &listener->sample))
        return false;
    listener->joined |= part->bit;
    listener->held = true;
    return give_out_if_complete(listener, sample);
}

static bool hear_reply(struct device *device, const struct ascii_frame *reply, struct sample *sample)
{
    struct ascii_listener *listener = listener_of(device);
    struct part part = {.command = listener->request.code, .header = reply->header};
    bool is_record = part.command == ASCII_ANALOG || part.command == ASCII_STATUS;
    if (!(is_record ? find_record(device, reply, &part) : find_extra(device, reply, &part)))
        return false;
    listener->request.code = ASCII_ACCEPTED;

    if (part.follows == 0) {
        struct sample unused = {0};
        decode(device, &part, &unused);
        return false;
    }
    /* A whole stack's totals must not alternate with the values of the module that has the same address. */
    if (part.follows != ASCII_ANALOG && listener->opener == ASCII_ANALOG)
        return false;
    return part.follows == part.command ? open_round(device, &part, sample)
                                        : join_round(device, &part, sample);
}

static bool hear_request(struct device *device, const struct ascii_frame *request, struct sample *sample)
{
    struct ascii_listener *listener = listener_of(device);
    listener->request = request->header;
    listener->selector = request->info_size > 0 ? request->info[0] : ADDRESS_NONE;
    bool for_this_pack = listener->selector == ASCII_ALL_PACKS || listener->selector == device->address ||
                         (request->header.address == device->address &&
                          (!ascii_dialect_of(device)->relays || device->address != ASCII_RELAYING_MASTER));
    return request->header.code == listener->opener && for_this_pack && close_round(device, sample);
}

bool ascii_overhear(struct device *device, struct bytes bytes, struct sample *sample)
{
    struct ascii_frame frame;
    if (!ascii_parse(bytes, &frame))
        return false;
    /* A refusal is taken for a request that nobody will answer, which ends the wait for the real one. */
    if (frame.header.code != ASCII_ACCEPTED)
        return hear_request(device, &frame, sample);
    return hear_reply(device, &frame, sample);
}
