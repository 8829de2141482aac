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
