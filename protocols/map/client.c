#include "protocols/map/client.h"

#include "protocols/map/rtu.h"

#include <errno.h>
#include <modbus.h>
#include <pthread.h>
#include <string.h>
#include <sys/select.h>
#include <sys/socket.h>
#include <unistd.h>

/* Modbus TCP's header, up to the unit: transaction, protocol and length. */
#define TCP_HEADER_SIZE 6

/* All buses share the pair. Nothing waits on it, so the lock is held for microseconds. */
static struct {
    pthread_mutex_t lock;
    int library_end, our_end;
} pair = {PTHREAD_MUTEX_INITIALIZER, -1, -1};

/* One request and its reply. */
struct call {
    bool tcp;
    uint16_t transaction;
    int unit;
    bool writes;
    struct span span;
    uint16_t registers[MODBUS_MAX_READ_REGISTERS];
    uint8_t coils[MODBUS_MAX_READ_BITS];
};

bool client_prepare(struct error *error)
{
    int ends[2];
    if (pair.our_end >= 0)
        return true;
    if (socketpair(AF_UNIX, SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0, ends) < 0)
        return failure(error, ERROR_FAILED, "cannot make a socket pair for libmodbus: %m");
    if (ends[0] >= FD_SETSIZE) {
        close(ends[0]);
        close(ends[1]);
        return failure(error, ERROR_FAILED, "libmodbus cannot start with %d files already open", FD_SETSIZE);
    }
    pair.library_end = ends[0];
    pair.our_end = ends[1];
    return true;
}

static unsigned function_of(const struct call *call)
{
    return call->writes ? MODBUS_FC_WRITE_MULTIPLE_REGISTERS : call->span.function;
}

static int perform(modbus_t *context, struct call *call)
{
    int start = (int)call->span.start;
    int count = (int)call->span.count;
    if (call->writes)
        return modbus_write_registers(context, start, count, call->registers);
    switch (call->span.function) {
    case FUNCTION_COILS:
        return modbus_read_bits(context, start, count, call->coils);
    case FUNCTION_DISCRETE_INPUTS:
        return modbus_read_input_bits(context, start, count, call->coils);
    case FUNCTION_HOLDING_REGISTERS:
        return modbus_read_registers(context, start, count, call->registers);
    default:
        return modbus_read_input_registers(context, start, count, call->registers);
    }
}

/* Writes a frame with another transaction number, if it has one. */
static void renumber(const struct call *call, struct bytes frame, uint16_t transaction, struct writer *writer)
{
    if (call->tcp)
        write_u16(writer, transaction);
    write_bytes(writer, bytes_slice(frame, call->tcp ? 2 : 0, frame.size));
}

/*
 * Lets libmodbus make the call with `reply` already waiting for it, and takes the request that it sent.
 * Returns 0 or its errno, which without a reply is ETIMEDOUT.
 */
static int rehearse(struct call *call, struct bytes reply, struct writer *request)
{
    /* Never connected, so the names mean nothing. */
    modbus_t *context = call->tcp ? modbus_new_tcp(NULL, 0) : modbus_new_rtu("-", 9600, 'N', 8, 1);
    if (!context)
        return ENOMEM;
    modbus_set_socket(context, pair.library_end);
    modbus_set_response_timeout(context, 0, 1);
    modbus_set_byte_timeout(context, 0, 1);

    uint8_t frame[MODBUS_MAX_ADU_LENGTH];
    struct writer waiting = writer_of(frame, sizeof frame);
    if (reply.size > 0)
        renumber(call, reply, 1, &waiting); /* a new context's first */

    pthread_mutex_lock(&pair.lock);
    bool done = modbus_set_slave(context, call->unit) == 0 &&
                send(pair.our_end, frame, waiting.size, MSG_NOSIGNAL) >= 0 && perform(context, call) >= 0;
    int result = done ? 0 : errno;
    ssize_t size = recv(pair.our_end, frame, sizeof frame, 0);
    if (size > 0)
        renumber(call, (struct bytes){frame, (size_t)size}, call->transaction, request);
    while (recv(pair.library_end, frame, sizeof frame, 0) > 0)
        continue;
    pthread_mutex_unlock(&pair.lock);

    modbus_free(context);
    return result;
}

enum scan_result client_scan_tcp(struct bytes bytes, size_t *size)
{
    struct reader reader = reader_of(bytes);
    read_u16(&reader);
    uint16_t protocol = read_u16(&reader);
    size_t length = read_u16(&reader);
    if (reader.overrun)
        return SCAN_SHORT;
    if (protocol != 0 || length < 2 || length > MODBUS_MAX_PDU_LENGTH + 1)
        return SCAN_NOISE;
    *size = TCP_HEADER_SIZE + length;
    return bytes.size < *size ? SCAN_SHORT : SCAN_FRAME;
}

/* libmodbus would accept the acknowledgement of any address. An echo has the values after the count. */
static bool pdu_acknowledges(struct bytes pdu, struct span span)
{
    struct reader reader = reader_of(pdu);
    return read_u8(&reader) == MODBUS_FC_WRITE_MULTIPLE_REGISTERS && read_u16(&reader) == span.start &&
           read_u16(&reader) == span.count && !reader.overrun && reader_left(&reader) == 0;
}

