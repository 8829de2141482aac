/* What the files of the `jbd` driver take from each other. */
#pragma once

#include "lib/driver/driver.h"
#include "protocols/jbd/status.h"

/* Register 0x03 alone, asked twice if need be. */
MUST_CHECK bool jbd_read_status(struct device *device, struct sample *sample, struct jbd_board *board,
                                struct error *error);

extern const struct param_ops jbd_params;
extern const struct shutdown_ops jbd_shutdown;
bool jbd_prove_board(struct device *device, struct error *error);
bool jbd_set_switch(struct device *device, const struct sample *now, enum pack_switch which, bool on,
                    struct error *error);
