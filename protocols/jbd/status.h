/* What registers 0x03 and 0x04 mean. The CAN protocol uses the same units and bits. */
#pragma once

#include "lib/base/bytes.h"
#include "lib/model/sample.h"

/* 0 °C, in the 0.1 K of the probes. */
#define JBD_ZERO_CELSIUS 2731
/* Currents and capacities count 10 mA and 10 mAh, or ten times that on a board set to coarse units. */
#define JBD_FINE_STEP 10
#define JBD_COARSE_STEP 100
/* The humidity of a board that marks coarse units in the tail. */
#define JBD_HUMIDITY_COARSE 0x88

enum jbd_switch_bits {
    JBD_CHARGE_ON = 1 << 0,
    JBD_DISCHARGE_ON = 1 << 1,
    JBD_LIMITER_ON = 1 << 2, /* not on CAN */
    JBD_COARSE_UNITS = 1 << 7,
};

#define JBD_FLAG_COUNT 16

/* The condition of each bit. */
struct jbd_flags {
    const char *protections[JBD_FLAG_COUNT];
    const char *warnings[JBD_FLAG_COUNT];
};

extern const struct jbd_flags jbd_plain_flags;
extern const struct jbd_flags jbd_addressed_flags;

/* What register 0x03 holds beside the sample. */
struct jbd_board {
    uint8_t firmware;
    uint8_t cell_count;
    bool has_tail;
    bool coarse;
};

/* False if the data ends before its last probe; the sample is then of no use. */
MUST_CHECK bool jbd_decode_status(struct bytes data, bool addressed, struct sample *sample,
                                  struct jbd_board *board);
/* Cells that the board counts but does not list are unknown. So are all, if the data is no list of cells. */
void jbd_decode_cells(struct bytes data, size_t cell_count, struct sample *sample);

int32_t jbd_read_temperature_mc(struct reader *reader);
/* Both words. */
void jbd_read_balancing(struct reader *reader, struct sample *sample);
void jbd_decode_switches(unsigned bits, struct sample *sample);
void jbd_format_firmware(uint8_t firmware, struct identity *identity);
