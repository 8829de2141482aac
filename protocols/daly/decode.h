/* What the data of Daly's replies means. It is the same on both lines. */
#pragma once

#include "lib/base/bytes.h"
#include "lib/model/sample.h"

#define DALY_CELLS_MAX 48
#define DALY_PROBES_MAX 16
/* Pack voltage, current and SOC count tenths. */
#define DALY_STEP 100
#define DALY_ZERO_CURRENT 30000
#define DALY_ZERO_CELSIUS 40

enum daly_direction {
    DALY_IDLE,
    DALY_CHARGING,
    DALY_DISCHARGING,
};

struct daly_counts {
    size_t cells, probes;
};

/* Returns the current in mA as the board signs it, which is either way round. */
int64_t daly_decode_power(struct bytes data, struct sample *sample);
enum daly_direction daly_decode_state(struct bytes data, struct sample *sample);
/* False, and nothing is set, if no board can have such counts. */
MUST_CHECK bool daly_decode_counts(struct bytes data, struct daly_counts *counts, struct sample *sample);
void daly_decode_balancing(struct bytes data, size_t cell_count, struct sample *sample);
/* In mAh. */
int64_t daly_decode_capacity(struct bytes data);

typedef void daly_decode_fn(struct bytes data, struct sample *sample);
daly_decode_fn daly_decode_cells, daly_decode_probes, daly_decode_cell_extremes, daly_decode_probe_extremes,
    daly_decode_flags;

/* The conditions of one byte of the flags, bit 0 first. */
struct daly_flag_byte {
    const char *warnings[8];
    const char *protections[8];
};

#define DALY_FLAG_BYTES 7
extern const struct daly_flag_byte daly_flags[DALY_FLAG_BYTES];
