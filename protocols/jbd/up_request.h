/* One request to a UP16S rack board. */
#pragma once

#include "protocols/jbd/up_frame.h"

/*
 * Asks for a block, once, waiting `timeout_ms` or, for 0, the device's time-out. `*payload` is valid until
 * the channel is next used. Fails as channel_exchange() does: these boards refuse by silence.
 */
MUST_CHECK bool jbd_up_read(struct device *device, struct jbd_up_block block, int64_t timeout_ms,
                            struct bytes *payload, struct error *error);
/* Writes one word, once. It acts at once: there is nothing to save. */
MUST_CHECK bool jbd_up_write(struct device *device, uint16_t address, uint16_t word, struct error *error);
