#include "protocols/daly/frame.h"

#include "lib/link/can_frame.h"

#define START 0xA5
#define CAN_PREFIX (CAN_EFF_FLAG | 0x18000000U)
#define CAN_PREFIX_MASK 0xFF000000U

enum scan_result daly_scan(struct bytes bytes, size_t *size)
{
    struct reader reader = reader_of(bytes);
    if (read_u8(&reader) != START)
        return SCAN_NOISE;
    read_bytes(&reader, 2);
    if (read_u8(&reader) != DALY_DATA_SIZE)
        return reader.overrun ? SCAN_SHORT : SCAN_NOISE;
    read_bytes(&reader, DALY_DATA_SIZE);
    uint8_t sum = read_u8(&reader);
    if (reader.overrun)
        return SCAN_SHORT;
    *size = DALY_FRAME_SIZE;
    return sum == (uint8_t)bytes_sum(bytes_slice(bytes, 0, DALY_FRAME_SIZE - 1)) ? SCAN_FRAME : SCAN_DAMAGED;
}

struct daly_frame daly_frame_parse(struct bytes frame)
{
    struct reader reader = reader_of(frame);
    struct daly_frame parsed;
    read_u8(&reader);
    parsed.sender = read_u8(&reader);
    parsed.command = read_u8(&reader);
    parsed.data = read_bytes(&reader, read_u8(&reader));
    return parsed;
}

bool daly_is_request(struct bytes frame)
{
    return daly_frame_parse(frame).sender >= DALY_HOST;
}

void daly_frame_write(struct writer *writer, const struct daly_frame *frame)
{
    size_t start = writer->size;
    write_u8(writer, START);
    write_u8(writer, frame->sender);
    write_u8(writer, frame->command);
    write_u8(writer, DALY_DATA_SIZE);
    write_bytes(writer, frame->data);
    write_u8(writer, bytes_sum(bytes_slice(writer_bytes(writer), start, DALY_FRAME_SIZE - 1)));
}

uint8_t daly_host_for(int board)
{
    return (uint8_t)(DALY_HOST + board - 1);
}

struct can_frame daly_can_frame(uint8_t receiver, const struct daly_frame *frame)
{
    return can_frame_of(CAN_PREFIX | (canid_t)frame->command << 16 | (canid_t)receiver << 8 | frame->sender,
                        frame->data);
}

bool daly_can_parse(const struct can_frame *can, int receiver, struct daly_frame *frame)
{
    *frame = (struct daly_frame){(uint8_t)can->can_id, (uint8_t)(can->can_id >> 16), can_frame_data(can)};
    return (can->can_id & CAN_PREFIX_MASK) == CAN_PREFIX && (uint8_t)(can->can_id >> 8) == receiver &&
           frame->data.size == DALY_DATA_SIZE;
}

bool daly_is_list(uint8_t command)
{
    return command == DALY_CELLS || command == DALY_PROBES || command == DALY_HARDWARE_NAME ||
           command == DALY_BATTERY_CODE;
}

size_t daly_part_size(uint8_t command)
{
    return command == DALY_CELLS ? DALY_PART_SIZE - 1 : DALY_PART_SIZE;
}

size_t daly_part_count(uint8_t command, size_t size)
{
    return howmany(size, daly_part_size(command));
}
