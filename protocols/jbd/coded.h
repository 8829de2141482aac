/* The two limits that the front-end chip holds as codes, which differ with its type. */
#pragma once

#include "protocols/jbd/settings.h"

/* 0 for whatever is not known. */
struct jbd_coded_limit {
    int64_t shunt_mv;
    int64_t delay_ns;
};

struct jbd_coded_limits {
    struct jbd_coded_limit short_circuit, overcurrent;
};

struct jbd_coded_limits jbd_decode_limits(const struct jbd_settings *settings);
