#include "protocols/jbd/frame.h"

#define START 0xDD
#define END 0x77

/* The plain form leaves its first byte out of the sum. */
static uint16_t checksum(const struct jbd_frame *frame)
{
    uint32_t sum = frame->second + (uint32_t)frame->data.size + bytes_sum(frame->data);
    if (frame->address != ADDRESS_NONE)
        sum += (uint32_t)frame->address + frame->first;
    return (uint16_t)(0 - sum);
}

/* From after the start byte through the data. */
static struct jbd_frame read_frame(struct reader *reader, bool addressed)
{
    struct jbd_frame frame = {.address = addressed ? read_u8(reader) : ADDRESS_NONE};
    frame.first = read_u8(reader);
    frame.second = read_u8(reader);
    frame.data = read_bytes(reader, read_u8(reader));
    return frame;
}

/* START and END also occur in data and checksums, so only the length says where a frame ends. */
static enum scan_result scan(struct bytes bytes, bool addressed, size_t *size)
{
    struct reader reader = reader_of(bytes);
    if (read_u8(&reader) != START)
        return SCAN_NOISE;
    struct jbd_frame frame = read_frame(&reader, addressed);
    uint16_t sent_checksum = read_u16(&reader);
    uint8_t end = read_u8(&reader);
    if (reader.overrun)
        return SCAN_SHORT;
    *size = bytes.size - reader_left(&reader);
    return end == END && sent_checksum == checksum(&frame) ? SCAN_FRAME : SCAN_DAMAGED;
}

enum scan_result jbd_scan_plain(struct bytes bytes, size_t *size)
{
    return scan(bytes, false, size);
}

enum scan_result jbd_scan_addressed(struct bytes bytes, size_t *size)
{
    return scan(bytes, true, size);
}

enum scan_result jbd_scan_either(struct bytes bytes, size_t *size)
{
    enum scan_result plain = jbd_scan_plain(bytes, size);
    if (plain == SCAN_FRAME)
        return plain;
    enum scan_result addressed = jbd_scan_addressed(bytes, size);
    return addressed == SCAN_DAMAGED ? plain : addressed;
}

struct jbd_frame jbd_frame_parse(struct bytes bytes, bool addressed)
{
    struct reader reader = reader_of(bytes);
    read_u8(&reader);
    return read_frame(&reader, addressed);
}

void jbd_frame_write(struct writer *writer, const struct jbd_frame *frame)
{
    write_u8(writer, START);
    if (frame->address != ADDRESS_NONE)
        write_u8(writer, frame->address);
    write_u8(writer, frame->first);
    write_u8(writer, frame->second);
    write_u8(writer, (int64_t)frame->data.size);
    write_bytes(writer, frame->data);
    write_u16(writer, checksum(frame));
    write_u8(writer, END);
}

bool jbd_is_operation(uint8_t byte)
{
    return byte == JBD_READ || byte == JBD_WRITE;
}

bool jbd_is_request(struct bytes frame)
{
    size_t size = 0;
    bool addressed = jbd_scan_plain(frame, &size) != SCAN_FRAME;
    struct jbd_frame parsed = jbd_frame_parse(frame, addressed);
    if (addressed || !jbd_is_operation(parsed.first))
        return jbd_is_operation(parsed.first);

    /* Replies of 2017 begin as requests do. Register 0 is read without data, and written with it. */
    if (parsed.second == JBD_DONE)
        return (parsed.first == JBD_READ) == (parsed.data.size == 0);
    return parsed.second < JBD_UNKNOWN_REGISTER || parsed.second > JBD_WRONG_PASSWORD;
}
