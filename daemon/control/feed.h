/* Hands each new sample to the clients that have asked for them. */
#pragma once

#include "daemon/request.h"
#include "daemon/service.h"

extern const struct service feed_service;

/*
 * The command "samples": as progress, an empty object, the live samples and then each new one, of the packs
 * that match "pack" or else of all packs and banks. It goes on until it is cancelled or the daemon stops.
 */
void feed_handle_samples(struct request *request);
