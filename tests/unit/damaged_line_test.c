/*
 * Properties of every driver on a line that splits and damages what the board sends.
 *
 * Where a protocol's own checksum cannot see a damaged byte:
 *
 *   jbd, without an address   the register's number. It is tried here all the same, since the reply then
 *                             answers another request.
 *   jbd-can                   the identifier, and the model's text
 *   daly-can, CAN maps        everything: they rely on the CRC of CAN itself, which the controller checks
 *   Modbus TCP                everything: it relies on TCP
 *
 * The last three are therefore left undamaged.
 */
#include "lib/base/clock.h"
#include "lib/model/sample_json.h"
#include "protocols/jbd/can_frame.h"
#include "protocols/jbd/jbd.h"
#include "tests/support/specimen.h"
#include "tests/support/test.h"

#include <string.h>

#define SPLITS 4
#define NOISE_MAX 6
/* The bytes that say what a frame is get each bit flipped; any other gets one wrong value. */
#define HEAD_SIZE 4
#define REPLIES_MAX 64

struct reading {
    bool answered;
    enum error_kind trouble;
    struct sample sample;
    struct identity identity;
};

static struct reading read_board(struct rig *rig, bool identifies)
{
    struct reading reading = {0};
    struct error error;
    reading.answered = device_poll(&rig->device, &reading.sample, &error) &&
                       (!identifies || device_identify(&rig->device, &reading.identity, &error));
    if (!reading.answered)
        reading = (struct reading){.trouble = error.kind};
    return reading;
}

static json_t *to_json(const struct reading *reading)
{
    json_t *json = sample_to_json(&reading->sample, "pack", "pack", 0, reading->trouble);
    identity_add_to_json(&reading->identity, json);
    return json;
}

static void assert_same(const struct specimen *specimen, const struct reading *read,
                        const struct reading *truth)
{
    json_t *first = to_json(read), *second = to_json(truth);
    if (!json_equal(first, second))
        fail_msg("%s: read %s, not %s", specimen->name, json_line(first), json_line(second));
    json_decref(first);
    json_decref(second);
}

/* Any state in which every variant is awake. */
static struct sample waking_state(struct specimen *specimen)
{
    struct sample state = specimen_any_state(specimen);
    sample_set(&state, FIELD_CURRENT, chance_between(&specimen->chance, 5000, 300000));
    sample_derive(&state);
    return state;
}

struct splitting {
    struct chance noise, cuts;
    bool noisy;
    int64_t longest; /* piece; 0 for the whole */
};

static void inject_in_pieces(struct rig *rig, struct bytes stream, struct splitting *splitting)
{
    for (struct reader reader = reader_of(stream); reader_left(&reader) > 0;) {
        size_t size =
            splitting->longest ? (size_t)chance_between(&splitting->cuts, 1, splitting->longest) : SIZE_MAX;
        rig_inject(rig, 1, read_bytes(&reader, MIN(size, reader_left(&reader))));
    }
}

/* The noise is made of the reply's own first bytes, so it often looks like the start of a frame. */
static void split(struct rig *rig, UNUSED struct bytes request, struct writer *reply)
{
    struct splitting *splitting = rig->context;
    uint8_t room[FRAME_MAX + NOISE_MAX];
    struct writer stream = writer_of(room, sizeof room);
    for (int64_t left = splitting->noisy ? chance_between(&splitting->noise, 0, NOISE_MAX) : 0; left > 0;
         left--)
        write_u8(&stream, reply->data[chance_between(&splitting->noise, 0, 3)]);
    write_bytes(&stream, writer_bytes(reply));
    inject_in_pieces(rig, writer_bytes(&stream), splitting);
    reply->size = 0;
}

static struct reading read_split(const struct specimen *specimen, const struct sample *state,
                                 struct splitting splitting)
{
    struct rig *rig = specimen_rig(specimen, state);
    rig->tamper = split;
    rig->context = &splitting;
    rig->echo = splitting.noisy;
    rig->chunk = (size_t)splitting.longest;
    struct reading reading = read_board(rig, true);
    rig_free(rig);
    return reading;
}

static const int64_t longest_pieces[SPLITS] = {1, 3, 12, 90};

