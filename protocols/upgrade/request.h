/* The keys of an upgrade's request, checked and decoded. */
#pragma once

#include "lib/base/bytes.h"
#include "lib/base/error.h"
#include "lib/base/json.h"

#define SHA256_TEXT_SIZE 65
/* So that the name and the length fit YMODEM's first block. */
#define UPGRADE_NAME_MAX 100

enum trailer {
    TRAILER_UNSTATED,
    TRAILER_PRESENT,
    TRAILER_ABSENT,
};

/* Its texts are the JSON's. */
struct upgrade_request {
    struct bytes file;
    char sha256[SHA256_TEXT_SIZE]; /* of `file` */
    const char *name;              /* the file's, with no folder */
    const char *version;           /* what the user expects the board to report afterwards, or NULL */
    enum trailer trailer;
    bool recover;
};

/*
 * Failures are ERROR_INVALID, but a file that is not the one of "sha256" is ERROR_REFUSED.
 * Free it either way.
 */
MUST_CHECK bool upgrade_request_parse(const json_t *json, struct upgrade_request *request,
                                      struct error *error);
void upgrade_request_free(struct upgrade_request *request);

/* In lower case. */
void sha256_text(struct bytes bytes, char text[SHA256_TEXT_SIZE]);
