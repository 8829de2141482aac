/* One reading of a Daly board. */
#pragma once

#include "lib/driver/driver.h"
#include "protocols/daly/decode.h"

/* The device's `state`. */
struct daly_state {
    struct daly_counts counts; /* no cells until the board has said */
    unsigned contrary_polls;   /* in a row, whose direction went against the polarity that we hold */
    int64_t capacity_mah;      /* 0 until the board has said */
    int64_t capacity_due_us;
    unsigned capacity_misses;
};

MUST_CHECK bool daly_poll(struct device *device, struct sample *sample, struct error *error);
