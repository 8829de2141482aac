/* XMODEM's blocks, which JK's boot loader takes too. */
#pragma once

#include "lib/base/bytes.h"

enum control_byte {
    SOH = 0x01, /* starts a short block */
    STX = 0x02, /* starts a long one */
    EOT = 0x04,
    ACK = 0x06,
    NAK = 0x15,
    CAN = 0x18,
    WANT_CRC = 'C',
};

#define BLOCK_SHORT 128
#define BLOCK_LONG 1024
#define BLOCK_FRAME_MAX (BLOCK_LONG + 5)
/* How often a block is sent again after a NAK. */
#define BLOCK_REPEATS 10

struct block_form {
    size_t size; /* BLOCK_SHORT or BLOCK_LONG */
    bool crc;    /* else the sum */
    uint8_t pad;
};

/* Frames as much of `data` as one block holds. Numbers go round from 255 to 0. */
void block_write(struct writer *writer, struct block_form form, size_t number, struct bytes data);

uint16_t crc16_xmodem(struct bytes bytes);
