/* Seplos V2 boards (EMU10xx, EMU11xx), protocol version 20. */
#pragma once

#include "protocols/ascii/dialect.h"

extern const struct driver seplos_driver;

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

extern const struct ascii_probes seplos_probes;
extern const struct ascii_flags seplos_flags[];
