/*
 * The frames of the Seplos 2.0 boot loader. They are binary, and carry no pack address:
 *
 *     "::::"  three letters  length  position  data  checksum  four CRs
 */
#pragma once

#include "lib/driver/channel.h"

#define SEPLOS_BLOCK_SIZE 256
#define SEPLOS_FRAME_MAX (SEPLOS_BLOCK_SIZE + 17)
/* A position counts these. */
#define SEPLOS_POSITION_UNIT 16
#define SEPLOS_IMAGE_MAX ((size_t)64 * 1024)

#define SEPLOS_ASK_SIZE "RFL"
#define SEPLOS_SIZE "RFB"
#define SEPLOS_ALLOW_WRITING "WFE"
#define SEPLOS_WRITE_BLOCK "WFD"
#define SEPLOS_START "WFG"
#define SEPLOS_DONE "WFB"
#define SEPLOS_ERROR "RFN"

struct seplos_frame {
    char command[4];
    uint16_t position;
    struct bytes data;
};

/* Nothing is known of SEPLOS_ERROR but its letters, so that frame ends with them. */
scan_fn seplos_frame_scan;
/* Takes a frame from the scan, and borrows its data. */
struct seplos_frame seplos_frame_parse(struct bytes bytes);
/* Returns the plain sum from which the checksum follows. */
uint32_t seplos_frame_write(struct writer *writer, const struct seplos_frame *frame);
bool seplos_frame_is(const struct seplos_frame *frame, const char *command);

/* The application's own command to restart, which it does not answer. */
void seplos_write_reset(struct writer *writer, uint8_t address);
