/* What JK's method shares with its simulated boot loader. */
#pragma once

#include "lib/base/bytes.h"

#define JK_ENTRY_SIZE 11
/* So many EOTs follow the last block, in the same write. */
#define JK_END_SIZE 3

/* The Modbus write that restarts the board in its boot loader. It gets no Modbus reply. */
void jk_write_entry(struct writer *writer, uint8_t address);
