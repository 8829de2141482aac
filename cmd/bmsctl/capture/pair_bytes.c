#include "cmd/bmsctl/capture/pairing.h"
#include "cmd/bmsctl/source/protocols.h"

#include <stdlib.h>

/* A stretch of the tape: a valid frame, or the bytes between two pauses. */
struct message {
    size_t start, end;
    bool framed;
};

struct pairing {
    const struct tape *tape;
    const struct driver *framing;
    int64_t pause_us;
    json_t *exchanges;
    struct message request, reply; /* of the exchange that is still open; either may be empty */
};

static size_t size_of(struct message message)
{
    return message.end - message.start;
}

static struct bytes bytes_of(const struct pairing *pairing, struct message message)
{
    return bytes_slice(writer_bytes(&pairing->tape->bytes), message.start, size_of(message));
}

static json_t *hex_of(const struct pairing *pairing, struct message message)
{
    if (size_of(message) == 0)
        return json_null();

    char *text = hex_format(bytes_of(pairing, message));
    json_t *value = json_string(text);
    free(text);
    return value;
}

static void close_exchange(struct pairing *pairing)
{
    /* Unknown bytes that got no answer are as likely a board's own broadcast, which a replay should send. */
    bool unasked = !pairing->request.framed && size_of(pairing->reply) == 0;
    json_t *request = hex_of(pairing, pairing->request), *reply = hex_of(pairing, pairing->reply);

    if (size_of(pairing->request) + size_of(pairing->reply) > 0)
        json_array_append_new(pairing->exchanges, json_pack("{s:o,s:o}", "request", unasked ? reply : request,
                                                            "reply", unasked ? request : reply));
    pairing->request = pairing->reply = (struct message){0};
}

static bool is_request(const struct pairing *pairing, struct message message)
{
    if (message.framed && pairing->framing->is_request)
        return pairing->framing->is_request(bytes_of(pairing, message));
    if (!message.framed && pairing->request.framed)
        return false;
    /* With nothing else to go by: an answer follows its question, and is longer. */
    return size_of(pairing->request) == 0 || size_of(pairing->reply) > 0 ||
           size_of(message) <= size_of(pairing->request);
}

static bool is_in_time(const struct pairing *pairing, struct message message)
{
    return message.start > 0 &&
           tape_time_us(pairing->tape, message.start) - tape_time_us(pairing->tape, message.start - 1) <=
               REPLY_WINDOW_US;
}

static void take(struct pairing *pairing, struct message message)
{
    if (!is_in_time(pairing, message) || size_of(pairing->reply) + size_of(message) > FRAME_MAX)
        close_exchange(pairing);
    if (is_request(pairing, message)) {
        close_exchange(pairing);
        pairing->request = message;
    } else if (size_of(pairing->reply) == 0) {
        pairing->reply = message;
    } else {
        pairing->reply.end = message.end;
    }
}

static void take_unframed(struct pairing *pairing, size_t start, size_t end)
{
    for (size_t at = start + 1; at <= end; at++) {
        if (at == end || at - start == FRAME_MAX ||
            tape_time_us(pairing->tape, at) - tape_time_us(pairing->tape, at - 1) >= pairing->pause_us) {
            take(pairing, (struct message){start, at, false});
            start = at;
        }
    }
}

json_t *pair_bytes(const struct tape *tape, const struct driver *framing, int64_t pause_us)
{
    struct pairing pairing = {
        .tape = tape, .framing = framing, .pause_us = pause_us, .exchanges = json_array()};
    struct bytes rest = writer_bytes(&tape->bytes), frame;
    size_t taken = 0;

    while (protocol_next_frame(framing, &rest, &frame)) {
        size_t end = tape->bytes.size - rest.size;

        take_unframed(&pairing, taken, end - frame.size);
        take(&pairing, (struct message){end - frame.size, end, true});
        taken = end;
    }
    take_unframed(&pairing, taken, tape->bytes.size);
    close_exchange(&pairing);
    return pairing.exchanges;
}
