#include "protocols/jbd/can_frame.h"

#define CRC_SIZE 2

struct can_frame jbd_can_request(canid_t id, enum jbd_can_form form)
{
    static const uint8_t marker = 0x5A;
    if (form != JBD_CAN_REMOTE)
        return can_frame_of(id, (struct bytes){&marker, form == JBD_CAN_MARKER ? 1 : 0});
    /* The length may matter, so it is that of the reply. */
    return (struct can_frame){.can_id = id | CAN_RTR_FLAG, .len = id == JBD_CAN_COUNTS ? 4 : CAN_MAX_DLEN};
}

/* The CRC is that of Modbus, but its high byte comes first. */
struct can_frame jbd_can_reply(canid_t id, struct bytes data)
{
    uint8_t buffer[CAN_MAX_DLEN];
    struct writer writer = writer_of(buffer, sizeof buffer);
    write_bytes(&writer, data);
    write_u16(&writer, crc16_modbus(data));
    return can_frame_of(id, writer_bytes(&writer));
}

bool jbd_can_reply_data(const struct can_frame *frame, struct bytes *data)
{
    struct reader reader = reader_of(can_frame_data(frame));
    if (reader_left(&reader) <= CRC_SIZE)
        return false;
    *data = read_bytes(&reader, reader_left(&reader) - CRC_SIZE);
    return read_u16(&reader) == crc16_modbus(*data);
}
