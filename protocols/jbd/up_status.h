/* What the status block of a UP16S rack board means. */
#pragma once

#include "lib/base/bytes.h"
#include "lib/model/sample.h"

/* 0 °C, in steps of 0.1 °C. */
#define JBD_UP_ZERO_CELSIUS 500
/* 0 A, in steps of 10 mA. */
#define JBD_UP_ZERO_CURRENT 300000

/* The other way round from `jbd`. */
enum jbd_up_switch_bits {
    JBD_UP_DISCHARGE_ON = 1 << 0,
    JBD_UP_CHARGE_ON = 1 << 1,
    JBD_UP_LIMITER_ON = 1 << 7,
};

#define JBD_UP_FLAG_COUNT 32

/* The condition of each bit. */
extern const char *const jbd_up_protections[JBD_UP_FLAG_COUNT];
extern const char *const jbd_up_warnings[JBD_UP_FLAG_COUNT];

/* What the block holds beside the sample. */
struct jbd_up_board {
    bool relayed;                           /* it is the master's copy, and the pack answers nothing else */
    uint8_t firmware_major, firmware_minor; /* the major is 0 if it is not known */
};

/* False if the payload ends before its last probe; the sample is then of no use. */
MUST_CHECK bool jbd_up_decode_status(struct bytes payload, struct sample *sample, struct jbd_up_board *board);
