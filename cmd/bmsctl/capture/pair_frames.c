#include "cmd/bmsctl/capture/pairing.h"
#include "lib/link/can_frame.h"

#include <string.h>

/* Of one reply, or one round of broadcasts. */
#define GROUP_FRAMES_MAX 64

static struct can_frame frame_at(const struct tape *tape, size_t index)
{
    struct can_frame frame;

    memcpy(&frame, tape->bytes.data + index * sizeof frame, sizeof frame);
    return frame;
}

static bool is_blank(const struct can_frame *frame)
{
    return bytes_sum(can_frame_data(frame)) == 0;
}

/*
 * Boards are asked in two ways: by a remote frame, or one of at most a byte, with the identifier of the
 * answer; or with a 29-bit identifier that ends in receiver and sender, which the answer has the other way
 * round.
 */
static bool answers(const struct can_frame *request, const struct can_frame *reply)
{
    canid_t id = request->can_id & ~CAN_RTR_FLAG;
    canid_t swapped = (id & ~0xFFFFU) | (id & 0xFFU) << 8 | (id >> 8 & 0xFFU);

    if (reply->can_id == id)
        return can_frame_data(request).size <= 1 && can_frame_data(reply).size > can_frame_data(request).size;
    return (id & CAN_EFF_FLAG) && reply->can_id == swapped && is_blank(request);
}

/* The index after the frames that answer the one at `first`. */
static size_t end_of_reply(const struct tape *tape, size_t first)
{
    struct can_frame request = frame_at(tape, first);
    size_t end = first + 1;

    for (; end < tape->count && end - first <= GROUP_FRAMES_MAX; end++) {
        struct can_frame frame = frame_at(tape, end);

        if (!answers(&request, &frame) ||
            tape->pieces[end].at_us - tape->pieces[end - 1].at_us > REPLY_WINDOW_US)
            break;
    }
    return end;
}

static bool is_request(const struct tape *tape, size_t index)
{
    return (frame_at(tape, index).can_id & CAN_RTR_FLAG) || end_of_reply(tape, index) > index + 1;
}

/* A round of broadcasts ends where an identifier comes again. */
static size_t end_of_round(const struct tape *tape, size_t first)
{
    size_t end = first + 1;

    for (; end < tape->count && end - first < GROUP_FRAMES_MAX && !is_request(tape, end); end++)
        for (size_t i = first; i < end; i++)
            if (frame_at(tape, i).can_id == frame_at(tape, end).can_id)
                return end;
    return end;
}

static json_t *frames_of(const struct tape *tape, size_t first, size_t end)
{
    json_t *list = first < end ? json_array() : json_null();

    for (size_t i = first; i < end; i++) {
        struct can_frame frame = frame_at(tape, i);
        char text[CAN_TEXT_SIZE];

        json_array_append_new(list, json_string(can_frame_format(&frame, text)));
    }
    return list;
}

json_t *pair_frames(const struct tape *tape)
{
    json_t *exchanges = json_array();

    for (size_t first = 0, end; first < tape->count; first = end) {
        bool asks = is_request(tape, first);
        size_t reply = asks ? first + 1 : first;

        end = asks ? end_of_reply(tape, first) : end_of_round(tape, first);
        json_array_append_new(exchanges, json_pack("{s:o,s:o}", "request", frames_of(tape, first, reply),
                                                   "reply", frames_of(tape, reply, end)));
    }
    return exchanges;
}
