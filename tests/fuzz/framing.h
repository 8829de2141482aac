/* What the fuzzer must know of each protocol's frames, so that a changed byte gets past the checksum. */
#pragma once

#include "lib/driver/driver.h"

/* In an input, a CAN frame is its identifier, its length and eight bytes. */
#define CAN_RECORD_SIZE 13

struct framing {
    /* Writes `content` as a frame with the right length and checksum. On CAN, both are a frame's data. */
    void (*seal)(const struct device *device, struct bytes content, struct writer *frame);
    /* The reverse. NULL where a frame is its own content. */
    void (*open)(struct bytes frame, struct writer *content);
    /* Whether a request is known to change nothing. On CAN it is a struct can_frame. */
    bool (*only_reads)(const struct device *device, struct bytes request);
};

const struct framing *framing_of(const struct driver *driver);
