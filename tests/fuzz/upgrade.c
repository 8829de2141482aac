/* Firmware files, and the boot loaders' side of an upgrade. */
#include "protocols/upgrade/upgrade.h"
#include "protocols/drivers.h"
#include "protocols/upgrade/ehex.h"
#include "protocols/upgrade/jk_image.h"
#include "protocols/upgrade/seplos_frame.h"
#include "tests/fuzz/dialogue.h"
#include "tests/support/upgrade.h"

#include <stdlib.h>
#include <string.h>

#define SEED_SIZE 16384
#define EHEX_NAME "CAN1101[V16.07.01_PN01_250101].ehex"
#define NOW_MS INT64_C(1772366400000)
/* In the second byte of an input. */
#define VARIANT_BITS 0x0F
#define ECHO_BIT 0x10
#define RECOVER_BIT 0x20

static const struct way {
    const char *method;
    const char *protocol; /* NULL for a bare receiver */
    const char *turns;    /* a seed, where no board is simulated: a reply a word */
} ways[] = {
    {"seplos", "seplos", NULL},
    {"jk", "jk-modbus", NULL},
    {"xmodem", NULL, "15 06 15 06 06 06 06 06 06 06 06 06"},
    {"xmodem-1k", NULL, "43 06 15 06 06"},
    {"ymodem", NULL, "43 0643 06 06 15 0643 06"},
};

/* A small, sound file for the way's board. Free the bench with upgrade_bench_free(). */
static struct upgrade_bench *make_file(const struct way *way)
{
    struct upgrade_bench *bench = upgrade_bench_new("receiver", ADDRESS_NONE);
    if (way == &ways[0])
        upgrade_make_ehex(bench, 64, "16.07");
    else
        upgrade_make_jk(bench, 1100, "JK_PB2A16S20P", "19.36");
    return bench;
}

static bool converse(size_t index, unsigned settings, struct bytes turns, struct writer *transcript)
{
    static const struct driver *drivers[COUNT_OF(ways)];
    static json_t *requests[COUNT_OF(ways)];
    const struct way *way = &ways[index];
    if (!requests[index]) {
        struct error error;
        struct upgrade_bench *bench = make_file(way);
        requests[index] = json_pack("{ss ss}", "command", "upgrade", "method", way->method);
        upgrade_attach_file(requests[index], index == 0 ? EHEX_NAME : "a.bin", writer_bytes(&bench->file));
        upgrade_bench_free(bench);
        drivers[index] = way->protocol ? driver_find(way->protocol, NULL, &error) : &upgrade_receiver_driver;
        require(drivers[index], "%s", error.message);
    }
    json_object_set_new(requests[index], "recover", json_boolean(settings & RECOVER_BIT));

    struct dialogue dialogue;
    dialogue_begin(&dialogue, drivers[index], way->protocol ? sim_board_of(drivers[index]) : NULL,
                   way->protocol ? 1 : ADDRESS_NONE, settings & VARIANT_BITS);
    dialogue.rig->echo = settings & ECHO_BIT;
    dialogue.turns = turns;
    dialogue.transcript = transcript;
    bool done = dialogue_act(&dialogue, requests[index]);
    dialogue_end(&dialogue);
    return done;
}

static void write_turns(struct writer *seed, const char *words)
{
    char *copy = xstrdup(words), *rest = NULL;
    for (char *word = strtok_r(copy, " ", &rest); word; word = strtok_r(NULL, " ", &rest)) {
        write_u8(seed, 0);
        write_bytes(seed, hex(word));
        write_bytes(seed, chars(TURN_END));
    }
    free(copy);
}

static void seed_dialogue(size_t index, unsigned settings)
{
    uint8_t room[SEED_SIZE];
    struct writer seed = writer_of(room, sizeof room);
    write_u8(&seed, settings);
    if (ways[index].turns)
        write_turns(&seed, ways[index].turns);
    else
        converse(index, settings, (struct bytes){0}, &seed);
    struct bytes turns = bytes_slice(writer_bytes(&seed), 1, seed.size);
    require(settings != 0 || converse(index, 0, turns, NULL), "the seed of %s fails", ways[index].method);
    seed_add((int)index, writer_bytes(&seed));
}

