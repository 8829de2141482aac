#include "tests/fuzz/dialogue.h"

#include "cmd/bmsctl/capture/pairing.h"
#include "lib/base/clock.h"
#include "lib/change/result.h"
#include "lib/link/can_frame.h"
#include "protocols/actions.h"

#include <dirent.h>
#include <string.h>
#include <unistd.h>

#define POLLS 2
/* Long enough for what is read only now and then to be read again. */
#define REST_US (70 * US_PER_S)
#define TCP_HEADER_SIZE 6

static struct dialogue *dialogue_of(const struct sim_pack *stand_in)
{
    return *(struct dialogue **)stand_in->state;
}

static bool is_tcp(const struct dialogue *dialogue)
{
    return dialogue->rig->link.settings.modbus_tcp;
}

/* What sealing would change, such as a boot loader's banner, is taken down as it is. */
static void transcribe(struct dialogue *dialogue, struct bytes frame)
{
    struct writer *transcript = dialogue->transcript;
    uint8_t content_room[FRAME_MAX], sealed_room[FRAME_MAX];
    struct writer content = writer_of(content_room, sizeof content_room);
    struct writer sealed = writer_of(sealed_room, sizeof sealed_room);
    if (dialogue->framing->open)
        dialogue->framing->open(frame, &content);
    else
        write_bytes(&content, frame);
    dialogue->framing->seal(&dialogue->rig->device, writer_bytes(&content), &sealed);
    bool seals = dialogue->rig->link.kind == LINK_CAN || bytes_equal(writer_bytes(&sealed), frame);
    write_u8(transcript, seals ? TURN_SEALED : 0);
    write_bytes(transcript, seals ? writer_bytes(&content) : frame);
    write_bytes(transcript, chars(TURN_END));
}

static void send_frames(struct dialogue *dialogue, int64_t delay_ms, struct bytes records, bool sealed)
{
    for (struct reader reader = reader_of(records); reader_left(&reader) >= CAN_RECORD_SIZE;) {
        canid_t id = read_u32(&reader) & ~CAN_ERR_FLAG;
        size_t length = read_u8(&reader);
        struct bytes data = bytes_slice(read_bytes(&reader, CAN_MAX_DLEN), 0, length);
        uint8_t room[CAN_MAX_DLEN];
        struct writer repaired = writer_of(room, sizeof room);
        dialogue->framing->seal(&dialogue->rig->device, data, &repaired);
        struct can_frame frame = can_frame_of(id, sealed ? writer_bytes(&repaired) : data);
        rig_inject(dialogue->rig, delay_ms, (struct bytes){(const uint8_t *)&frame, sizeof frame});
    }
}

static void send_reply(struct dialogue *dialogue, int64_t delay_ms, struct bytes reply, bool sealed)
{
    uint8_t room[FRAME_MAX];
    struct writer frame = writer_of(room, sizeof room);
    if (dialogue->rig->link.kind == LINK_CAN) {
        send_frames(dialogue, delay_ms, reply, sealed);
        return;
    }
    if (!sealed) {
        write_bytes(&frame, reply);
    } else if (!is_tcp(dialogue)) {
        dialogue->framing->seal(&dialogue->rig->device, reply, &frame);
    } else if (reply.size > 2) {
        write_u16(&frame, dialogue->transaction);
        write_u32(&frame, (int64_t)reply.size - 2);
        write_bytes(&frame, bytes_slice(reply, 0, reply.size - 2));
    }
    rig_inject(dialogue->rig, delay_ms, writer_bytes(&frame));
}

bool dialogue_speak(struct dialogue *dialogue, struct bytes truth)
{
    struct bytes *turns = &dialogue->turns;
    bool spoke = turns->size > 0;
    if (dialogue->transcript)
        transcribe(dialogue, truth);
    if (!spoke)
        send_reply(dialogue, 1, truth, is_tcp(dialogue));

    for (unsigned how = TURN_JOINED; how & TURN_JOINED && turns->size > 0;) {
        const uint8_t *end = memmem(turns->data, turns->size, TURN_END, strlen(TURN_END));
        struct bytes turn = bytes_slice(*turns, 0, end ? (size_t)(end - turns->data) : turns->size);
        *turns = bytes_slice(*turns, turn.size + strlen(TURN_END), turns->size);
        how = turn.size > 0 ? turn.data[0] : 0;
        int64_t delay_ms = how & TURN_LATE ? dialogue->rig->device.timeout_ms + 100 : 1;
        if (how & TURN_TRUE)
            send_reply(dialogue, delay_ms, truth, is_tcp(dialogue));
        send_reply(dialogue, delay_ms, bytes_slice(turn, 1, turn.size), how & TURN_SEALED);
    }
    return spoke;
}

