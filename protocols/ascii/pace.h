/* PACE rack boards, protocol version 25. */
#pragma once

#include "protocols/ascii/dialect.h"

extern const struct driver pace_driver;

enum pace_command {
    PACE_PACK_COUNT = 0x90,
    PACE_CHARGE_SWITCH = 0x9A,
    PACE_DISCHARGE_SWITCH = 0x9B,
    PACE_SHUTDOWN = 0x9C,
    PACE_VERSION = 0xC1,
    PACE_SERIAL = 0xC2,
};

#define PACE_TEXT_SIZE 20
#define PACE_ZERO_CELSIUS 2730

/* The INFO of those commands. No other value is known to be safe for a shutdown. */
#define PACE_SWITCH_ON 0x00
#define PACE_SWITCH_OFF 0x01
#define PACE_SHUTDOWN_KEY 0x01

/* After the probes, a status record has three levels and then the bytes that these offsets count. */
#define PACE_STATUS_LEVELS 3
#define PACE_STATUS_SIZE 9
#define PACE_STATUS_STATE 2
#define PACE_STATUS_BALANCING 5

#define PACE_CHARGE_ON 0x02
#define PACE_DISCHARGE_ON 0x04

extern const struct ascii_probes pace_probes;
extern const struct ascii_flags pace_flags[];

extern const struct param_ops pace_params;
bool pace_prove_board(struct device *device, struct error *error);
