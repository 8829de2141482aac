/* What is known of a board's registers or frames. Zeroed, nothing is. */
#pragma once

#include "protocols/map/layout.h"

struct image {
    uint8_t data[IMAGE_SIZE];
    bool known[IMAGE_SIZE];
    int64_t since_us[BLOCKS_MAX]; /* when the oldest known byte of each block arrived */
};

/* Puts bytes `offset` into a block, as many as fit. */
void image_store(struct image *image, const struct map *map, size_t block, size_t offset, struct bytes bytes,
                 int64_t now_us);
void image_forget(struct image *image, const struct block *block);
/* Forgets the blocks that should have come again by now. */
void image_expire(struct image *image, const struct map *map, int64_t now_us);
/* How many of these bytes are known. */
size_t image_known(const struct image *image, size_t offset, size_t size);

/* False if any byte of it is unknown. */
MUST_CHECK bool image_get(const struct image *image, const struct source *source, int64_t *raw);
/* Keeps the bits around it. */
void image_put(struct image *image, const struct source *source, int64_t raw);

/* The range of raw values. */
int64_t source_least(const struct source *source);
int64_t source_most(const struct source *source);
/* The raw value with the same low bits, so that 0xFFFF and -1 are one value of an s16. */
int64_t source_wrap(const struct source *source, int64_t value);

/* A parameter's value from its raw one, and back. False if the registers cannot hold exactly that value. */
int64_t parameter_value(const struct parameter *parameter, int64_t raw);
MUST_CHECK bool parameter_raw(const struct parameter *parameter, int64_t value, int64_t *raw);

/* The registers that carry one of a command's values. They lie in `scratch`. */
struct bytes command_bytes(const struct command *command, size_t index, struct image *scratch);

/* Fills a zeroed sample. Values that the map rejects are ERROR_BAD_REPLY, and leave it zeroed. */
MUST_CHECK bool image_decode(const struct image *image, const struct map *map, struct sample *sample,
                             struct error *error);
void image_identify(const struct image *image, const struct map *map, struct identity *identity);
