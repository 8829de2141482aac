#include "lib/link/can_frame.h"

#include "lib/base/text.h"

#include <stdio.h>
#include <string.h>

struct can_frame can_frame_of(canid_t id, struct bytes data)
{
    struct can_frame frame = {.can_id = id};
    struct writer writer = writer_of(frame.data, sizeof frame.data);
    write_bytes(&writer, bytes_slice(data, 0, sizeof frame.data));
    frame.can_dlc = (uint8_t)writer.size;
    return frame;
}

struct bytes can_frame_data(const struct can_frame *frame)
{
    return (struct bytes){frame->data, frame->can_id & CAN_RTR_FLAG ? 0 : MIN(frame->can_dlc, CAN_MAX_DLEN)};
}

bool can_frame_equal(const struct can_frame *a, const struct can_frame *b)
{
    return a->can_id == b->can_id && a->can_dlc == b->can_dlc &&
           bytes_equal(can_frame_data(a), can_frame_data(b));
}

const char *can_frame_format(const struct can_frame *frame, char text[CAN_TEXT_SIZE])
{
    snprintf(text, CAN_TEXT_SIZE, frame->can_id & CAN_EFF_FLAG ? "%08X#" : "%03X#",
             frame->can_id & CAN_EFF_MASK);
    if (frame->can_id & CAN_RTR_FLAG)
        text_append(text, CAN_TEXT_SIZE, "R%.0d", frame->can_dlc);
    struct bytes data = can_frame_data(frame);
    for (size_t i = 0; i < data.size; i++)
        text_append(text, CAN_TEXT_SIZE, "%02X", data.data[i]);
    return text;
}

bool can_frame_parse(const char *text, struct can_frame *frame)
{
    *frame = (struct can_frame){0};
    size_t digits = 0;
    for (; hex_digit(text[digits]) >= 0; digits++)
        frame->can_id = frame->can_id << 4 | (canid_t)hex_digit(text[digits]);
    if (text[digits] != '#' || (digits != 3 && digits != 8) ||
        frame->can_id > (digits == 3 ? CAN_SFF_MASK : CAN_EFF_MASK))
        return false;
    if (digits == 8)
        frame->can_id |= CAN_EFF_FLAG;

    const char *data = text + digits + 1;
    if (data[0] == 'R' || data[0] == 'r') {
        frame->can_id |= CAN_RTR_FLAG;
        frame->can_dlc = data[1] ? (uint8_t)hex_digit(data[1]) : 0;
        return strlen(data) <= 2 && frame->can_dlc <= CAN_MAX_DLEN;
    }
    struct writer writer = writer_of(frame->data, sizeof frame->data);
    bool good = hex_parse(data, &writer);
    frame->can_dlc = (uint8_t)writer.size;
    return good;
}
