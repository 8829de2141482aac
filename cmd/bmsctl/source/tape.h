/* What arrived on a line, and when. On CAN each piece is one struct can_frame. */
#pragma once

#include "lib/link/link.h"

/* These keep the file that is made of a tape within what bmssim reads. */
#define TAPE_PIECES_MAX 100000
#define TAPE_BYTES_MAX ((size_t)512 * 1024)

struct piece {
    size_t end; /* in the tape's bytes */
    int64_t at_us;
};

struct tape {
    struct writer bytes;
    size_t count;
    struct piece *pieces;
};

void tape_init(struct tape *tape, enum link_kind kind);
void tape_free(struct tape *tape);
bool tape_is_full(const struct tape *tape);

/* Records until the deadline, or until the tape is full. On failure the tape holds what came before. */
MUST_CHECK bool tape_record(struct tape *tape, struct link *link, int64_t deadline_us, struct error *error);
/* When the byte at `offset` arrived. */
int64_t tape_time_us(const struct tape *tape, size_t offset);
