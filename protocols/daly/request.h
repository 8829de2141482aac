/* Asking a Daly board, on whichever of the two lines the device's driver uses. */
#pragma once

#include "lib/driver/driver.h"
#include "protocols/daly/frame.h"

struct daly_request {
    enum daly_command command;
    uint8_t argument; /* the first data byte; the others are zero */
    size_t list_size; /* for a list: its bytes, from 1 to what DALY_PARTS_MAX frames hold */
    bool once;        /* not sent a second time if the reply is lost */
};

/* A frame's data, or a whole list less its frame numbers and unused slots. */
struct daly_reply {
    size_t size;
    uint8_t data[DALY_PARTS_MAX * DALY_PART_SIZE];
};

/* Fails as channel_exchange() does; a list that lacks a frame is ERROR_BAD_REPLY. */
MUST_CHECK bool daly_request(struct device *device, const struct daly_request *request,
                             struct daly_reply *reply, struct error *error);

struct bytes daly_reply_bytes(const struct daly_reply *reply);
