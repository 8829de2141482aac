/* For the tests of maps: Modbus frames built without the code under test. */
#pragma once

#include "protocols/map/sim.h"
#include "tests/support/poll_check.h"

const struct driver *shipped_map(const char *name);
const struct driver *written_map(const char *yaml);

/* A rig with the driver's simulated pack, `packs[0]`, at the same address. */
struct rig *rig_with_pack(const struct driver *driver, int address);

/* The bytes of "01 03 ..." and their CRC. Like those below, they last for the next 15 calls. */
struct bytes with_crc(const char *text);
struct bytes read_request(int unit, int function, unsigned start, size_t count);
struct bytes registers_reply(int unit, int function, const uint16_t *registers, size_t count);

/* Has the rig answer that read with the whole array. */
#define serve(rig, function, start, registers)                                                               \
    rig_reply(rig, read_request((rig)->device.address, function, start, COUNT_OF(registers)),                \
              registers_reply((rig)->device.address, function, registers, COUNT_OF(registers)))
