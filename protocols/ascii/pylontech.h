/* Pylontech low-voltage modules on RS485, protocol version 20. */
#pragma once

#include "protocols/ascii/dialect.h"

extern const struct driver pylontech_driver;

enum pylontech_command {
    PYLONTECH_PROTECTIONS = 0x47,
    PYLONTECH_STACK_ANALOG = 0x61,
    PYLONTECH_STACK_ALARMS = 0x62,
    PYLONTECH_STACK_LIMITS = 0x63,
    PYLONTECH_LIMITS = 0x92,
    PYLONTECH_SERIAL = 0x93,
    PYLONTECH_TURN_OFF = 0x95,
    PYLONTECH_FIRMWARE = 0x96,
};

/* The low digit of a master's address. The high digit is its group. */
#define PYLONTECH_MASTER 2
#define PYLONTECH_SERIAL_SIZE 16
/* With this P, capacities of 24 bits follow, and those of 16 bits are placeholders. */
#define PYLONTECH_WIDE_ITEMS 4

/* After the probes, a status record has three levels and then the bytes that these offsets count. */
#define PYLONTECH_STATUS_LEVELS 3
#define PYLONTECH_STATUS_SIZE 5
#define PYLONTECH_STATUS_SWITCHES 1
#define PYLONTECH_STATUS_FAILED_CELLS 3

#define PYLONTECH_CHARGE_ON 0x02
#define PYLONTECH_DISCHARGE_ON 0x04

/* In the last byte of the limits. */
#define PYLONTECH_MAY_CHARGE 0x80
#define PYLONTECH_MAY_DISCHARGE 0x40

extern const struct ascii_probes pylontech_probes;
extern const struct ascii_flags pylontech_flags[];
extern const struct ascii_flags pylontech_stack_flags[];

/* The reply to PYLONTECH_PROTECTIONS: a flag and twelve words. */
#define PYLONTECH_PROTECTIONS_SIZE 25

extern const struct param_ops pylontech_params;
extern const struct shutdown_ops pylontech_shutdown;
bool pylontech_prove_board(struct device *device, struct error *error);
/* False for a clone, whose currents and capacities may count in other steps. */
bool pylontech_units_are_known(const struct device *device);
bool pylontech_fits_serial(struct bytes info);
