/* What bmssim reads: cabinets and captures. No cabinet is started, so no port is opened. */
#include "cmd/bmssim/cabinet.h"
#include "cmd/bmssim/recording.h"
#include "tests/fuzz/fuzz.h"

enum kind {
    KIND_CABINET,
    KIND_CAPTURE,
    KIND_NAMED_CASE,
    KINDS
};

static void seed(void)
{
    seed_add_files(KIND_CABINET, "config/cabinets/*.yaml");
    seed_add_files(KIND_CABINET, "tests/fuzz/seeds/cabinet.yaml");
    seed_add_lines(KIND_CAPTURE, "tests/fuzz/seeds/captures.jsonl");
    seed_add_lines(KIND_NAMED_CASE, "tests/fuzz/seeds/captures.jsonl");
}

static void read_cabinet(struct bytes content)
{
    struct error error = {0};
    struct node *root = node_parse(input_file((struct bytes){0}), content, &error);
    struct cabinet *cabinet = root ? cabinet_read(root, &(struct cabinet_extras){0}, &error) : NULL;
    if (cabinet) {
        const struct bus *bus = &cabinet->buses[cabinet->bus_count - 1];
        json_t *shown = bus->pack_count > 0 ? pack_to_json(&bus->packs[0]) : json_object();
        check_json(shown);
        json_decref(shown);
        cabinet_free(cabinet);
    } else {
        check_error(&error);
    }
    node_free(root);
}

static void ask(struct recording *recording, struct bytes request)
{
    uint8_t room[FRAME_MAX];
    struct writer reply = writer_of(room, sizeof room);
    size_t size = 0;
    if (request.size == 0 || recording_scan(recording, request, &size) != SCAN_FRAME)
        return;
    require(size <= request.size, "a request of %zu bytes was found in %zu", size, request.size);
    recording_answer(recording, bytes_slice(request, 0, size), &reply);
    require(!reply.overrun, "a reply is too long");
}

static void read_capture(struct bytes content, const char *id)
{
    struct error error = {0};
    struct recording *recording = recording_load(input_file(content), id, &error);
    if (!recording) {
        check_error(&error);
        return;
    }
    for (size_t i = 0; i < recording->count; i++)
        ask(recording, recording->exchanges[i].request);
    ask(recording, hex("01 03 00 00 00 01 84 0A"));
    recording_free(recording);
}

static void run(struct bytes input)
{
    struct reader reader = reader_of(input);
    unsigned kind = read_u8(&reader) % KINDS;
    if (kind == KIND_CABINET)
        read_cabinet(reader.rest);
    else
        read_capture(reader.rest, kind == KIND_NAMED_CASE ? "a" : NULL);
}

const struct fuzz_target cabinet_target = {"cabinet", seed, run};
