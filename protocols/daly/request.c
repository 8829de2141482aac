#include "protocols/daly/request.h"

#include "lib/base/clock.h"

#include <string.h>

/* After this pause no more of a list is coming. A frame takes 14 ms, and a USB adapter holds it for 16. */
#define LIST_END_US (50 * US_PER_MS)

struct pending {
    const struct daly_request *request;
    struct daly_reply *reply;
    uint32_t parts; /* of a list, a bit for each that has come */
};

struct bytes daly_reply_bytes(const struct daly_reply *reply)
{
    return (struct bytes){reply->data, reply->size};
}

static void place(struct daly_reply *reply, size_t offset, struct bytes data)
{
    struct writer writer = writer_of(reply->data + offset, sizeof reply->data - offset);
    write_bytes(&writer, data);
}

/* The vendor's documents count frames from 0, and every board from 1. */
static enum verdict take_part(struct pending *pending, struct bytes data)
{
    const struct daly_request *request = pending->request;
    size_t count = daly_part_count((uint8_t)request->command, request->list_size);
    size_t part_size = daly_part_size((uint8_t)request->command);
    struct reader reader = reader_of(data);
    size_t number = read_u8(&reader);

    if (number < 1 || number > MIN(count, DALY_PARTS_MAX))
        return REPLY_IGNORE;
    /* Whatever came ahead of frame 1 was the end of an earlier reply. */
    if (number == 1)
        pending->parts = 0;
    else if (!pending->parts)
        return REPLY_STALE;
    place(pending->reply, (number - 1) * part_size, read_bytes(&reader, part_size));
    pending->parts |= 1U << (number - 1);
    pending->reply->size = request->list_size;
    return (size_t)__builtin_popcount(pending->parts) == count ? REPLY_DONE : REPLY_MORE;
}

static enum verdict judge(struct device *device, const struct daly_frame *frame, struct pending *pending)
{
    /* A list's spare frames are no sign of trouble, however late they are. */
    if (frame->command != pending->request->command)
        return daly_is_list(frame->command) ? REPLY_IGNORE : REPLY_STALE;
    if (frame->sender != device->address && !device->any_address) {
        device->stranger = frame->sender;
        return REPLY_STRANGER;
    }
    if (daly_is_list(frame->command))
        return take_part(pending, frame->data);
    place(pending->reply, 0, frame->data);
    pending->reply->size = frame->data.size;
    return REPLY_DONE;
}

static enum verdict judge_serial(struct device *device, struct bytes bytes, void *context)
{
    struct daly_frame frame = daly_frame_parse(bytes);
    return daly_is_request(bytes) ? REPLY_STALE : judge(device, &frame, context);
}

static enum verdict judge_can(struct device *device, const struct can_frame *can, void *context)
{
    struct daly_frame frame;
    return daly_can_parse(can, DALY_HOST, &frame) ? judge(device, &frame, context) : REPLY_IGNORE;
}

/* Some boards send all 16 frames whatever the pack needs, and a request would collide with them. */
static bool await_end_of_list(struct channel *channel, struct error *error)
{
    struct bytes spare;
    int result = 1;
    for (size_t i = 0; result > 0 && i < DALY_PARTS_MAX; i++)
        result = channel_listen(channel, daly_scan, channel->last_byte_us + LIST_END_US, &spare, error);
    return result >= 0;
}

static bool exchange_serial(struct device *device, struct bytes data, struct pending *pending,
                            struct error *error)
{
    bool old_host = strcmp(device->options.variant, DALY_OLD_HOST_VARIANT) == 0;
    struct daly_frame frame = {old_host ? DALY_OLD_HOST : daly_host_for(device->address),
                               (uint8_t)pending->request->command, data};
    uint8_t buffer[DALY_FRAME_SIZE];
    struct writer writer = writer_of(buffer, sizeof buffer);
    daly_frame_write(&writer, &frame);

    struct exchange exchange = {
        .request = writer_bytes(&writer), .scan = daly_scan, .judge = judge_serial, .context = pending};
    return channel_exchange(device, &exchange, NULL, error) &&
           (!daly_is_list(frame.command) || await_end_of_list(device->channel, error));
}

static bool exchange_can(struct device *device, struct bytes data, struct pending *pending,
                         struct error *error)
{
    struct can_frame request = daly_can_frame(
        (uint8_t)device->address, &(struct daly_frame){DALY_HOST, (uint8_t)pending->request->command, data});
    struct can_exchange exchange = {.request = &request, .judge = judge_can, .context = pending};
    return channel_can_exchange(device, &exchange, error);
}

static bool ask(struct device *device, const struct daly_request *request, struct daly_reply *reply,
                struct error *error)
{
    const uint8_t data[DALY_DATA_SIZE] = {request->argument};
    struct pending pending = {.request = request, .reply = reply};

    if ((device->driver->can ? exchange_can : exchange_serial)(device, (struct bytes){data, sizeof data},
                                                               &pending, error))
        return true;
    if (pending.parts && !error_ends_exchange(error))
        return failure(error, ERROR_BAD_REPLY, "the reply to command 0x%02X lacks a frame: check the wiring",
                       request->command);
    return false;
}

bool daly_request(struct device *device, const struct daly_request *request, struct daly_reply *reply,
                  struct error *error)
{
    return ask(device, request, reply, error) ||
           (!request->once && !error_ends_exchange(error) && ask(device, request, reply, error));
}
