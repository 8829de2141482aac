/*
 * Daly's frames. Every message is a command and 8 bytes of data.
 *
 *   serial:  A5 <sender> <command> 08 <data> <low byte of the sum>
 *   CAN:     18 <command> <receiver> <sender> # <data>
 */
#pragma once

#include "lib/driver/channel.h"

#define DALY_DATA_SIZE 8
#define DALY_FRAME_SIZE 13

/* The boards' numbers lie below the host's. */
#define DALY_HOST 0x40
/* The host in the first edition of the protocol. It names no board. */
#define DALY_OLD_HOST 0x80
#define DALY_OLD_HOST_VARIANT "host-0x80"

/* Command 0 restarts the board, and unknown ones may write limits: send none but these. */
enum daly_command {
    DALY_RATING = 0x50,
    DALY_BATTERY_CODE = 0x57,
    DALY_CELL_LIMITS = 0x59,
    DALY_PACK_LIMITS = 0x5A,
    DALY_HARDWARE_NAME = 0x63,
    DALY_POWER = 0x90,
    DALY_CELL_EXTREMES = 0x91,
    DALY_PROBE_EXTREMES = 0x92,
    DALY_STATE = 0x93,
    DALY_COUNTS = 0x94,
    DALY_CELLS = 0x95,
    DALY_PROBES = 0x96,
    DALY_BALANCING = 0x97,
    DALY_FLAGS = 0x98,
    DALY_SET_DISCHARGE = 0xD9,
    DALY_SET_CHARGE = 0xDA,
};

struct daly_frame {
    uint8_t sender;
    uint8_t command;
    struct bytes data;
};

scan_fn daly_scan;
/* These two take a frame that daly_scan() has found. */
struct daly_frame daly_frame_parse(struct bytes frame);
bool daly_is_request(struct bytes frame);
void daly_frame_write(struct writer *writer, const struct daly_frame *frame);
/* The sender byte of a serial request, which is what selects the board. */
uint8_t daly_host_for(int board);

struct can_frame daly_can_frame(uint8_t receiver, const struct daly_frame *frame);
/* False for all that is not Daly's or not for `receiver`. The data stays in `can`. */
MUST_CHECK bool daly_can_parse(const struct can_frame *can, int receiver, struct daly_frame *frame);

/* A list comes in frames of a number, counted from 1, and these bytes. */
#define DALY_PART_SIZE 7
#define DALY_PARTS_MAX 16
#define DALY_NAME_PARTS 2
#define DALY_CODE_PARTS 5

bool daly_is_list(uint8_t command);
/* How many bytes of each part belong to the list: three cells leave one over. */
size_t daly_part_size(uint8_t command);
/* How many frames carry a list of `size` bytes. */
size_t daly_part_count(uint8_t command, size_t size);