static void try_splits(struct specimen *specimen)
{
    for (int noisy = 0; noisy < 2 && !specimen->driver->can; noisy++) {
        struct sample state = waking_state(specimen);
        struct splitting splitting = {chance_branch(specimen->chance, 1), specimen->chance, noisy, 0};
        struct reading whole = read_split(specimen, &state, splitting);
        assert_true(whole.answered || noisy);
        for (size_t i = 0; i < SPLITS; i++) {
            splitting.longest = longest_pieces[i];
            struct reading in_pieces = read_split(specimen, &state, splitting);
            assert_same(specimen, &in_pieces, &whole);
        }
    }
}

TEST(no_split_of_the_replies_changes_the_reading)
{
    each_specimen(try_splits);
}

static void take_down(struct rig *rig, struct bytes request, struct writer *reply)
{
    write_bytes(rig->context, request);
    write_bytes(rig->context, writer_bytes(reply));
}

/* Every sample that a listener makes of the traffic. */
static json_t *overhear(const struct specimen *specimen, struct bytes traffic, int64_t longest)
{
    struct rig *rig = rig_new(specimen->driver, specimen->address);
    json_t *samples = json_array();
    struct bytes frame;
    struct sample sample;
    struct error error;
    inject_in_pieces(rig, traffic, &(struct splitting){.cuts = specimen->chance, .longest = longest});
    int64_t deadline_us = rig->now_us + US_PER_S;
    while (channel_listen(&rig->channel, specimen->driver->scan_traffic, deadline_us, &frame, &error) > 0)
        if (device_overhear(&rig->device, frame, &sample))
            json_array_append_new(samples, sample_to_json(&sample, "pack", "pack", 0, 0));
    rig_free(rig);
    return samples;
}

static void try_overheard_splits(struct specimen *specimen)
{
    if (!specimen->driver->overhear)
        return;
    uint8_t room[4 * FRAME_MAX];
    struct writer traffic = writer_of(room, sizeof room);
    struct sample state = waking_state(specimen);
    struct rig *master = specimen_rig(specimen, &state);
    master->tamper = take_down;
    master->context = &traffic;
    for (int i = 0; i < 3; i++)
        assert_true(read_board(master, true).answered);
    rig_free(master);

    json_t *whole = overhear(specimen, writer_bytes(&traffic), 0);
    if (json_array_size(whole) == 0)
        fail_msg("%s: nothing was overheard", specimen->name);
    for (size_t i = 0; i < SPLITS; i++) {
        json_t *in_pieces = overhear(specimen, writer_bytes(&traffic), longest_pieces[i]);
        if (!json_equal(in_pieces, whole))
            fail_msg("%s: overheard %s, not %s", specimen->name, json_line(in_pieces), json_line(whole));
        json_decref(in_pieces);
    }
    json_decref(whole);
}

TEST(no_split_of_overheard_traffic_changes_the_samples)
{
    each_specimen(try_overheard_splits);
}

struct damage {
    size_t reply, offset;
    uint8_t flips;
    size_t count; /* of the replies so far */
    size_t sizes[REPLIES_MAX];
    uint16_t prints[REPLIES_MAX];
};

static void damage_bytes(struct rig *rig, UNUSED struct bytes request, struct writer *reply)
{
    struct damage *damage = rig->context;
    assert_true(damage->count < REPLIES_MAX);
    damage->sizes[damage->count] = reply->size;
    damage->prints[damage->count] = crc16_modbus(bytes_slice(writer_bytes(reply), 0, reply->size - 2));
    if (damage->count++ == damage->reply)
        reply->data[damage->offset] ^= damage->flips;
}

static void answer_can_damaged(struct sim_pack *pack, const struct can_frame *request, int64_t now_us,
                               struct sim_frames *reply)
{
    struct rig *rig = (struct rig *)((char *)pack - offsetof(struct rig, packs));
    sim_board_of(pack->driver)->answer_can(pack, request, now_us, reply);
    for (struct can_frame *frame = reply->at; frame < reply->at + reply->count; frame++)
        if (frame->can_id < JBD_CAN_MODEL)
            damage_bytes(rig, (struct bytes){0},
                         &(struct writer){frame->data, frame->len, frame->len, false});
}

static bool is_true_or_unknown(const json_t *value, const json_t *truth, bool is_series)
{
    if (!is_series)
        return json_is_null(value) || json_equal(value, truth);
    for (size_t i = 0; i < json_array_size(value); i++)
        if (!json_is_null(json_array_get(value, i)) &&
            !json_equal(json_array_get(value, i), json_array_get(truth, i)))
            return false;
    return json_array_size(value) >= json_array_size(truth);
}

