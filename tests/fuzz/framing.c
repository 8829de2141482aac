#include "tests/fuzz/framing.h"

#include "protocols/ascii/frame.h"
#include "protocols/daly/frame.h"
#include "protocols/jbd/can_frame.h"
#include "protocols/jbd/frame.h"
#include "protocols/jbd/up_frame.h"
#include "protocols/map/rtu.h"
#include "protocols/upgrade/seplos_frame.h"

#include <string.h>

static struct bytes all_but(struct bytes bytes, size_t head, size_t tail)
{
    return bytes_slice(bytes, head, bytes.size - MIN(bytes.size, head + tail));
}

static void seal_nothing(UNUSED const struct device *device, struct bytes content, struct writer *frame)
{
    write_bytes(frame, content);
}

static bool sends_nothing(UNUSED const struct device *device, UNUSED struct bytes request)
{
    return false;
}

static void seal_jbd(const struct device *device, struct bytes content, struct writer *frame)
{
    bool addressed = device->address != ADDRESS_NONE;
    struct jbd_frame parsed = jbd_frame_parse(content, addressed);
    parsed.data = bytes_slice(all_but(content, addressed ? 5 : 4, 3), 0, JBD_DATA_MAX);
    jbd_frame_write(frame, &parsed);
}

static bool jbd_reads(const struct device *device, struct bytes request)
{
    return jbd_frame_parse(request, device->address != ADDRESS_NONE).first == JBD_READ;
}

static void seal_jbd_up(UNUSED const struct device *device, struct bytes content, struct writer *frame)
{
    struct jbd_up_frame parsed = jbd_up_frame_parse(content);
    parsed.payload = all_but(content, 8, 2);
    jbd_up_frame_write(frame, &parsed);
}

static bool jbd_up_reads(UNUSED const struct device *device, struct bytes request)
{
    uint8_t function = jbd_up_frame_parse(request).function;
    return function == JBD_UP_READ || function == JBD_UP_OWN_STATUS;
}

static void seal_jbd_can(UNUSED const struct device *device, struct bytes content, struct writer *frame)
{
    write_bytes(frame, all_but(content, 0, 2));
    write_u16(frame, crc16_modbus(all_but(content, 0, 2)));
}

static bool jbd_can_reads(UNUSED const struct device *device, struct bytes request)
{
    const struct can_frame *frame = (const void *)request.data;
    canid_t id = frame->can_id & ~CAN_RTR_FLAG;
    return id >= JBD_CAN_POWER && id < JBD_CAN_END && (frame->can_id & CAN_RTR_FLAG || frame->len <= 1);
}

/* The content is the bytes that the characters spell. Seplos's boot loader shares the line. */
static void seal_ascii(UNUSED const struct device *device, struct bytes content, struct writer *frame)
{
    struct reader reader = reader_of(content);
    if (content.size > 0 && content.data[0] == ':') {
        struct seplos_frame parsed = seplos_frame_parse(content);
        parsed.data = all_but(content, 11, 6);
        seplos_frame_write(frame, &parsed);
        return;
    }
    struct ascii_header header = {0};
    header.version = read_u8(&reader);
    header.address = read_u8(&reader);
    header.device_type = read_u8(&reader);
    header.code = read_u8(&reader);
    ascii_write(frame, header, bytes_slice(content, 4, ASCII_INFO_MAX));
}

static void open_ascii(struct bytes frame, struct writer *content)
{
    struct ascii_frame parsed;
    if (!ascii_parse(frame, &parsed)) {
        write_bytes(content, frame);
        return;
    }
    write_u8(content, parsed.header.version);
    write_u8(content, parsed.header.address);
    write_u8(content, parsed.header.device_type);
    write_u8(content, parsed.header.code);
    write_bytes(content, ascii_info(&parsed));
}

static bool ascii_reads(const struct device *device, struct bytes request)
{
    static const char *const own_reads[][2] = {{"pace", "\x90\xA6\xC1\xC2"}, {"pylontech", "\x92\x93\x96"}};
    struct ascii_frame parsed;
    if (!ascii_parse(request, &parsed))
        return false;
    uint8_t code = parsed.header.code;
    for (size_t i = 0; i < COUNT_OF(own_reads); i++)
        if (strcmp(device->driver->name, own_reads[i][0]) == 0 && code && strchr(own_reads[i][1], code))
            return true;
    return code == ASCII_ANALOG || code == ASCII_STATUS || code == ASCII_PROTOCOL_VERSION ||
           code == ASCII_MAKER;
}

static void seal_daly(UNUSED const struct device *device, struct bytes content, struct writer *frame)
{
    for (size_t offset = 0; offset < content.size; offset += DALY_FRAME_SIZE) {
        struct bytes summed = bytes_slice(content, offset, DALY_FRAME_SIZE - 1);
        write_bytes(frame, summed);
        write_u8(frame, bytes_sum(summed));
    }
}

static bool daly_reads(const struct device *device, struct bytes request)
{
    uint8_t command = device->driver->can
                          ? (uint8_t)(((const struct can_frame *)(const void *)request.data)->can_id >> 16)
                          : daly_frame_parse(request).command;
    return command >= DALY_RATING && command <= DALY_FLAGS;
}

static void seal_modbus(UNUSED const struct device *device, struct bytes content, struct writer *frame)
{
    write_bytes(frame, all_but(content, 0, 2));
    write_u16le(frame, crc16_modbus(all_but(content, 0, 2)));
}

static bool modbus_reads(const struct device *device, struct bytes request)
{
    struct reader reader =
        reader_of(bytes_slice(request, device->channel->link->settings.modbus_tcp ? 7 : 1, 1));
    uint8_t function = read_u8(&reader);
    return function >= 1 && function <= 4;
}

const struct framing *framing_of(const struct driver *driver)
{
    static const struct framing modbus = {seal_modbus, NULL, modbus_reads};
    static const struct framing bare = {seal_nothing, NULL, sends_nothing};
    static const struct {
        const char *protocol;
        struct framing framing;
    } framings[] = {
        {"jbd", {seal_jbd, NULL, jbd_reads}},
        {"jbd-up", {seal_jbd_up, NULL, jbd_up_reads}},
        {"jbd-can", {seal_jbd_can, NULL, jbd_can_reads}},
        {"pace", {seal_ascii, open_ascii, ascii_reads}},
        {"pylontech", {seal_ascii, open_ascii, ascii_reads}},
        {"seplos", {seal_ascii, open_ascii, ascii_reads}},
        {"daly", {seal_daly, NULL, daly_reads}},
        {"daly-can", {seal_nothing, NULL, daly_reads}},
    };
    if (driver->scan_traffic == rtu_scan)
        return &modbus;
    for (size_t i = 0; i < COUNT_OF(framings); i++)
        if (strcmp(framings[i].protocol, driver->name) == 0)
            return &framings[i].framing;
    return &bare;
}
