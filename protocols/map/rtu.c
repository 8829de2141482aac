#include "protocols/map/rtu.h"

#include <modbus.h>

#define UNIT_MOST 247
#define EXCEPTION_SIZE 5
/* Unit, function, two 16-bit numbers and the CRC: a read, a single write, or the answer to any write. */
#define PLAIN_SIZE 8

static enum scan_result scan_sized(struct bytes bytes, size_t wanted, size_t *size)
{
    if (bytes.size < wanted)
        return SCAN_SHORT;
    *size = wanted;
    /* The CRC of a frame that includes its own is 0. */
    return crc16_modbus(bytes_slice(bytes, 0, wanted)) == 0 ? SCAN_FRAME : SCAN_DAMAGED;
}

static bool is_read(unsigned function)
{
    return function >= FUNCTION_COILS && function <= FUNCTION_INPUT_REGISTERS;
}

static bool is_multiple_write(unsigned function)
{
    return function == MODBUS_FC_WRITE_MULTIPLE_COILS || function == MODBUS_FC_WRITE_MULTIPLE_REGISTERS;
}

static bool is_standard(unsigned function)
{
    return is_read(function) || is_multiple_write(function) || function == MODBUS_FC_WRITE_SINGLE_COIL ||
           function == MODBUS_FC_WRITE_SINGLE_REGISTER;
}

static size_t packed_size(bool bits, size_t count)
{
    return bits ? (count + 7) / 8 : 2 * count;
}

/* SCAN_FRAME if the unit and the function, which may carry `flags`, could start one. */
static enum scan_result scan_head(struct reader *reader, unsigned flags, unsigned *function)
{
    if (read_u8(reader) > UNIT_MOST)
        return SCAN_NOISE;
    *function = read_u8(reader);
    if (reader->overrun)
        return SCAN_SHORT;
    return is_standard(*function & ~flags) ? SCAN_FRAME : SCAN_NOISE;
}

enum scan_result rtu_scan_request(struct bytes bytes, size_t *size)
{
    struct reader reader = reader_of(bytes);
    unsigned function = 0;
    enum scan_result head = scan_head(&reader, 0, &function);
    if (head != SCAN_FRAME)
        return head;
    if (!is_multiple_write(function))
        return scan_sized(bytes, PLAIN_SIZE, size);

    read_u16(&reader);
    size_t count = read_u16(&reader);
    size_t data_size = read_u8(&reader);
    if (reader.overrun)
        return SCAN_SHORT;
    if (data_size != packed_size(function == MODBUS_FC_WRITE_MULTIPLE_COILS, count))
        return SCAN_NOISE;
    return scan_sized(bytes, PLAIN_SIZE + 1 + data_size, size);
}

static enum scan_result scan_reply(struct bytes bytes, size_t *size)
{
    struct reader reader = reader_of(bytes);
    unsigned function = 0;
    enum scan_result head = scan_head(&reader, EXCEPTION_FLAG, &function);
    if (head != SCAN_FRAME)
        return head;
    if (!is_read(function))
        return scan_sized(bytes, function & EXCEPTION_FLAG ? EXCEPTION_SIZE : PLAIN_SIZE, size);

    size_t data_size = read_u8(&reader);
    if (reader.overrun)
        return SCAN_SHORT;
    if (data_size == 0 || data_size > 2 * MODBUS_MAX_READ_REGISTERS ||
        (data_size % 2 != 0 && !function_reads_bits((enum function)function)))
        return SCAN_NOISE;
    return scan_sized(bytes, 3 + data_size + RTU_CRC_SIZE, size);
}

bool rtu_parse_read(struct bytes frame, int *unit, struct span *span)
{
    struct reader reader = reader_of(frame);
    *unit = read_u8(&reader);
    unsigned function = read_u8(&reader);
    span->function = (enum function)function;
    span->start = read_u16(&reader);
    span->count = read_u16(&reader);
    return frame.size == PLAIN_SIZE && is_read(function);
}

bool rtu_count_is_valid(struct span span)
{
    return span.count >= 1 && span.count <= (function_reads_bits(span.function) ? MODBUS_MAX_READ_BITS
                                                                                : MODBUS_MAX_READ_REGISTERS);
}

bool rtu_is_request(struct bytes frame)
{
    int unit;
    struct span span;
    size_t size = 0;
    return rtu_scan_request(frame, &size) == SCAN_FRAME && size == frame.size &&
           (!rtu_parse_read(frame, &unit, &span) || rtu_count_is_valid(span));
}

static enum scan_result scan_either(struct bytes bytes, size_t *size)
{
    size_t request_size = 0;
    enum scan_result request = rtu_scan_request(bytes, &request_size);
    /* The head of a reply can pass a request's CRC too: a frame with a zero byte after it always does. */
    if (request == SCAN_FRAME && !rtu_is_request(bytes_slice(bytes, 0, request_size)))
        request = SCAN_NOISE;

    enum scan_result reply = request == SCAN_FRAME ? SCAN_NOISE : scan_reply(bytes, size);
    if (reply == SCAN_FRAME || reply == SCAN_SHORT || (reply == SCAN_DAMAGED && request != SCAN_SHORT))
        return reply;
    *size = request_size;
    return request;
}

enum scan_result rtu_scan(struct bytes bytes, size_t *size)
{
    enum scan_result result = scan_either(bytes, size);
    if (result == SCAN_FRAME || result == SCAN_NOISE || bytes.size == 1)
        return result;
    /* RTU has no start mark: a stray byte before the address 3 looks like the start of a function 3 frame. */
    size_t next_size;
    enum scan_result next = scan_either(bytes_slice(bytes, 1, bytes.size), &next_size);
    if (next == SCAN_FRAME)
        return SCAN_NOISE;
    return next == SCAN_SHORT ? SCAN_SHORT : result;
}

bool pdu_answers(struct bytes pdu, struct span span)
{
    struct reader reader = reader_of(pdu);
    size_t size = packed_size(function_reads_bits(span.function), span.count);
    return read_u8(&reader) == span.function && read_u8(&reader) == size && reader_left(&reader) == size;
}

bool rtu_unpack_reply(struct bytes frame, int unit, struct span span, struct writer *values)
{
    struct reader reader = reader_of(frame);
    if (frame.size < EXCEPTION_SIZE || read_u8(&reader) != unit)
        return false;
    struct bytes pdu = read_bytes(&reader, reader_left(&reader) - RTU_CRC_SIZE);
    if (!pdu_answers(pdu, span))
        return false;

    struct bytes data = bytes_slice(pdu, 2, pdu.size);
    if (function_reads_bits(span.function)) {
        uint8_t coils[MODBUS_MAX_READ_BITS];
        modbus_set_bits_from_bytes(coils, 0, (unsigned)span.count, data.data);
        write_bytes(values, (struct bytes){coils, span.count});
    } else {
        write_bytes(values, data);
    }
    return !values->overrun;
}