static enum scan_result scan_anything(struct bytes bytes, size_t *size)
{
    *size = bytes.size;
    return SCAN_FRAME;
}

static void answer(struct sim_pack *stand_in, struct bytes request, int64_t now_us,
                   UNUSED struct writer *unused)
{
    struct dialogue *dialogue = dialogue_of(stand_in);
    struct sim_pack *truth = &dialogue->truth;
    uint8_t request_room[FRAME_MAX], reply_room[FRAME_MAX];
    struct writer rtu = writer_of(request_room, sizeof request_room);
    struct writer reply = writer_of(reply_room, sizeof reply_room);
    size_t size = 0;
    if (is_tcp(dialogue)) {
        struct reader reader = reader_of(request);
        dialogue->transaction = read_u16(&reader);
        write_bytes(&rtu, bytes_slice(request, TCP_HEADER_SIZE, request.size));
        write_u16le(&rtu, crc16_modbus(writer_bytes(&rtu)));
        request = writer_bytes(&rtu);
    }
    if (dialogue->transcribes_requests)
        transcribe(dialogue, request);
    if (truth->board && !truth->powered_down && truth->board->scan_request(request, &size) == SCAN_FRAME)
        truth->board->answer(truth, bytes_slice(request, 0, size), now_us, &reply);
    dialogue_speak(dialogue, writer_bytes(&reply));
}

static void speak_frames(struct dialogue *dialogue, const struct sim_frames *frames)
{
    uint8_t room[SIM_FRAMES_MAX * CAN_RECORD_SIZE];
    struct writer records = writer_of(room, sizeof room);
    for (const struct can_frame *frame = frames->at; frame < frames->at + frames->count; frame++) {
        write_u32(&records, frame->can_id);
        write_u8(&records, frame->len);
        write_bytes(&records, (struct bytes){frame->data, CAN_MAX_DLEN});
    }
    dialogue_speak(dialogue, writer_bytes(&records));
}

static void answer_can(struct sim_pack *stand_in, const struct can_frame *request, int64_t now_us,
                       UNUSED struct sim_frames *unused)
{
    struct sim_pack *truth = &dialogue_of(stand_in)->truth;
    struct sim_frames frames = {0};
    if (truth->board->answer_can)
        truth->board->answer_can(truth, request, now_us, &frames);
    speak_frames(dialogue_of(stand_in), &frames);
}

static void broadcast(struct sim_pack *stand_in, UNUSED struct sim_frames *unused)
{
    struct sim_pack *truth = &dialogue_of(stand_in)->truth;
    struct sim_frames frames = {0};
    truth->board->broadcast(truth, &frames);
    speak_frames(dialogue_of(stand_in), &frames);
}

size_t variant_count(const struct sim_board *board)
{
    size_t count = 1;
    while (board->variants && board->variants[count])
        count++;
    return count;
}

void dialogue_begin(struct dialogue *dialogue, const struct driver *driver, const struct sim_board *board,
                    int address, size_t variant)
{
    *dialogue = (struct dialogue){
        .rig = rig_new(driver, address),
        .stand_in = {.state_size = sizeof(void *),
                     .scan_request = scan_anything,
                     .answer = answer,
                     .answer_can = answer_can,
                     .broadcast = board && board->broadcast ? broadcast : NULL,
                     .broadcast_interval_ms = MS_PER_S},
        .framing = framing_of(driver),
    };
    *(struct dialogue **)rig_add_pack(dialogue->rig, &dialogue->stand_in, address)->state = dialogue;
    if (!board)
        return;
    sim_pack_init(&dialogue->truth, driver, board, address);
    if (board->variants)
        dialogue->truth.variant = board->variants[variant % variant_count(board)];
    sim_pack_power_on(&dialogue->truth);
}

void dialogue_end(struct dialogue *dialogue)
{
    sim_pack_free(&dialogue->truth);
    rig_free(dialogue->rig);
}

