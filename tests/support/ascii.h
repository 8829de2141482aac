/* Frames of the ASCII family, built from the layouts and without the simulated boards. */
#pragma once

#include "protocols/ascii/pace.h"
#include "protocols/ascii/pylontech.h"
#include "protocols/ascii/seplos.h"
#include "protocols/ascii/sim_ascii.h"
#include "tests/support/poll_check.h"

/* Four cells that add up to 13.206 V, and probes from 25.1 °C up (25.0 °C where 0 °C is 2731). */
#define CELLS "04 0CE4 0CE5 0CE6 0CE7 "
#define FIVE_PROBES "05 0BA5 0BAF 0BB9 0BC3 0BCD "
#define SIX_PROBES "06 0BA5 0BAF 0BB9 0BC3 0BCD 0BD7 "
#define LEVELS "04 00000000 06 000000000000 "

/* Each is -2 A, 13.2 V, 25 of 50 Ah and 7 cycles. */
#define PACE_ANALOG CELLS SIX_PROBES "FF38 3396 09C4 03 1388 0007 1388 "
#define PYLONTECH_ANALOG CELLS FIVE_PROBES "FFEC 3396 61A8 02 C350 0007 "
#define SEPLOS_ANALOG CELLS SIX_PROBES "FF38 0529 09C4 0A 1388 01F4 1388 0007 03E8 0500 0001 0002 0003 0004 "

/* Each has both switches on, and no condition. */
#define PACE_STATUS LEVELS "000000 00 00 06 00 00 0000 00 00 "
#define PYLONTECH_STATUS LEVELS "000000 00 06 00 0000 "
#define SEPLOS_STATUS LEVELS "0000 14 000000000000 03 0000 10 0000 00 00 000000000000 "

/* `info` is hexadecimal. The frame lasts for the next 15 calls. */
struct bytes frame_of(int version, int address, int code, const char *info);

/* Answers the device's request for its analog values or status with a record. */
void script_record(struct rig *rig, int command, const char *record);
/* A rig whose board has these records. NULL is silence. */
struct rig *rig_with_records(const struct driver *driver, int address, const char *analog,
                             const char *status);

/* The sample of a board with these records. */
struct sample sample_of(const struct driver *driver, const char *analog, const char *status);
