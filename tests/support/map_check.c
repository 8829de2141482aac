#include "tests/support/map_check.h"

#include "lib/base/text.h"
#include "protocols/map/map.h"

#include <stdlib.h>

static const struct driver *load(const char *path)
{
    struct error error;
    const struct driver *driver = map_driver_load(path, &error);
    assert_ok(driver, error);
    return driver;
}

const struct driver *shipped_map(const char *name)
{
    char *path = xasprintf("config/maps/%s.yaml", name);
    const struct driver *driver = load(path);
    free(path);
    return driver;
}

const struct driver *written_map(const char *yaml)
{
    return load(scratch_file("board.yaml", chars(yaml)));
}

struct rig *rig_with_pack(const struct driver *driver, int address)
{
    struct rig *rig = rig_new(driver, address);
    rig_add_pack(rig, map_sim_board(driver), address);
    return rig;
}

static struct writer new_frame(void)
{
    static uint8_t buffers[16][300];
    static size_t next;
    return writer_of(buffers[next++ % COUNT_OF(buffers)], sizeof buffers[0]);
}

static struct bytes sealed(struct writer *frame)
{
    write_u16le(frame, crc16_modbus(writer_bytes(frame)));
    return writer_bytes(frame);
}

struct bytes with_crc(const char *text)
{
    struct writer frame = new_frame();
    write_bytes(&frame, hex(text));
    return sealed(&frame);
}

struct bytes read_request(int unit, int function, unsigned start, size_t count)
{
    struct writer frame = new_frame();
    write_u8(&frame, unit);
    write_u8(&frame, function);
    write_u16(&frame, start);
    write_u16(&frame, (int64_t)count);
    return sealed(&frame);
}

struct bytes registers_reply(int unit, int function, const uint16_t *registers, size_t count)
{
    struct writer frame = new_frame();
    write_u8(&frame, unit);
    write_u8(&frame, function);
    write_u8(&frame, 2 * (int64_t)count);
    for (size_t i = 0; i < count; i++)
        write_u16(&frame, registers[i]);
    return sealed(&frame);
}

struct sample poll_sample(struct rig *rig)
{
    struct sample sample;
    struct error error;
    assert_ok(device_poll(&rig->device, &sample, &error), error);
    return sample;
}

void assert_poll_fails(struct rig *rig, enum error_kind kind, const char *part)
{
    struct sample sample;
    struct error error;
    assert_false(device_poll(&rig->device, &sample, &error));
    assert_contains(error.message, part);
    assert_int_equal(error.kind, kind);
    assert_int_equal(sample.known, 0);
}

void assert_series(const struct sample *sample, enum field_id id, const char *expected)
{
    const struct series *series = sample_series(sample, id);
    char text[512] = "";
    for (size_t i = 0; series && i < series->count; i++) {
        if (series->at[i] == ELEMENT_UNKNOWN)
            text_append(text, sizeof text, "%s?", i ? " " : "");
        else
            text_append(text, sizeof text, "%s%d", i ? " " : "", series->at[i]);
    }
    assert_string_equal(series ? text : "unknown", expected);
}

void assert_names(const struct sample *sample, enum field_id id, const char *expected)
{
    const struct conditions *set = sample_conditions(sample, id);
    char text[1024] = "";
    for (size_t i = 0; set && i < set->count; i++)
        text_append(text, sizeof text, "%s%s", i ? " " : "", set->names[i]);
    assert_string_equal(set ? text : "unknown", expected);
}
