#include "cmd/bmssim/reply.h"

#include "cmd/bmssim/mbap.h"

#include <stdlib.h>
#include <string.h>

/* With the start and stop bits. */
#define BITS_PER_BYTE 10
/* A CAN frame without its data, counting the space after it and the usual share of stuff bits. */
#define CAN_FRAME_BITS 55
#define CAN_EXTENDED_FRAME_BITS 77

/* A capture does not say how long its board took, nor how often it broadcast. */
#define RECORDING_TURNAROUND_MS 10
#define RECORDING_ROUND_US US_PER_S
#define RECORDING_GAP_US (20 * US_PER_MS)

/* One reply or broadcast in the making. */
struct turn {
    struct bus *bus;
    struct pack *pack;    /* NULL for a recording */
    struct bytes heard;   /* the request as the client sent it; empty for a broadcast */
    struct bytes request; /* as the board gets it */
    int64_t start_us;
};

static int64_t bits_us(const struct bus *bus, int64_t bits)
{
    uint32_t client_baud = bus->any_baud ? port_client_baud(bus->port) : 0;
    return bus->instant ? 0 : bits * US_PER_S / (client_baud > 0 ? client_baud : bus->settings.baud);
}

static int64_t wire_us(const struct bus *bus, struct bytes bytes)
{
    if (!bus_is_can(bus))
        return bits_us(bus, (int64_t)bytes.size * BITS_PER_BYTE);
    int64_t bits = 0;
    for (size_t offset = 0; offset < bytes.size; offset += sizeof(struct can_frame)) {
        struct can_frame frame;
        memcpy(&frame, bytes.data + offset, sizeof frame);
        bits += (frame.can_id & CAN_EFF_FLAG ? CAN_EXTENDED_FRAME_BITS : CAN_FRAME_BITS) + 8 * frame.can_dlc;
    }
    return bits_us(bus, bits);
}

/* Sends in pieces of `piece` bytes that each arrive whole, or bit by bit for 0. */
static void transmit(struct bus *bus, struct bytes bytes, int64_t start_us, size_t piece, int64_t pause_us)
{
    size_t stride = piece > 0 ? piece : bytes.size;
    for (size_t offset = 0; offset < bytes.size; offset += stride) {
        struct bytes part = bytes_slice(bytes, offset, stride);
        struct transmission transmission = {part, start_us, wire_us(bus, part), piece > 0};
        wire_send(bus->wire, transmission);
        start_us += transmission.wire_us + pause_us;
    }
}

/* The pack's or else the bus's fault of that kind, if it strikes this time. */
static const struct fault *strike(const struct turn *turn, enum fault_kind kind)
{
    int64_t now_us = timeline_now_us(turn->bus->timeline);
    struct fault *of_bus = &turn->bus->faults.of[kind];
    if (turn->pack && fault_strikes(&turn->pack->faults.of[kind], now_us))
        return &turn->pack->faults.of[kind];
    return fault_strikes(of_bus, now_us) ? of_bus : NULL;
}

static void ask_can_board(const struct turn *turn, int64_t board_us, struct writer *reply)
{
    struct sim_pack *pack = &turn->pack->board;
    struct sim_frames frames = {0};
    if (turn->request.size == 0) {
        pack->board->broadcast(pack, &frames);
    } else if (pack->board->answer_can) {
        struct can_frame request;
        memcpy(&request, turn->request.data, sizeof request);
        pack->board->answer_can(pack, &request, board_us, &frames);
    }
    write_bytes(reply, (struct bytes){(const uint8_t *)frames.at, frames.count * sizeof frames.at[0]});
}

static void ask_board(const struct turn *turn, struct writer *reply)
{
    struct sim_pack *pack = &turn->pack->board;
    int64_t board_us = timeline_board_us(turn->bus->timeline);
    size_t size = 0;
    if (bus_is_can(turn->bus))
        ask_can_board(turn, board_us, reply);
    else if (pack->board->scan_request(turn->request, &size) == SCAN_FRAME && size == turn->request.size)
        pack->board->answer(pack, turn->request, board_us, reply);
}

