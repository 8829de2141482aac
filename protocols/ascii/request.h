/* One request and its reply, for a device of any of the three dialects. */
#pragma once

#include "protocols/ascii/dialect.h"

struct ascii_request {
    uint8_t command;
    struct bytes info;
    /*
     * Whether INFO has the shape of this command's reply: nothing else tells it from a late reply to another.
     * Not for ASCII_ANALOG and ASCII_STATUS, whose shapes are known.
     */
    bool (*fits)(struct bytes info);
    uint8_t version; /* 0 for the dialect's */
};

/*
 * Sends the request, once, and takes only a reply that is from this pack and fits.
 *
 * Until a poll or probe has confirmed the dialect, it sends only the commands of enum ascii_command, and
 * fails with ERROR_REFUSED for any other. A return code also fails with ERROR_REFUSED, and leaves the frame
 * in `reply`; one that says that the module is absent gives ERROR_NO_ANSWER. Otherwise it fails as
 * channel_exchange() does.
 */
MUST_CHECK bool ascii_request(struct device *device, const struct ascii_request *request,
                              struct ascii_frame *reply, struct error *error);

/* The same for a read, which is sent again if it or its reply is lost. */
MUST_CHECK bool ascii_read(struct device *device, const struct ascii_request *request,
                           struct ascii_frame *reply, struct error *error);
/*
 * A read whose reply has to carry the device's own address, whatever the user accepts for polls. Fails with
 * ERROR_REFUSED if another board answers.
 */
MUST_CHECK bool ascii_prove_address(struct device *device, const struct ascii_request *request,
                                    struct ascii_frame *reply, struct error *error);

/* Whether INFO is `least` to `most` bytes, and no record: the start of a `fits`. */
bool ascii_fits_size(struct bytes info, size_t least, size_t most);
/* The `fits` of ASCII_MAKER. */
bool ascii_fits_maker(struct bytes info);
/* The `fits` of a plain acknowledgement. */
bool ascii_fits_nothing(struct bytes info);
