#include "tests/support/ascii.h"

#include "lib/base/text.h"

#include <stdlib.h>

struct bytes frame_of(int version, int address, int code, const char *info)
{
    static uint8_t frames[16][FRAME_MAX];
    static size_t next;
    struct writer writer = writer_of(frames[next++ % COUNT_OF(frames)], FRAME_MAX);
    struct ascii_header header = {(uint8_t)version, (uint8_t)address, ASCII_LITHIUM, (uint8_t)code};
    ascii_write(&writer, header, hex(info));
    return writer_bytes(&writer);
}

void script_record(struct rig *rig, int command, const char *record)
{
    int version = ascii_dialect_of(&rig->device)->version, address = rig->device.address;
    char *selector = xasprintf("%02X", address), *info = xasprintf("00 %s %s", selector, record);
    rig_reply(rig, frame_of(version, address, command, selector), frame_of(version, address, 0, info));
    free(selector);
    free(info);
}

struct rig *rig_with_records(const struct driver *driver, int address, const char *analog, const char *status)
{
    struct rig *rig = rig_new(driver, address);
    if (analog)
        script_record(rig, ASCII_ANALOG, analog);
    if (status)
        script_record(rig, ASCII_STATUS, status);
    return rig;
}

struct sample sample_of(const struct driver *driver, const char *analog, const char *status)
{
    struct rig *rig = rig_with_records(driver, 2, analog, status);
    struct sample sample = polled(rig);
    rig_free(rig);
    return sample;
}