/* Only a board knows whether a request is meant for it, so a copy of it is asked. */
static bool board_would_answer(const struct turn *turn, struct writer *scratch)
{
    struct sim_pack *pack = &turn->pack->board;
    struct sim_pack original = *pack;
    size_t state_size = pack->board->state_size;
    void *copy = xcalloc(1, state_size + 1);
    if (state_size > 0)
        pack->state = memcpy(copy, original.state, state_size);
    struct writer reply = *scratch;
    ask_board(turn, &reply);
    *pack = original;
    free(copy);
    return reply.size > 0;
}

/* The faults that keep a request from the board. */
static bool is_deaf(const struct turn *turn, struct writer *reply)
{
    if (strike(turn, FAULT_SILENT))
        return true;
    if (turn->request.size == 0 || !strike(turn, FAULT_REFLECT))
        return false;
    write_bytes(reply, turn->request);
    return true;
}

static void ask_faulty_board(const struct turn *turn, struct writer *reply)
{
    if (!board_would_answer(turn, reply)) {
        /* A request that gets no reply, such as a reset, may still act. It counts for no fault. */
        int64_t now_us = timeline_now_us(turn->bus->timeline);
        if (!fault_is_on(&turn->pack->faults.of[FAULT_SILENT], now_us) &&
            !fault_is_on(&turn->bus->faults.of[FAULT_SILENT], now_us))
            ask_board(turn, reply);
        return;
    }
    if (is_deaf(turn, reply))
        return;
    struct sim_pack *pack = &turn->pack->board;
    const struct fault *wrong = strike(turn, FAULT_WRONG_ADDRESS);
    if (wrong && pack->address != ADDRESS_NONE)
        pack->reply_address = wrong->address != ADDRESS_NONE ? (int)wrong->address : pack->address + 1;
    if (strike(turn, FAULT_IMPOSSIBLE))
        pack_read_impossible_values(turn->pack);
    ask_board(turn, reply);
    pack->reply_address = pack->address;
}

static void add_noise(const struct turn *turn, struct writer *line)
{
    const struct fault *noise = strike(turn, FAULT_NOISE);
    for (int64_t i = 0; noise && i < noise->bytes; i++)
        write_u8(line, chance_byte(&turn->bus->chance));
}

/* Writes what is left of the reply once the line has had its way. False if that is nothing. */
static bool add_reply(const struct turn *turn, struct bytes reply, struct writer *line)
{
    struct bus *bus = turn->bus;
    bool damaged = strike(turn, FAULT_BAD_CHECKSUM);
    /* A Modbus TCP gateway checks the CRC itself, and passes on nothing. */
    if (strike(turn, FAULT_LOST_REPLY) || (damaged && bus->modbus_tcp))
        return false;
    add_noise(turn, line);

    size_t start = line->size;
    if (bus->modbus_tcp)
        mbap_from_rtu(turn->heard, reply, line);
    else
        write_bytes(line, reply);
    size_t size = line->size - start;
    /* The data is changed, not the checksum, so that a client which does not check gets a wrong value. */
    if (damaged)
        line->data[start + size / 2] ^= 1;
    if (strike(turn, FAULT_TRUNCATE)) {
        size_t unit = bus_is_can(bus) ? sizeof(struct can_frame) : 1;
        line->size = start + size / unit / 2 * unit;
    }
    return true;
}

static void send_reply(const struct turn *turn, struct bytes reply)
{
    struct bus *bus = turn->bus;
    if (reply.size == 0)
        return;
    size_t capacity = reply.size + 3 * FRAME_MAX;
    struct writer line = writer_of(xcalloc(capacity, 1), capacity);
    if (add_reply(turn, reply, &line)) {
        struct bytes own = bytes_slice(writer_bytes(&line), 0, FRAME_MAX);
        const struct fault *late = strike(turn, FAULT_LATE);
        const struct fault *split = strike(turn, FAULT_SPLIT);
        size_t piece = bus_is_can(bus) ? sizeof(struct can_frame) : 0;
        if (strike(turn, FAULT_GLUE)) {
            write_bytes(&line, (struct bytes){bus->last_reply, bus->last_reply_size});
            piece = line.size;
        }
        transmit(bus, writer_bytes(&line), turn->start_us + (late ? late->delay_ms * US_PER_MS : 0),
                 split ? (size_t)split->bytes : piece, split ? split->delay_ms * US_PER_MS : 0);

        memcpy(bus->last_reply, own.data, own.size);
        bus->last_reply_size = own.size;
        ++*(turn->heard.size > 0 ? &bus->counters.replies : &bus->counters.broadcasts);
        if (turn->pack)
            turn->pack->replies++;
    }
    free(line.data);
}

