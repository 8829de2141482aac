/*
 * The frame of the UP16S rack boards, the same in both directions. It has the CRC of Modbus and nothing else:
 *
 *   address  function  start(2)  end(2)  N(2)  payload  CRC(2, low byte first)
 */
#pragma once

#include "lib/driver/driver.h"

/* The longest known block has 208 bytes. */
#define JBD_UP_PAYLOAD_MAX 512
#define JBD_UP_FRAME_MAX (JBD_UP_PAYLOAD_MAX + 10)

enum jbd_up_function {
    JBD_UP_OWN_STATUS = 0x45,
    JBD_UP_READ = 0x78,
    JBD_UP_WRITE = 0x79,
};

/* A reply's payload may be shorter or longer than end - start. */
struct jbd_up_block {
    uint16_t start, end;
};

#define JBD_UP_STATUS ((struct jbd_up_block){0x1000, 0x10A0})
#define JBD_UP_LIMITS ((struct jbd_up_block){0x1800, 0x1900})
#define JBD_UP_SETTINGS ((struct jbd_up_block){0x1C00, 0x1CA0})
#define JBD_UP_PRODUCT ((struct jbd_up_block){0x2810, 0x283C})

/* The word that sets the switches, with the bits of the status. */
#define JBD_UP_SWITCHES 0x2902
/* What the payload of a write starts with. */
#define JBD_UP_WRITE_MARKER 0x114A4244

/* Of the texts in the status and settings blocks, and in the product block. */
#define JBD_UP_CODE_SIZE 30
#define JBD_UP_MODEL_SIZE 16
/* Where the settings hold the serial number. */
#define JBD_UP_SERIAL_OFFSET 16

struct jbd_up_frame {
    int address;
    uint8_t function;
    struct jbd_up_block block;
    struct bytes payload;
};

scan_fn jbd_up_scan;

/* Takes apart a frame that the scan has accepted. `payload` points into it. */
struct jbd_up_frame jbd_up_frame_parse(struct bytes bytes);
void jbd_up_frame_write(struct writer *writer, const struct jbd_up_frame *frame);

bool jbd_up_is_request(struct bytes frame);
bool jbd_up_block_equal(struct jbd_up_block a, struct jbd_up_block b);
