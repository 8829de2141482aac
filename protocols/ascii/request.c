#include "protocols/ascii/request.h"

#define READ_TRIES 2

struct awaited {
    const struct ascii_request *request;
    struct ascii_frame *reply;
};

bool ascii_fits_size(struct bytes info, size_t least, size_t most)
{
    return info.size >= least && info.size <= most && !ascii_has_record(info);
}

bool ascii_fits_maker(struct bytes info)
{
    return ascii_fits_size(info, ASCII_MODEL_SIZE + 2 + ASCII_MAKER_SIZE, ASCII_INFO_MAX);
}

bool ascii_fits_nothing(struct bytes info)
{
    return info.size == 0;
}

static bool is_harmless(uint8_t command)
{
    return command == ASCII_ANALOG || command == ASCII_STATUS || command == ASCII_PROTOCOL_VERSION ||
           command == ASCII_MAKER;
}

static enum verdict stranger(struct device *device, int address)
{
    device->stranger = address;
    return REPLY_STRANGER;
}

static bool says_absent(uint8_t code)
{
    return code == ASCII_BAD_ADDRESS || code == ASCII_MODULE_UNREACHABLE;
}

static bool is_from_device(const struct device *device, const struct ascii_frame *reply)
{
    const struct ascii_state *state = device->state;
    /* It is the master that says so, and under which address is not documented. */
    int master = (device->address & 0xF0) | ascii_dialect_of(device)->master_address_low;
    if (says_absent(reply->header.code) && reply->header.address == master)
        return true;
    if (device->any_address || reply->header.address == device->address)
        return true;
    return state->confirmed && !state->relayed && reply->header.address == state->answers_as;
}

static enum verdict judge_record(struct device *device, const struct ascii_request *request,
                                 const struct ascii_frame *reply)
{
    const struct ascii_dialect *dialect = ascii_dialect_of(device);
    struct bytes info = ascii_info(reply);
    if (ascii_is_bank(dialect, request->command, info))
        return REPLY_STALE;
    if (!ascii_is_subject(device, reply, ascii_byte_at(request->info, 0)))
        return stranger(device, ascii_subject(dialect, reply));
    return ascii_is_record_of(request->command, ascii_record(info)) ? REPLY_DONE : REPLY_STALE;
}

static bool is_other_dialect(const struct device *device, struct ascii_header header)
{
    return header.version != ascii_dialect_of(device)->version || header.device_type != ASCII_LITHIUM;
}

static enum verdict judge(struct device *device, struct bytes frame, void *context)
{
    const struct awaited *awaited = context;
    const struct ascii_request *request = awaited->request;
    struct ascii_frame *reply = awaited->reply;
    if (!ascii_parse(frame, reply) || !ascii_is_reply(reply->header))
        return REPLY_IGNORE;

    bool accepted = reply->header.code == ASCII_ACCEPTED;
    bool wants_record = request->command == ASCII_ANALOG || request->command == ASCII_STATUS;
    if (accepted && wants_record && ascii_has_record(ascii_info(reply)))
        return judge_record(device, request, reply);
    if (!is_from_device(device, reply))
        return stranger(device, reply->header.address);
    if (!accepted)
        return REPLY_DONE;
    /* An analog reply that we cannot make out is still an answer, which the poll can explain to the user. */
    if (wants_record)
        return request->command == ASCII_ANALOG && is_other_dialect(device, reply->header) ? REPLY_DONE
                                                                                           : REPLY_STALE;
    return request->fits(ascii_info(reply)) ? REPLY_DONE : REPLY_STALE;
}

bool ascii_request(struct device *device, const struct ascii_request *request, struct ascii_frame *reply,
                   struct error *error)
{
    const struct ascii_state *state = device->state;
    reply->header = (struct ascii_header){0};
    reply->info_size = 0;
    if (!state->confirmed && !is_harmless(request->command))
        return failure(error, ERROR_REFUSED,
                       "command %02X is a write on some boards, and address %d has not yet answered as %s",
                       request->command, device->address, device->driver->name);

    uint8_t buffer[FRAME_MAX];
    struct writer writer = writer_of(buffer, sizeof buffer);
    struct ascii_header header = {
        .version = request->version ? request->version : ascii_dialect_of(device)->version,
        .address = (uint8_t)device->address,
        .device_type = ASCII_LITHIUM,
        .code = request->command,
    };
    ascii_write(&writer, header, request->info);
    if (writer.overrun)
        return failure(error, ERROR_INVALID, "%zu bytes are too many for one request", request->info.size);

    struct awaited awaited = {request, reply};
    struct exchange exchange = {
        .request = writer_bytes(&writer), .scan = ascii_scan, .judge = judge, .context = &awaited};
    if (!channel_exchange(device, &exchange, NULL, error))
        return false;

    uint8_t code = reply->header.code;
    if (code == ASCII_ACCEPTED)
        return true;
    return failure(error, says_absent(code) ? ERROR_NO_ANSWER : ERROR_REFUSED,
                   "command %02X to address %d got return code %02X (%s)", request->command, device->address,
                   code, ascii_return_code_meaning(code));
}

bool ascii_read(struct device *device, const struct ascii_request *request, struct ascii_frame *reply,
                struct error *error)
{
    for (int tries = 1; !ascii_request(device, request, reply, error); tries++)
        if (tries == READ_TRIES || (error->kind != ERROR_NO_ANSWER && error->kind != ERROR_BAD_REPLY))
            return false;
    return true;
}

bool ascii_prove_address(struct device *device, const struct ascii_request *request,
                         struct ascii_frame *reply, struct error *error)
{
    device->stranger = ADDRESS_NONE;
    bool answered = ascii_read(device, request, reply, error);
    int speaker = answered ? reply->header.address : device->stranger;
    if (speaker == device->address || speaker == ADDRESS_NONE || (!answered && error_ends_exchange(error)))
        return answered;
    return failure(error, ERROR_REFUSED,
                   "the board at address %d answers in place of address %d, and would take its commands too: "
                   "connect to that pack itself, or correct the address",
                   speaker, device->address);
}
