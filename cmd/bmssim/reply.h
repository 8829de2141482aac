/* Makes a bus's replies and broadcasts, with its faults, and puts them on its wire. */
#pragma once

#include "cmd/bmssim/bus.h"

/* `request` has just arrived, and is a whole frame to at least one of the packs, or to the recording. */
void reply_to_request(struct bus *bus, struct bytes request);
/* Returns what the client has just sent, if the adapter has that fault. */
void reply_with_echo(struct bus *bus, struct bytes sent);
/* Sends the broadcasts that are due. Returns when the next is, or INT64_MAX if the bus has none. */
int64_t reply_with_broadcasts(struct bus *bus, int64_t now_us);
