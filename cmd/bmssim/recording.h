/* One case of a capture file. On CAN, a request or a reply is an array of struct can_frame. */
#pragma once

#include "lib/driver/driver.h"

#define RECORDING_SIZE_MAX ((size_t)16 * 1024 * 1024)
#define RECORDING_VERSION 1

struct recorded {
    struct bytes request; /* empty for a broadcast */
    struct bytes reply;   /* empty for silence */
    uint64_t uses;
};

struct recording {
    bool can;
    const struct driver *driver; /* NULL if the protocol is not named, or not one of ours */
    int address;
    size_t count;
    struct recorded *exchanges;
};

/* `id` may be NULL if the file has only one case. */
MUST_CHECK struct recording *recording_load(const char *path, const char *id, struct error *error);
void recording_free(struct recording *recording);

/* Whether `bytes` start with a request, as a scan_fn would say. */
enum scan_result recording_scan(const struct recording *recording, struct bytes bytes, size_t *size);
/* The next of the replies to that request, starting over after the last. False if it has none. */
bool recording_answer(struct recording *recording, struct bytes request, struct writer *reply);
