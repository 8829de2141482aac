/*
 * The JBD serial frame. Requests and replies have one shape, and the addressed form adds one byte:
 *
 *   request   DD [address] A5|5A     register  N  data  checksum  77
 *   reply     DD [address] register  status    N  data  checksum  77
 */
#pragma once

#include "lib/driver/driver.h"

#define JBD_DATA_MAX 255
#define JBD_FRAME_MAX (JBD_DATA_MAX + 8)

enum jbd_operation {
    JBD_READ = 0xA5,
    JBD_WRITE = 0x5A,
};

enum jbd_register {
    JBD_REGISTER_CHIP = 0x00,  /* when read */
    JBD_REGISTER_ENTER = 0x00, /* when written: factory mode */
    JBD_REGISTER_LEAVE = 0x01,
    JBD_REGISTER_STATUS = 0x03,
    JBD_REGISTER_CELLS = 0x04,
    JBD_REGISTER_MODEL = 0x05,
    JBD_REGISTER_PASSWORD = 0x06,
    JBD_REGISTER_COMMAND = 0x0A,
    JBD_REGISTER_TRIPS = 0xAA,
    JBD_REGISTER_BOTH_SWITCHES = 0xE1,
    JBD_REGISTER_INDEXED = 0xFA,
    JBD_REGISTER_ONE_SWITCH = 0xFB,
};

/* What is written to those. In both switch registers, a set bit means off. */
enum jbd_word {
    JBD_ENTER_KEY = 0x5678,
    JBD_LEAVE_UNSAVED = 0x0000,
    JBD_LEAVE_SAVED = 0x2828,
    JBD_COMMAND_POWER_DOWN = 0x0600,
    JBD_COMMAND_STORAGE = 0x0800,
    JBD_BOTH_CHARGE_OFF = 0x0001,
    JBD_BOTH_DISCHARGE_OFF = 0x0002,
    JBD_ONE_CHARGE = 0x0100, /* without it, discharge */
    JBD_ONE_OFF = 0x0001,
};

#define JBD_PASSWORD_DIGITS 6

enum jbd_result {
    JBD_DONE = 0x00,
    JBD_UNKNOWN_REGISTER = 0x80,
    JBD_NOT_ALLOWED = 0x81,
    JBD_BAD_CHECKSUM = 0x82,
    JBD_WRONG_PASSWORD = 0x83,
};

struct jbd_frame {
    int address;    /* ADDRESS_NONE in the plain form */
    uint8_t first;  /* a request's operation, a reply's register */
    uint8_t second; /* a request's register, a reply's result */
    struct bytes data;
};

scan_fn jbd_scan_plain;
scan_fn jbd_scan_addressed;
/* For traffic whose form is not known. */
scan_fn jbd_scan_either;

/* Takes apart a frame that the scan of the same form has accepted. `data` points into it. */
struct jbd_frame jbd_frame_parse(struct bytes bytes, bool addressed);
void jbd_frame_write(struct writer *writer, const struct jbd_frame *frame);

bool jbd_is_operation(uint8_t byte);
/* Of a frame in either form. */
bool jbd_is_request(struct bytes frame);
