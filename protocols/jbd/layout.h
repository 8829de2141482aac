/*
 * Where a JBD board keeps its settings. They are numbered here by index, a word each, as register 0xFA
 * counts them. Boards of chip type 0 hold the same in registers.
 */
#pragma once

#include "lib/base/base.h"

enum jbd_index {
    JBD_INDEX_DATE = 5,
    JBD_INDEX_SERIAL = 6,
    JBD_INDEX_SHUNT = 28,
    JBD_INDEX_FUNCTIONS = 29,
    JBD_INDEX_CELL_COUNT = 31,
    JBD_INDEX_SECOND_OVERCURRENT = 40,
    JBD_INDEX_SHORT_CIRCUIT = 41,
    JBD_INDEX_MAKER = 56,
    JBD_INDEX_DEVICE_NAME = 72,
    JBD_INDEX_BARCODE = 88,
    JBD_INDEX_COUNT = 112,
};

/* A length byte, then the characters. */
#define JBD_TEXT_WORDS 16
#define JBD_FUNCTION_COARSE (1U << 12)

enum jbd_part {
    JBD_WHOLE,
    JBD_HIGH_BYTE,
    JBD_LOW_BYTE,
    JBD_TEXT, /* one register holds JBD_TEXT_WORDS indexes */
};

struct jbd_place {
    uint8_t reg;
    enum jbd_part part;
};

/* `index` is below JBD_INDEX_COUNT, so this is never one of the registers that act when they are written. */
struct jbd_place jbd_place_of(unsigned index);

/* The value at that place of a register's word, and the word with another value there. */
uint16_t jbd_part_get(enum jbd_part part, uint16_t word);
uint16_t jbd_part_set(enum jbd_part part, uint16_t word, uint16_t value);
