/*
 * JSON in a fifth of the room, without loss. Names that are common take one byte and any other is spelled
 * out, so a new field needs no change here. The format belongs to the database's schema version.
 */
#pragma once

#include "lib/base/bytes.h"
#include "lib/base/json.h"

struct encoded {
    uint8_t *data; /* the owner frees it */
    size_t size;
};

struct encoded encoding_pack(const json_t *value);
/* A new reference, or NULL if the bytes are damaged. */
json_t *encoding_unpack(struct bytes bytes);
