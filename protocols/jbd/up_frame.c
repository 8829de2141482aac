#include "protocols/jbd/up_frame.h"

static bool is_function(uint8_t byte)
{
    return byte == JBD_UP_READ || byte == JBD_UP_WRITE || byte == JBD_UP_OWN_STATUS;
}

/* Returns N. */
static size_t read_header(struct reader *reader, struct jbd_up_frame *frame)
{
    frame->address = read_u8(reader);
    frame->function = read_u8(reader);
    frame->block.start = read_u16(reader);
    frame->block.end = read_u16(reader);
    return read_u16(reader);
}

/* There is no start byte, so the header has to make sense before its length is believed. */
enum scan_result jbd_up_scan(struct bytes bytes, size_t *size)
{
    struct reader reader = reader_of(bytes);
    struct jbd_up_frame frame;
    size_t payload_size = read_header(&reader, &frame);
    if (bytes.size >= 2 && !is_function(frame.function))
        return SCAN_NOISE;
    if (reader.overrun)
        return SCAN_SHORT;
    if (frame.block.end < frame.block.start || payload_size > JBD_UP_PAYLOAD_MAX)
        return SCAN_NOISE;

    read_bytes(&reader, payload_size);
    struct bytes covered = bytes_slice(bytes, 0, bytes.size - reader_left(&reader));
    uint16_t crc = read_u16le(&reader);
    if (reader.overrun)
        return SCAN_SHORT;
    *size = bytes.size - reader_left(&reader);
    return crc == crc16_modbus(covered) ? SCAN_FRAME : SCAN_DAMAGED;
}

struct jbd_up_frame jbd_up_frame_parse(struct bytes bytes)
{
    struct reader reader = reader_of(bytes);
    struct jbd_up_frame frame;
    size_t payload_size = read_header(&reader, &frame);
    frame.payload = read_bytes(&reader, payload_size);
    return frame;
}

void jbd_up_frame_write(struct writer *writer, const struct jbd_up_frame *frame)
{
    size_t start = writer->size;
    write_u8(writer, frame->address);
    write_u8(writer, frame->function);
    write_u16(writer, frame->block.start);
    write_u16(writer, frame->block.end);
    write_u16(writer, (int64_t)frame->payload.size);
    write_bytes(writer, frame->payload);
    write_u16le(writer, crc16_modbus(bytes_slice(writer_bytes(writer), start, writer->size - start)));
}

/* The payload travels to the board in a write, and from it otherwise. */
bool jbd_up_is_request(struct bytes frame)
{
    struct jbd_up_frame parsed = jbd_up_frame_parse(frame);
    return (parsed.function == JBD_UP_WRITE) == (parsed.payload.size > 0);
}

bool jbd_up_block_equal(struct jbd_up_block a, struct jbd_up_block b)
{
    return a.start == b.start && a.end == b.end;
}
