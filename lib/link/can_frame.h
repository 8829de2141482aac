/* CAN frames, and their text as candump writes it: "351#1402740E", "100#R8", "18900140#00". */
#pragma once

#include "lib/base/bytes.h"

#include <linux/can.h>

#define CAN_TEXT_SIZE 32

/* `id` carries CAN_EFF_FLAG for 29 bits. At most 8 bytes are taken. */
struct can_frame can_frame_of(canid_t id, struct bytes data);
/* Empty for a remote frame. */
struct bytes can_frame_data(const struct can_frame *frame);
bool can_frame_equal(const struct can_frame *a, const struct can_frame *b);

/* Returns `text`. */
const char *can_frame_format(const struct can_frame *frame, char text[CAN_TEXT_SIZE]);
MUST_CHECK bool can_frame_parse(const char *text, struct can_frame *frame);