static void seed_upgrade(void)
{
    for (size_t i = 0; i < COUNT_OF(ways); i++) {
        seed_dialogue(i, 0);
        for (unsigned variant = 1; ways[i].protocol && variant < 8; variant++)
            seed_dialogue(i, variant | RECOVER_BIT);
    }
}

static void run_upgrade(struct bytes input)
{
    if (input.size >= 2)
        converse(input.data[0] % COUNT_OF(ways), input.data[1], bytes_slice(input, 2, input.size), NULL);
}

const struct fuzz_target upgrade_target = {"upgrade", seed_upgrade, run_upgrade};

enum firmware_kind {
    FIRMWARE_EHEX,
    FIRMWARE_EHEX_SEALED, /* each line's checksum is put right */
    FIRMWARE_JK,          /* and one more for each further `enum trailer` */
    FIRMWARE_KINDS = FIRMWARE_JK + 3,
};

static void seed_firmware(void)
{
    struct upgrade_bench *ehex = make_file(&ways[0]), *jk = make_file(&ways[1]);
    seed_add(FIRMWARE_EHEX, writer_bytes(&ehex->file));
    seed_add(FIRMWARE_EHEX_SEALED, writer_bytes(&ehex->file));
    seed_add(FIRMWARE_JK, writer_bytes(&jk->file));
    for (int shift = 0; shift < 64; shift += 16)
        write_u16le(&jk->file, NOW_MS >> shift);
    write_bytes(&jk->file, hex("18 00 00 00"));
    seed_add(FIRMWARE_JK + TRAILER_PRESENT, writer_bytes(&jk->file));
    upgrade_bench_free(ehex);
    upgrade_bench_free(jk);
}

/* The header's lines have no checksum. */
static void seal_lines(uint8_t *text, size_t size)
{
    for (size_t at = 0, line = 0; at < size; at++) {
        if (text[at] != ':' || line++ < EHEX_HEADER_SIZE / 16)
            continue;
        unsigned sum = 0;
        size_t pair = at + 1;
        for (; pair + 3 < size && hex_digit(text[pair + 2]) >= 0 && hex_digit(text[pair + 3]) >= 0; pair += 2)
            sum += (unsigned)(16 * hex_digit(text[pair]) + hex_digit(text[pair + 1]));
        for (size_t i = 0; i < 2 && pair + 1 < size; i++)
            text[pair + i] = (uint8_t) "0123456789ABCDEF"[-sum >> (4 - 4 * i) & 0xF];
    }
}

static void read_ehex(struct bytes file, bool sealed)
{
    static uint8_t room[SEPLOS_IMAGE_MAX];
    struct writer image = writer_of(room, sizeof room), copy = writer_of(xcalloc(file.size, 1), file.size);
    struct error error = {0};
    write_bytes(&copy, file);
    if (sealed)
        seal_lines(copy.data, copy.size);
    if (ehex_parse("a.ehex", writer_bytes(&copy), &image, &error))
        require(!image.overrun && image.size > EHEX_HEADER_SIZE, "an image of %zu bytes was taken",
                image.size);
    else
        check_error(&error);
    free(copy.data);
}

static void read_jk(struct bytes file, enum trailer trailer)
{
    struct upgrade_request request = {.file = file, .name = "a.bin", .trailer = trailer};
    struct jk_image image;
    struct error error = {0};
    if (jk_image_parse(&request, NOW_MS, &image, &error))
        require(image.code.size <= MIN(file.size, JK_IMAGE_MAX) && jk_is_stack_pointer(image.code),
                "an image of %zu bytes was taken", image.code.size);
    else
        check_error(&error);
}

static void run_firmware(struct bytes input)
{
    struct reader reader = reader_of(input);
    unsigned kind = read_u8(&reader) % FIRMWARE_KINDS;
    if (kind < FIRMWARE_JK)
        read_ehex(reader.rest, kind == FIRMWARE_EHEX_SEALED);
    else
        read_jk(reader.rest, (enum trailer)(kind - FIRMWARE_JK));
}

const struct fuzz_target firmware_target = {"firmware", seed_firmware, run_firmware};