static void take_turn(const struct turn *turn)
{
    uint8_t data[FRAME_MAX];
    struct writer reply = writer_of(data, sizeof data);
    if (turn->pack->board.powered_down)
        return;
    pack_advance(turn->pack, timeline_now_us(turn->bus->timeline));
    if (faults_any(&turn->pack->faults) || faults_any(&turn->bus->faults))
        ask_faulty_board(turn, &reply);
    else
        ask_board(turn, &reply);
    send_reply(turn, writer_bytes(&reply));
}

static void take_recorded_turn(const struct turn *turn)
{
    uint8_t data[FRAME_MAX];
    struct writer reply = writer_of(data, sizeof data);
    if (!recording_answer(turn->bus->recording, turn->request, &reply))
        return;
    struct bytes recorded = writer_bytes(&reply);
    reply = writer_of(data, sizeof data);
    send_reply(turn, is_deaf(turn, &reply) ? writer_bytes(&reply) : recorded);
}

static int64_t turnaround_us(const struct bus *bus, int64_t board_ms)
{
    if (bus->turnaround_ms != TURNAROUND_OF_BOARD)
        return bus->turnaround_ms * US_PER_MS;
    return bus->instant ? 0 : board_ms * US_PER_MS;
}

void reply_to_request(struct bus *bus, struct bytes request)
{
    struct turn turn = {.bus = bus, .heard = request, .request = request};
    uint8_t data[FRAME_MAX];
    if (bus->modbus_tcp) {
        struct writer rtu = writer_of(data, sizeof data);
        mbap_to_rtu(request, &rtu);
        turn.request = writer_bytes(&rtu);
    }
    /* The request reached us at once, but on a wire its last bit is still to come. */
    int64_t end_us = clock_mono_us() + wire_us(bus, turn.request);

    if (bus->recording) {
        turn.start_us = end_us + turnaround_us(bus, RECORDING_TURNAROUND_MS);
        take_recorded_turn(&turn);
    }
    for (size_t i = 0; i < bus->pack_count; i++) {
        turn.pack = &bus->packs[i];
        turn.start_us = end_us + turnaround_us(bus, turn.pack->board.board->turnaround_ms);
        take_turn(&turn);
    }
}

void reply_with_echo(struct bus *bus, struct bytes sent)
{
    if (strike(&(struct turn){.bus = bus}, FAULT_ECHO))
        transmit(bus, sent, clock_mono_us(), 0, 0);
}

static size_t find_broadcast(const struct recording *recording, size_t from)
{
    while (from < recording->count && recording->exchanges[from].request.size > 0)
        from++;
    return from;
}

static int64_t broadcast_recording(struct bus *bus, int64_t now_us)
{
    const struct recording *recording = bus->recording;
    if (bus->next_broadcast == 0)
        bus->round_start_us = now_us;
    size_t index = find_broadcast(recording, bus->next_broadcast);
    if (index == recording->count)
        return INT64_MAX;

    struct turn turn = {.bus = bus, .start_us = now_us};
    struct bytes bytes = recording->exchanges[index].reply;
    if (!strike(&turn, FAULT_SILENT))
        send_reply(&turn, bytes);

    int64_t next_us = now_us + wire_us(bus, bytes) + RECORDING_GAP_US;
    bus->next_broadcast = find_broadcast(recording, index + 1) % recording->count;
    return bus->next_broadcast > 0 ? next_us : MAX(next_us, bus->round_start_us + RECORDING_ROUND_US);
}

int64_t reply_with_broadcasts(struct bus *bus, int64_t now_us)
{
    if (bus->recording)
        return broadcast_recording(bus, now_us);
    int64_t next_us = INT64_MAX;
    for (size_t i = 0; i < bus->pack_count; i++) {
        struct pack *pack = &bus->packs[i];
        const struct sim_board *board = pack->board.board;
        if (!board->broadcast)
            continue;
        if (now_us >= pack->next_broadcast_us) {
            take_turn(&(struct turn){.bus = bus, .pack = pack, .start_us = now_us});
            pack->next_broadcast_us = now_us + board->broadcast_interval_ms * US_PER_MS;
        }
        next_us = MIN(next_us, pack->next_broadcast_us);
    }
    return next_us;
}