static void check_only_reads(const struct dialogue *dialogue)
{
    const struct rig *rig = dialogue->rig;
    for (size_t i = 0; i < rig->sent_count; i++)
        require(dialogue->framing->only_reads(&rig->device, rig->sent[i]), "%s sent %s, which is no read",
                rig->device.driver->name, hex_format(rig->sent[i]));
}

void dialogue_poll(struct dialogue *dialogue)
{
    struct device *device = &dialogue->rig->device;
    for (int i = 0; i < POLLS; i++) {
        struct sample sample;
        struct identity identity;
        struct error error = {0};
        if (!device_poll(device, &sample, &error)) {
            check_error(&error);
            continue;
        }
        check_sample(&sample);
        if (i > 0)
            continue;
        if (device_identify(device, &identity, &error))
            check_identity(&identity);
        else
            check_error(&error);
        if (dialogue->turns.size % 2 == 1)
            dialogue->rig->now_us += REST_US;
    }
    check_only_reads(dialogue);
}

void dialogue_probe(struct dialogue *dialogue)
{
    struct device *device = &dialogue->rig->device;
    struct error error = {0};
    if (!device->driver->probe(device, &error))
        check_error(&error);
    check_only_reads(dialogue);
}

/* What `bmsctl capture` makes of the same traffic. */
static void record_tape(struct dialogue *dialogue)
{
    struct rig *rig = dialogue->rig;
    struct tape tape;
    struct error error;
    tape_init(&tape, rig->link.kind);
    while (dialogue_speak(dialogue, (struct bytes){0}))
        require(tape_record(&tape, &rig->link, rig->now_us + 20 * US_PER_MS, &error), "%s", error.message);
    json_t *exchanges = rig->link.kind == LINK_CAN ? pair_frames(&tape)
                                                   : pair_bytes(&tape, rig->device.driver, 10 * US_PER_MS);
    check_json(exchanges);
    json_decref(exchanges);
    tape_free(&tape);
}

void dialogue_overhear(struct dialogue *dialogue)
{
    struct rig *rig = dialogue->rig;
    struct bytes turns = dialogue->turns, frame;
    scan_fn *scan = rig->device.driver->scan_traffic;
    for (bool more = rig->device.driver->overhear != NULL; more;) {
        struct sample sample;
        struct error error;
        more = dialogue_speak(dialogue, (struct bytes){0});
        int64_t deadline_us = rig->now_us + (more ? 20 * US_PER_MS : 5 * US_PER_S);
        while (channel_listen(&rig->channel, scan, deadline_us, &frame, &error) > 0)
            if (device_overhear(&rig->device, frame, &sample))
                check_sample(&sample);
    }
    require(rig->sent_count == 0, "a listener sent something");
    dialogue->turns = turns;
    record_tape(dialogue);
}

/* An XMODEM receiver speaks first, once it is waited for. */
static void take_progress(void *context, json_t *progress)
{
    struct dialogue *dialogue = context;
    check_json(progress);
    if (!dialogue->truth.board && strcmp(json_get_text(progress, "step", ""), "waiting") == 0)
        dialogue_speak(dialogue, (struct bytes){0});
    json_decref(progress);
}

static void take_sample(UNUSED void *context, const struct sample *sample)
{
    check_sample(sample);
}

static void empty_folder(const char *path)
{
    DIR *folder = opendir(path);
    if (!folder)
        return;
    for (const struct dirent *entry = readdir(folder); entry; entry = readdir(folder))
        unlinkat(dirfd(folder), entry->d_name, 0);
    closedir(folder);
}

bool dialogue_act(struct dialogue *dialogue, const json_t *request)
{
    static const char *backups;
    backups = backups ? backups : scratch_path("backups");
    const struct action *action = action_find(json_get_text(request, "command", ""));
    if (!action)
        return false;
    struct action_host host = {.device = &dialogue->rig->device,
                               .pack = pack_facts_of("pack", NULL),
                               .backup_dir = backups,
                               .context = dialogue,
                               .progress = take_progress,
                               .sampled = take_sample};
    json_t *result = action_run(action, request, &host);
    check_json(result);
    require(json_is_string(json_object_get(result, "outcome")), "no outcome in %s", json_line(result));
    bool good = result_is_good(result);
    require(good || *json_get_text(json_object_get(result, "error"), "message", ""), "no cause in %s",
            json_line(result));
    json_decref(result);
    empty_folder(backups);
    return good;
}
