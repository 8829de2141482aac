#include "cmd/bmsctl/source/tape.h"

#include <stdlib.h>

void tape_init(struct tape *tape, enum link_kind kind)
{
    size_t capacity = kind == LINK_CAN ? TAPE_PIECES_MAX * sizeof(struct can_frame) : TAPE_BYTES_MAX;

    *tape = (struct tape){
        .bytes = writer_of(xcalloc(capacity, 1), capacity),
        .pieces = xcalloc(TAPE_PIECES_MAX, sizeof *tape->pieces),
    };
}

void tape_free(struct tape *tape)
{
    free(tape->bytes.data);
    free(tape->pieces);
}

bool tape_is_full(const struct tape *tape)
{
    return tape->count == TAPE_PIECES_MAX || tape->bytes.size == tape->bytes.capacity;
}

/* Returns 1, 0 at the deadline, or -1. */
static int record_piece(struct tape *tape, struct link *link, int64_t deadline_us, struct error *error)
{
    union {
        struct can_frame frame;
        uint8_t data[512];
    } piece;
    size_t room = MIN(sizeof piece.data, tape->bytes.capacity - tape->bytes.size);
    ssize_t result = link->kind == LINK_CAN ? link_read_frame(link, &piece.frame, deadline_us, error)
                                            : link_read(link, piece.data, room, deadline_us, error);

    if (result <= 0)
        return (int)result;
    write_bytes(&tape->bytes,
                (struct bytes){piece.data, link->kind == LINK_CAN ? sizeof piece.frame : (size_t)result});
    tape->pieces[tape->count++] = (struct piece){tape->bytes.size, link_now_us(link)};
    return 1;
}

bool tape_record(struct tape *tape, struct link *link, int64_t deadline_us, struct error *error)
{
    int result = 1;

    while (result > 0 && !tape_is_full(tape) && link_now_us(link) < deadline_us)
        result = record_piece(tape, link, deadline_us, error);
    return result >= 0;
}

int64_t tape_time_us(const struct tape *tape, size_t offset)
{
    size_t low = 0, high = tape->count - 1;

    while (low < high) {
        size_t middle = (low + high) / 2;

        if (tape->pieces[middle].end > offset)
            high = middle;
        else
            low = middle + 1;
    }
    return tape->pieces[low].at_us;
}