static enum verdict judge(struct device *device, struct bytes frame, void *context)
{
    struct call *call = context;
    struct reader reader = reader_of(frame);
    if (call->tcp) {
        if (read_u16(&reader) != call->transaction)
            return REPLY_STALE;
        read_u32(&reader);
    }
    int unit = read_u8(&reader);
    struct bytes pdu = read_bytes(&reader, reader_left(&reader) - (call->tcp ? 0 : RTU_CRC_SIZE));
    struct reader exception = reader_of(pdu);
    if (!(call->writes ? pdu_acknowledges : pdu_answers)(pdu, call->span) &&
        !(pdu.size == 2 && read_u8(&exception) == (function_of(call) | EXCEPTION_FLAG)))
        return REPLY_STALE;
    if (unit != device->address && !device->any_address) {
        device->stranger = unit;
        return REPLY_STRANGER;
    }
    call->unit = unit;
    return REPLY_DONE;
}

static bool report(struct client *client, struct device *device, const struct call *call, int result,
                   struct error *error)
{
    struct span span = call->span;
    if (result == EMBXGPATH || result == EMBXGTAR) {
        COUNT_TRAFFIC(device, timeouts);
        return failure(error, ERROR_NO_ANSWER, "no answer from address %d (the gateway says: %s)",
                       device->address, modbus_strerror(result));
    }
    client->refused = result >= EMBXILFUN && result < EMBXGPATH;
    if (!client->refused) {
        COUNT_TRAFFIC(device, bad_frames);
        return failure(error, ERROR_BAD_REPLY, "bad reply to function %u at %u (0x%04X): %s",
                       function_of(call), span.start, span.start, modbus_strerror(result));
    }
    /* The higher exceptions, such as "device failure", do not say that nothing was written. */
    if (call->writes)
        return failure(error, result <= EMBXILVAL ? ERROR_REFUSED : ERROR_BAD_REPLY,
                       "the board answers the write at %u (0x%04X) with exception %d (%s)", span.start,
                       span.start, result - MODBUS_ENOBASE, modbus_strerror(result));
    return failure(
        error, ERROR_BAD_REPLY,
        "exception %d (%s) to function %d at %u (0x%04X), count %zu: check that the port serves %s",
        result - MODBUS_ENOBASE, modbus_strerror(result), span.function, span.start, span.start, span.count,
        device->driver->name);
}

static bool is_unanswered(const struct client *client, struct span span)
{
    for (size_t i = 0; i < client->unanswered_count; i++)
        if (span_equal(client->unanswered[i], span))
            return true;
    return false;
}

static void note_unanswered(struct client *client, struct span span)
{
    memmove(client->unanswered + 1, client->unanswered, sizeof client->unanswered - sizeof span);
    client->unanswered[0] = span;
    client->unanswered_count = MIN(client->unanswered_count + 1, UNANSWERED_MAX);
}

/* How many replies that may still come would look just like the answer to `span`. */
static size_t count_look_alikes(const struct client *client, struct span span)
{
    size_t count = 0;
    for (const struct span *old = client->unanswered; old < client->unanswered + client->unanswered_count;
         old++) {
        size_t per_byte = function_reads_bits(span.function) ? 8 : 1;
        count += old->function == span.function && !span_equal(*old, span) &&
                 (old->count - 1) / per_byte == (span.count - 1) / per_byte;
    }
    return count;
}

static bool transact(struct client *client, struct device *device, struct call *call, struct error *error)
{
    call->unit = device->address;
    call->transaction = (uint16_t)(device->channel->traffic.requests + 1);

    uint8_t frame[MODBUS_MAX_ADU_LENGTH];
    struct writer request = writer_of(frame, sizeof frame);
    int result = rehearse(call, (struct bytes){0}, &request);
    if (request.size == 0)
        return failure(error, ERROR_INVALID, "cannot ask address %d: %s", device->address,
                       result == EINVAL ? "Modbus has 0 to 247, and on Modbus TCP also 255"
                                        : modbus_strerror(result));

    struct bytes reply;
    struct exchange exchange = {.request = writer_bytes(&request),
                                .scan = call->tcp ? client_scan_tcp : rtu_scan,
                                .judge = judge,
                                .context = call};
    if (!channel_exchange(device, &exchange, &reply, error)) {
        if (!call->tcp && !call->writes)
            note_unanswered(client, call->span);
        return false;
    }
    request = writer_of(frame, sizeof frame);
    result = rehearse(call, reply, &request);
    return result == 0 || report(client, device, call, result, error);
}

bool client_read(struct client *client, struct device *device, struct span span, struct writer *values,
                 struct error *error)
{
    struct call call = {.tcp = device->channel->link->settings.modbus_tcp, .span = span};
    client->refused = false;

    /*
     * An RTU reply does not say where it was read from. A board answers in order, though: ask once more for
     * each late reply that could be mistaken for this one, and the last answer is the right one.
     */
    for (size_t left = count_look_alikes(client, span) + 1; left > 0; left--)
        if (!transact(client, device, &call, error))
            return false;
    /* If this very read had timed out, the reply may have been the late one, with another still to come. */
    if (!is_unanswered(client, span))
        client->unanswered_count = 0;
    for (size_t i = 0; i < client->unanswered_count; i++)
        client->unanswered[i] = span;

    if (function_reads_bits(span.function))
        write_bytes(values, (struct bytes){call.coils, span.count});
    else
        for (size_t i = 0; i < span.count; i++)
            write_u16(values, call.registers[i]);
    return true;
}

bool client_write(struct client *client, struct device *device, struct span span, struct bytes values,
                  struct error *error)
{
    struct call call = {.tcp = device->channel->link->settings.modbus_tcp, .writes = true, .span = span};
    struct reader reader = reader_of(values);
    for (size_t i = 0; i < span.count; i++)
        call.registers[i] = read_u16(&reader);
    return transact(client, device, &call, error);
}
