/* Sorts a tape into the "exchanges" of a capture file. Nothing that was heard is left out. */
#pragma once

#include "cmd/bmsctl/source/tape.h"
#include "lib/base/json.h"
#include "lib/driver/driver.h"

/* No board that we know takes longer to answer. */
#define REPLY_WINDOW_US INT64_C(1500000)

/* `framing` may be NULL. What it does not explain is cut wherever the line paused for `pause_us`. */
json_t *pair_bytes(const struct tape *tape, const struct driver *framing, int64_t pause_us);
json_t *pair_frames(const struct tape *tape);
