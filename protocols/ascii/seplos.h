/* Seplos V2 boards (EMU10xx, EMU11xx), protocol version 20. */
#pragma once

#include "protocols/ascii/dialect.h"

extern const struct driver seplos_driver;

enum seplos_command {
    SEPLOS_CONTROL = 0x45,
    SEPLOS_PARAMETERS = 0x47,
};

/* SEPLOS_CONTROL takes a zero, a target and an action. The target after this one wipes the history. */
#define SEPLOS_TARGET_POWER 0x04
#define SEPLOS_ACTION_SHUTDOWN 0x00
#define SEPLOS_ACTION_ON 0x10

/* The parameters are an address, three lists that each follow their count, and the name. */
#define SEPLOS_PARAMETER_WORDS 60
#define SEPLOS_PARAMETER_BYTES 27
#define SEPLOS_PARAMETER_MASKS 8
#define SEPLOS_PARAMETERS_SIZE 169

/* The words after P in an analog record. */
#define SEPLOS_ANALOG_ITEMS 10

/* After the probes, a status record has two levels, a count, and then the bytes that these offsets count. */
#define SEPLOS_STATUS_HEAD 3
#define SEPLOS_STATUS_SIZE 20
#define SEPLOS_STATUS_SWITCHES 6
#define SEPLOS_STATUS_BALANCING 7
#define SEPLOS_STATUS_STATE 9
#define SEPLOS_STATUS_BROKEN_WIRES 10

#define SEPLOS_DISCHARGE_ON 0x01
#define SEPLOS_CHARGE_ON 0x02
#define SEPLOS_LIMITER_ON 0x04
/* In the state byte. */
#define SEPLOS_OFF 0x20

extern const struct ascii_probes seplos_probes;
extern const struct ascii_flags seplos_flags[];

extern const struct param_ops seplos_params;
extern const struct shutdown_ops seplos_shutdown;
bool seplos_prove_board(struct device *device, struct error *error);
