#include "protocols/jbd/request.h"

struct pending {
    const struct jbd_request *request;
    struct jbd_frame reply;
};

static const char *refusal_reason(uint8_t result)
{
    switch (result) {
    case JBD_UNKNOWN_REGISTER:
        return "its firmware does not offer it";
    case JBD_NOT_ALLOWED:
        return "it needs factory mode or the password";
    case JBD_BAD_CHECKSUM:
        return "the request arrived damaged; check the wiring";
    case JBD_WRONG_PASSWORD:
        return "the password is wrong";
    default:
        return "the vendor does not explain that status";
    }
}

static enum verdict judge_unlabelled(const struct device *device, const struct pending *pending)
{
    const struct jbd_request *request = pending->request;
    if (pending->reply.second != JBD_DONE)
        return REPLY_DONE;
    return !request->has_shape || request->has_shape(device, pending->reply.data) ? REPLY_DONE : REPLY_STALE;
}

static enum verdict judge(struct device *device, struct bytes frame, void *context)
{
    struct pending *pending = context;
    bool addressed = device->address != ADDRESS_NONE;
    pending->reply = jbd_frame_parse(frame, addressed);

    if (jbd_is_request(frame))
        return REPLY_STALE;
    if (pending->reply.first == pending->request->operation)
        return judge_unlabelled(device, pending);
    if (pending->reply.address != device->address && !device->any_address) {
        device->stranger = pending->reply.address;
        return REPLY_STRANGER;
    }
    return pending->reply.first == pending->request->reg ? REPLY_DONE : REPLY_STALE;
}

bool jbd_request(struct device *device, const struct jbd_request *request, struct bytes *data,
                 struct error *error)
{
    uint8_t buffer[JBD_FRAME_MAX];
    struct writer writer = writer_of(buffer, sizeof buffer);
    jbd_frame_write(&writer, &(struct jbd_frame){device->address, (uint8_t)request->operation, request->reg,
                                                 request->data});

    struct pending pending = {.request = request};
    struct exchange exchange = {
        .request = writer_bytes(&writer),
        .scan = device->address == ADDRESS_NONE ? jbd_scan_plain : jbd_scan_addressed,
        .judge = judge,
        .context = &pending,
    };
    if (!channel_exchange(device, &exchange, NULL, error))
        return false;

    uint8_t result = pending.reply.second;
    if (request->result)
        *request->result = result;
    if (result != JBD_DONE) {
        return failure(error, ERROR_REFUSED, "the board refused register 0x%02X with status 0x%02X: %s",
                       request->reg, result, refusal_reason(result));
    }
    *data = pending.reply.data;
    return true;
}

/* An acknowledgement has no data, or repeats a little of the request. */
static bool has_acknowledgement_shape(UNUSED const struct device *device, struct bytes data)
{
    return data.size <= 1;
}

bool jbd_write_word(struct device *device, uint8_t reg, unsigned word, uint8_t *result, struct error *error)
{
    const uint8_t bytes[] = {(uint8_t)(word >> 8), (uint8_t)word};
    struct jbd_request request = {
        JBD_WRITE, reg, {bytes, sizeof bytes}, .has_shape = has_acknowledgement_shape};
    request.result = result;
    struct bytes data;
    return jbd_request(device, &request, &data, error);
}

bool jbd_was_lost(const struct error *error)
{
    return error->kind == ERROR_NO_ANSWER || error->kind == ERROR_BAD_REPLY;
}
