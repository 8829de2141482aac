#include "cmd/bmsctl/capture/pairing.h"
#include "lib/base/clock.h"
#include "protocols/drivers.h"
#include "tests/support/rig.h"
#include "tests/support/test.h"

#include <stdlib.h>

#define PAUSE_US (20 * US_PER_MS)
#define ASK "DD A5 05 00 FF FB 77"
#define ANSWER "DD 05 00 01 41 FF BE 77"
#define REFUSAL "DD 05 80 00 FF 80 77"

static struct rig *line_of(const char *protocol)
{
    struct error error;
    const struct driver *driver = driver_find(protocol, NULL, &error);

    assert_non_null(driver);
    return rig_new(driver, ADDRESS_NONE);
}

/* `expected` is a list of [request, reply], with ' for ". Frees the rig. */
static void assert_exchanges(struct rig *rig, bool framed, const char *expected)
{
    struct tape tape;
    struct error error;

    tape_init(&tape, rig->link.kind);
    assert_ok(tape_record(&tape, &rig->link, rig->now_us + 60 * US_PER_S, &error), error);
    json_t *exchanges = rig->link.kind == LINK_CAN
                            ? pair_frames(&tape)
                            : pair_bytes(&tape, framed ? rig->device.driver : NULL, PAUSE_US);
    json_t *pairs = json_array();
    for (size_t i = 0; i < json_array_size(exchanges); i++) {
        const json_t *exchange = json_array_get(exchanges, i);
        json_array_append_new(pairs, json_pack("[OO]", json_object_get(exchange, "request"),
                                               json_object_get(exchange, "reply")));
    }
    char *text = json_dumps(pairs, JSON_COMPACT);
    for (char *at = text; *at; at++)
        if (*at == '"')
            *at = '\'';
    assert_string_equal(text, expected);
    assert_int_equal(rig->sent_count, 0);
    free(text);
    json_decref(pairs);
    json_decref(exchanges);
    tape_free(&tape);
    rig_free(rig);
}

TEST(glued_frames_are_paired_by_their_framing)
{
    struct rig *rig = line_of("jbd");

    rig_inject(rig, 10, hex(ASK " " ANSWER " " ASK " " REFUSAL));
    assert_exchanges(rig, true, "[['" ASK "','" ANSWER "'],['" ASK "','" REFUSAL "']]");
}

TEST(pause_inside_a_known_frame_does_not_cut_it)
{
    struct rig *rig = line_of("jbd");

    rig_inject(rig, 10, hex(ASK " DD 05 00"));
    rig_inject(rig, 200, hex("01 41 FF BE 77"));
    assert_exchanges(rig, true, "[['" ASK "','" ANSWER "']]");
}

TEST(unanswered_request_and_unasked_reply_stand_alone)
{
    struct rig *rig = line_of("jbd");

    rig_inject(rig, 10, hex(ANSWER " " ASK " " ASK));
    rig_inject(rig, 5000, hex(ANSWER));
    assert_exchanges(rig, true,
                     "[[null,'" ANSWER "'],['" ASK "',null],['" ASK "',null],[null,'" ANSWER "']]");
}

TEST(noise_before_a_reply_is_kept_with_it)
{
    struct rig *rig = line_of("jbd");

    rig_inject(rig, 10, hex(ASK " 00 FF " ANSWER));
    assert_exchanges(rig, true, "[['" ASK "','00 FF " ANSWER "']]");
}

TEST(unknown_protocol_is_paired_by_pauses_even_from_the_middle)
{
    struct rig *rig = line_of("jbd");

    rig_inject(rig, 10, hex("B1 B2 B3 B4"));
    rig_inject(rig, 500, hex("A1 A2"));
    rig_inject(rig, 550, hex("B1 B2"));
    rig_inject(rig, 566, hex("B3 B5"));
    assert_exchanges(rig, false, "[[null,'B1 B2 B3 B4'],['A1 A2','B1 B2 B3 B5']]");
}

TEST(can_requests_get_their_replies)
{
    struct rig *rig = line_of("jbd-can");

    rig_inject_can(rig, 10, "100#R8 100#0102 101#R8 18950140#00 18954001#01 18954001#02");
    assert_exchanges(
        rig, false,
        "[[['100#R8'],['100#0102']],[['101#R8'],null],[['18950140#00'],['18954001#01','18954001#02']]]");
}

TEST(can_broadcasts_are_grouped_by_round)
{
    struct rig *rig = line_of("jbd-can");

    rig_inject_can(rig, 10, "351#0102 355#0304 351#0506");
    assert_exchanges(rig, false, "[[null,['351#0102','355#0304']],[null,['351#0506']]]");
}

TEST(recording_stops_when_the_tape_is_full)
{
    struct rig *rig = line_of("jbd");
    uint8_t *flood = xcalloc(TAPE_BYTES_MAX + 1, 1);
    struct tape tape;
    struct error error;

    rig_inject(rig, 10, (struct bytes){flood, TAPE_BYTES_MAX + 1});
    tape_init(&tape, LINK_SERIAL);
    assert_ok(tape_record(&tape, &rig->link, INT64_MAX, &error), error);
    assert_int_equal(tape.bytes.size, TAPE_BYTES_MAX);
    assert_true(tape_is_full(&tape));
    tape_free(&tape);
    free(flood);
    rig_free(rig);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(glued_frames_are_paired_by_their_framing),
        cmocka_unit_test(pause_inside_a_known_frame_does_not_cut_it),
        cmocka_unit_test(unanswered_request_and_unasked_reply_stand_alone),
        cmocka_unit_test(noise_before_a_reply_is_kept_with_it),
        cmocka_unit_test(unknown_protocol_is_paired_by_pauses_even_from_the_middle),
        cmocka_unit_test(can_requests_get_their_replies),
        cmocka_unit_test(can_broadcasts_are_grouped_by_round),
        cmocka_unit_test(recording_stops_when_the_tape_is_full),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
