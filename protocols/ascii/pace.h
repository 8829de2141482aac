/* PACE rack boards, protocol version 25. */
#pragma once

#include "protocols/ascii/dialect.h"

extern const struct driver pace_driver;

enum pace_command {
    PACE_PACK_COUNT = 0x90,
    PACE_VERSION = 0xC1,
    PACE_SERIAL = 0xC2,
};

#define PACE_TEXT_SIZE 20

/* After the probes, a status record has three levels and then the bytes that these offsets count. */
#define PACE_STATUS_LEVELS 3
#define PACE_STATUS_SIZE 9
#define PACE_STATUS_STATE 2
#define PACE_STATUS_BALANCING 5

#define PACE_CHARGE_ON 0x02
#define PACE_DISCHARGE_ON 0x04

extern const struct ascii_probes pace_probes;
extern const struct ascii_flags pace_flags[];
