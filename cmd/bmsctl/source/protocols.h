/* The drivers that a command considers when the user has not said what a line speaks. */
#pragma once

#include "cmd/bmsctl/source/port.h"
#include "lib/driver/driver.h"

#define PROTOCOLS_MAX 64

struct protocols {
    size_t count;
    const struct driver *at[PROTOCOLS_MAX];
};

/* Every driver that can run on such a line. */
MUST_CHECK bool protocols_for_line(const struct link_settings *line, struct protocols *protocols,
                                   struct error *error);
/* The one that --protocol or --map names. Leaves `*driver` NULL if neither was given. */
MUST_CHECK bool protocol_chosen(const struct invocation *invocation, const struct link_settings *line,
                                const struct driver **driver, struct error *error);

/* Whether two boards of these protocols at one address would both answer. */
bool protocols_share_addresses(const struct driver *a, const struct driver *b);

/* Takes the next valid request or reply from `*rest`, skipping all else. A NULL driver finds none. */
bool protocol_next_frame(const struct driver *driver, struct bytes *rest, struct bytes *frame);
/* The protocol whose frames explain most of what was heard, or NULL. It stands for its whole family. */
const struct driver *protocols_likeliest(const struct protocols *protocols, struct bytes heard);
