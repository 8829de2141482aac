/* The parameters and switches of a UP16S rack board. */
#pragma once

#include "lib/driver/driver.h"

extern const struct param_ops jbd_up_params;
bool jbd_up_set_switch(struct device *device, const struct sample *now, enum pack_switch which, bool on,
                       struct error *error);
