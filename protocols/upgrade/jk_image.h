/*
 * A plain JK application: raw Cortex-M3 code, with no checksum. Its boot loader checks nothing, so we must.
 */
#pragma once

#include "protocols/upgrade/request.h"

/* From the load address to the end of a part with 128 KiB. */
#define JK_IMAGE_MAX 122880
#define JK_VERSION_OFFSET 0x200
#define JK_MODEL_OFFSET 0x250
#define JK_TEXT_SIZE 16

struct jk_image {
    struct bytes code; /* the file, less its trailer */
    char model[JK_TEXT_SIZE + 1];
    char version[JK_TEXT_SIZE + 1];
};

/* Fails with ERROR_INVALID, or ERROR_REFUSED if the trailer says that the image is not valid at `now_ms`. */
MUST_CHECK bool jk_image_parse(const struct upgrade_request *request, int64_t now_ms, struct jk_image *image,
                               struct error *error);

/* Takes "JK_PB2A16S20P" and "JK-PB2A16S20P" for the same. */
bool jk_models_equal(const char *a, const char *b);

/* Whether an image's first word can be its stack pointer. */
bool jk_is_stack_pointer(struct bytes code);
