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

struct sample poll_well(struct rig *rig)
{
    struct sample sample;
    struct error error;
    assert_ok(device_poll(&rig->device, &sample, &error), error);
    return sample;
}

struct error poll_badly(struct rig *rig, enum error_kind kind)
{
    struct sample sample;
    struct error error = {0};
    assert_false(device_poll(&rig->device, &sample, &error));
    assert_string_equal(error_kind_name(error.kind), error_kind_name(kind));
    assert_int_equal(sample.known, 0);
    return error;
}

struct sample sample_of(const struct driver *driver, const char *analog, const char *status)
{
    struct rig *rig = rig_with_records(driver, 2, analog, status);
    struct sample sample = poll_well(rig);
    rig_free(rig);
    return sample;
}

void assert_condition_names(const struct conditions *set, const char *names)
{
    char found[1024] = "";
    for (size_t i = 0; i < set->count; i++)
        text_append(found, sizeof found, "%s%s", i > 0 ? " " : "", set->names[i]);
    assert_string_equal(found, names);
}
