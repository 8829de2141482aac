/*
 * JBD's CAN frames. The host asks for an ID, and the board answers with that ID: up to three words and a CRC.
 */
#pragma once

#include "lib/link/can_frame.h"

enum jbd_can_id {
    JBD_CAN_POWER = 0x100,    /* voltage, current, remaining capacity */
    JBD_CAN_CAPACITY = 0x101, /* full capacity, cycles, SOC */
    JBD_CAN_FLAGS = 0x102,    /* balancing (two words), protections */
    JBD_CAN_SWITCHES = 0x103, /* switches, date made, firmware */
    JBD_CAN_COUNTS = 0x104,   /* a byte each for cells and probes */
    JBD_CAN_PROBES = 0x105,   /* the first of two */
    JBD_CAN_CELLS = 0x107,    /* the first of ten */
    JBD_CAN_MODEL = 0x111,    /* the first of four: text, without a CRC */
    JBD_CAN_END = 0x115,
};

#define JBD_CAN_WORDS 3
#define JBD_CAN_PROBES_MAX 6
#define JBD_CAN_CELLS_MAX 30

/* Firmware answers one of these. The likeliest comes first. */
enum jbd_can_form {
    JBD_CAN_REMOTE,
    JBD_CAN_MARKER, /* one byte, 0x5A */
    JBD_CAN_EMPTY,
    JBD_CAN_FORM_COUNT,
};

struct can_frame jbd_can_request(canid_t id, enum jbd_can_form form);
/* `data` and its CRC. */
struct can_frame jbd_can_reply(canid_t id, struct bytes data);
/* What comes before the CRC, pointing into the frame. False if the CRC is wrong or missing. */
MUST_CHECK bool jbd_can_reply_data(const struct can_frame *frame, struct bytes *data);