static void assert_nothing_wrong(const struct specimen *specimen, const struct damage *damage,
                                 const struct reading *read, const json_t *truth)
{
    json_t *json = to_json(read);
    for (void *at = json_object_iter(json); at && read->answered; at = json_object_iter_next(json, at)) {
        const char *key = json_object_iter_key(at);
        const struct field *field = field_find(key);
        const json_t *value = json_object_iter_value(at), *expected = json_object_get(truth, key);
        if (!is_true_or_unknown(value, expected, field && field->kind == KIND_LIST))
            fail_msg("%s: with byte %zu of reply %zu changed by %02X, %s is %s, not %s", specimen->name,
                     damage->offset, damage->reply, damage->flips, key, json_line(value),
                     json_line(expected));
    }
    json_decref(json);
}

/* The poll that meets the damage, and the next, which must not suffer from it. */
static void read_damaged(const struct specimen *specimen, const struct sample *state, struct damage *damage,
                         struct reading readings[2])
{
    struct sim_board board = *specimen->board;
    struct rig *rig = specimen_rig(specimen, state);
    board.answer_can = answer_can_damaged;
    if (specimen->driver->can)
        rig->packs[0].board = &board;
    rig->tamper = damage_bytes;
    rig->context = damage;
    readings[0] = read_board(rig, true);
    size_t count = damage->count;
    readings[1] = read_board(rig, false);
    damage->count = count;
    rig_free(rig);
}

static void damage_byte(struct specimen *specimen, const struct sample *state, struct damage where,
                        json_t *const truths[2])
{
    int64_t chosen = chance_between(&specimen->chance, 1, UINT8_MAX);
    for (int flips = 1; flips <= UINT8_MAX; flips++) {
        if (where.offset < HEAD_SIZE ? flips & (flips - 1) : flips != chosen)
            continue;
        struct damage damage = {.reply = where.reply, .offset = where.offset, .flips = (uint8_t)flips};
        struct reading readings[2];
        read_damaged(specimen, state, &damage, readings);
        assert_true(damage.count > damage.reply);
        if (!readings[1].answered)
            fail_msg("%s: the poll after byte %zu of reply %zu was damaged fails too", specimen->name,
                     damage.offset, damage.reply);
        if (readings[0].answered && !*readings[0].identity.serial &&
            json_is_string(json_object_get(truths[0], "serial_number")))
            fail_msg("%s: damage to byte %zu of reply %zu costs the serial number", specimen->name,
                     damage.offset, damage.reply);
        for (size_t i = 0; i < 2; i++)
            assert_nothing_wrong(specimen, &damage, &readings[i], truths[i]);
    }
}

static void try_damage(struct specimen *specimen)
{
    /* Variants share a state, so that a reply which they have in common is damaged only once. */
    static const struct driver *driver;
    static struct sample state;
    static bool tried[UINT16_MAX + 1];
    if (specimen->driver->can && specimen->driver != &jbd_can_driver)
        return;
    if (driver != specimen->driver) {
        driver = specimen->driver;
        state = waking_state(specimen);
        memset(tried, 0, sizeof tried);
    }

    struct damage clean = {.reply = SIZE_MAX};
    struct reading readings[2];
    read_damaged(specimen, &state, &clean, readings);
    assert_true(readings[0].answered && readings[1].answered && clean.count > 0);
    json_t *truths[2] = {to_json(&readings[0]), to_json(&readings[1])};
    for (size_t reply = 0; reply < clean.count; reply++) {
        for (size_t offset = 0; offset < clean.sizes[reply] && !tried[clean.prints[reply]]; offset++)
            damage_byte(specimen, &state, (struct damage){.reply = reply, .offset = offset}, truths);
        tried[clean.prints[reply]] = true;
    }
    json_decref(truths[0]);
    json_decref(truths[1]);
}

TEST(no_damaged_byte_yields_a_wrong_value)
{
    each_specimen(try_damage);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(no_split_of_the_replies_changes_the_reading),
        cmocka_unit_test(no_split_of_overheard_traffic_changes_the_samples),
        cmocka_unit_test(no_damaged_byte_yields_a_wrong_value),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
