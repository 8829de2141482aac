/* One request to a JBD board, in the addressed form if the device has an address. */
#pragma once

#include "protocols/jbd/frame.h"

struct jbd_request {
    enum jbd_operation operation;
    uint8_t reg;
    struct bytes data; /* at most JBD_DATA_MAX */
    /*
     * Optional. Boards of 2017 repeat the operation in place of the register, so only its shape tells their
     * answer from a late one to another request.
     */
    bool (*has_shape)(const struct device *device, struct bytes data);
    uint8_t *result; /* optional: gets the status of a reply, if one comes */
};

/*
 * Sends the request once. `*data` is the reply's, valid until the channel is next used. Fails as
 * channel_exchange() does, or with ERROR_REFUSED and the board's reason.
 */
MUST_CHECK bool jbd_request(struct device *device, const struct jbd_request *request, struct bytes *data,
                            struct error *error);
/* The same for a write of one word. `result` is as in the request. */
MUST_CHECK bool jbd_write_word(struct device *device, uint8_t reg, unsigned word, uint8_t *result,
                               struct error *error);

/* Whether the request or its reply went missing or was damaged, so that the board's answer is not known. */
bool jbd_was_lost(const struct error *error);
