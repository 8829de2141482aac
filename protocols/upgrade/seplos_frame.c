#include "protocols/upgrade/seplos_frame.h"

#include "lib/base/text.h"
#include "protocols/ascii/frame.h"

#include <string.h>

#define MARK_SIZE 4
#define COMMAND_SIZE 3

static const struct bytes opening = {(const uint8_t *)"::::", MARK_SIZE};
static const struct bytes closing = {(const uint8_t *)"\r\r\r\r", MARK_SIZE};

static struct seplos_frame read_frame(struct reader *reader)
{
    struct seplos_frame frame = {0};
    read_bytes(reader, MARK_SIZE);
    text_from_board(frame.command, sizeof frame.command, read_bytes(reader, COMMAND_SIZE));
    size_t size = read_u16(reader);
    frame.position = read_u16(reader);
    frame.data = read_bytes(reader, size);
    return frame;
}

enum scan_result seplos_frame_scan(struct bytes bytes, size_t *size)
{
    if (!bytes_equal(bytes_slice(bytes, 0, MARK_SIZE), bytes_slice(opening, 0, bytes.size)))
        return SCAN_NOISE;
    struct reader length = reader_of(bytes_slice(bytes, MARK_SIZE + COMMAND_SIZE, 2));
    struct reader reader = reader_of(bytes);
    struct seplos_frame frame = read_frame(&reader);
    if (seplos_frame_is(&frame, SEPLOS_ERROR)) {
        *size = MARK_SIZE + COMMAND_SIZE;
        return SCAN_FRAME;
    }
    if (read_u16(&length) > SEPLOS_BLOCK_SIZE)
        return SCAN_NOISE;

    struct bytes summed = bytes_slice(bytes, MARK_SIZE, bytes.size - reader_left(&reader) - MARK_SIZE);
    uint16_t checksum = read_u16(&reader);
    struct bytes end = read_bytes(&reader, MARK_SIZE);
    if (reader.overrun)
        return SCAN_SHORT;
    *size = bytes.size - reader_left(&reader);
    return (uint16_t)(bytes_sum(summed) + checksum) == 0 && bytes_equal(end, closing) ? SCAN_FRAME
                                                                                      : SCAN_DAMAGED;
}

struct seplos_frame seplos_frame_parse(struct bytes bytes)
{
    struct reader reader = reader_of(bytes);
    return read_frame(&reader);
}

uint32_t seplos_frame_write(struct writer *writer, const struct seplos_frame *frame)
{
    write_bytes(writer, opening);
    size_t start = writer->size;
    write_text(writer, frame->command, COMMAND_SIZE, 0);
    write_u16(writer, (int64_t)frame->data.size);
    write_u16(writer, frame->position);
    write_bytes(writer, frame->data);
    uint32_t sum = bytes_sum(bytes_slice(writer_bytes(writer), start, writer->size));
    write_u16(writer, -(int64_t)sum);
    write_bytes(writer, closing);
    return sum;
}

bool seplos_frame_is(const struct seplos_frame *frame, const char *command)
{
    return strcmp(frame->command, command) == 0;
}

void seplos_write_reset(struct writer *writer, uint8_t address)
{
    static const uint8_t restart[] = {0x01, 0x06, 0x00};
    struct ascii_header header = {
        .version = 0x26, .address = address, .device_type = ASCII_LITHIUM, .code = 0x45};
    ascii_write(writer, header, (struct bytes){restart, sizeof restart});
}
