#include "protocols/jbd/up_request.h"

static enum verdict judge(struct device *device, struct bytes frame, void *context)
{
    const struct jbd_up_frame *request = context;
    struct jbd_up_frame reply = jbd_up_frame_parse(frame);
    /* Such as the late echo of one to another pack. */
    if (jbd_up_is_request(frame))
        return REPLY_STALE;
    if (reply.address != device->address && !device->any_address) {
        device->stranger = reply.address;
        return REPLY_STRANGER;
    }
    bool answers = reply.function == request->function && jbd_up_block_equal(reply.block, request->block);
    return answers ? REPLY_DONE : REPLY_STALE;
}

static bool ask(struct device *device, struct jbd_up_frame request, int64_t timeout_ms, struct bytes *payload,
                struct error *error)
{
    uint8_t buffer[JBD_UP_FRAME_MAX];
    struct writer writer = writer_of(buffer, sizeof buffer);
    jbd_up_frame_write(&writer, &request);

    struct exchange exchange = {
        .request = writer_bytes(&writer),
        .scan = jbd_up_scan,
        .judge = judge,
        .context = &request,
        .timeout_ms = timeout_ms,
    };
    struct bytes reply;
    if (!channel_exchange(device, &exchange, &reply, error))
        return false;
    *payload = jbd_up_frame_parse(reply).payload;
    return true;
}

bool jbd_up_read(struct device *device, struct jbd_up_block block, int64_t timeout_ms, struct bytes *payload,
                 struct error *error)
{
    struct jbd_up_frame request = {.address = device->address, .function = JBD_UP_READ, .block = block};
    return ask(device, request, timeout_ms, payload, error);
}

/* The length counts the marker, and the block does not. */
bool jbd_up_write(struct device *device, uint16_t address, uint16_t word, struct error *error)
{
    uint8_t buffer[6];
    struct writer writer = writer_of(buffer, sizeof buffer);
    write_u32(&writer, JBD_UP_WRITE_MARKER);
    write_u16(&writer, word);
    struct jbd_up_frame request = {
        device->address, JBD_UP_WRITE, {address, (uint16_t)(address + 2)}, writer_bytes(&writer)};
    struct bytes payload;
    return ask(device, request, 0, &payload, error);
}
