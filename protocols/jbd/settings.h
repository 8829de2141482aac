/* The raw settings of a JBD board, fetched and stored by register or by index. */
#pragma once

#include "lib/driver/driver.h"
#include "protocols/jbd/layout.h"

#define JBD_TRIP_COUNTERS 12

struct jbd_settings {
    uint8_t chip; /* the type of front end. All but 0 go by index */
    bool known[JBD_INDEX_COUNT];
    uint16_t words[JBD_INDEX_COUNT];
    size_t trip_count;
    uint16_t trips[JBD_TRIP_COUNTERS];
};

/* Fills zeroed settings with what this firmware has, and leaves factory mode on every path. */
MUST_CHECK bool jbd_settings_read(struct device *device, struct jbd_settings *settings, struct error *error);

/* In factory mode: sets the bits of `mask` at one index. All else that shares its word is read and kept. */
MUST_CHECK bool jbd_settings_write(struct device *device, bool by_index, unsigned index, uint16_t mask,
                                   uint16_t value, struct error *error);
