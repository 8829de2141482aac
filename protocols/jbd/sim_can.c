/* A JBD board on its CAN port. */
#include "protocols/jbd/sim.h"

#include "protocols/jbd/can_frame.h"
#include "protocols/jbd/sim_common.h"
#include "protocols/jbd/status.h"

#define FIRMWARE 0x60

static const char *const variants[] = {
    "remote-request", /* answers remote frames */
    "marker-request", /* answers the one byte 0x5A */
    "empty-request",  /* answers empty data frames */
    "padded",         /* fills the last frame of a list up to 8 bytes */
    "dozing",         /* loses the first request after an idle minute */
    "no-model",       /* ignores the requests for its model */
    NULL,
};

struct state {
    struct jbd_sim_doze doze;
};

static void power_on(struct sim_pack *pack)
{
    jbd_sim_set_identity(pack, "JBD-SIMULATED-CAN", FIRMWARE);
}

static bool understands(const struct sim_pack *pack, const struct can_frame *request, canid_t id)
{
    if (!sim_variant_is(pack, "marker-request") && !sim_variant_is(pack, "empty-request"))
        return request->can_id & CAN_RTR_FLAG;
    struct can_frame expected =
        jbd_can_request(id, sim_variant_is(pack, "marker-request") ? JBD_CAN_MARKER : JBD_CAN_EMPTY);
    return can_frame_equal(request, &expected);
}

static void write_list(const struct sim_pack *pack, canid_t id, struct writer *data)
{
    bool cells = id >= JBD_CAN_CELLS;
    const struct series *series = cells ? &pack->now.cells_mv : &pack->now.temperatures_mc;
    size_t first = (size_t)(id - (cells ? JBD_CAN_CELLS : JBD_CAN_PROBES)) * JBD_CAN_WORDS;
    for (size_t i = first; i < first + JBD_CAN_WORDS; i++) {
        if (i >= series->count) {
            if (first < series->count && sim_variant_is(pack, "padded"))
                write_u16(data, 0);
        } else if (cells) {
            jbd_sim_write_unsigned(data, series->at[i]);
        } else {
            jbd_sim_write_temperature(data, series->at[i], JBD_ZERO_CELSIUS);
        }
    }
}

static void write_words(const struct sim_pack *pack, canid_t id, struct writer *data)
{
    switch (id) {
    case JBD_CAN_POWER:
        jbd_sim_write_unsigned(data, sim_value(pack, FIELD_VOLTAGE, 10));
        jbd_sim_write_signed(data, sim_value(pack, FIELD_CURRENT, JBD_FINE_STEP));
        jbd_sim_write_unsigned(data, sim_value(pack, FIELD_REMAINING, JBD_FINE_STEP));
        break;
    case JBD_CAN_CAPACITY:
        jbd_sim_write_unsigned(data, sim_value(pack, FIELD_FULL, JBD_FINE_STEP));
        jbd_sim_write_unsigned(data, sim_value(pack, FIELD_CYCLES, 1));
        jbd_sim_write_unsigned(data, sim_value(pack, FIELD_SOC, 1000));
        break;
    case JBD_CAN_FLAGS:
        jbd_sim_write_balancing(data, pack);
        write_u16(data,
                  conditions_to_bits(&pack->now.protections, jbd_plain_flags.protections, JBD_FLAG_COUNT));
        break;
    case JBD_CAN_SWITCHES:
        write_u16(data, jbd_sim_switches(pack));
        jbd_sim_write_date(data);
        write_u16(data, FIRMWARE);
        break;
    case JBD_CAN_COUNTS:
        write_u8(data, (int64_t)pack->now.cells_mv.count);
        write_u8(data, (int64_t)pack->now.temperatures_mc.count);
        break;
    default:
        write_list(pack, id, data);
    }
}

static void answer_model(const struct sim_pack *pack, canid_t id, struct sim_frames *reply)
{
    uint8_t buffer[(JBD_CAN_END - JBD_CAN_MODEL) * CAN_MAX_DLEN];
    struct writer model = writer_of(buffer, sizeof buffer);
    write_text(&model, pack->identity.model, sizeof buffer, 0);
    size_t offset = (size_t)(id - JBD_CAN_MODEL) * CAN_MAX_DLEN;
    sim_frames_add(reply, id, bytes_slice(writer_bytes(&model), offset, CAN_MAX_DLEN));
}

/* An ID beyond the last cell or probe gets an empty frame, without a CRC. */
static void answer_words(const struct sim_pack *pack, canid_t id, struct sim_frames *reply)
{
    uint8_t buffer[2 * JBD_CAN_WORDS] = {0};
    struct writer data = writer_of(buffer, sizeof buffer);
    write_words(pack, id, &data);
    struct can_frame frame = jbd_can_reply(id, writer_bytes(&data));
    sim_frames_add(reply, id, data.size > 0 ? can_frame_data(&frame) : writer_bytes(&data));
}

static void answer_can(struct sim_pack *pack, const struct can_frame *request, int64_t now_us,
                       struct sim_frames *reply)
{
    struct state *state = pack->state;
    if (sim_variant_is(pack, "dozing") && jbd_sim_wakes(&state->doze, pack, now_us))
        return;
    canid_t id = request->can_id & ~CAN_RTR_FLAG;
    if (id < JBD_CAN_POWER || id >= JBD_CAN_END || !understands(pack, request, id))
        return;
    if (id < JBD_CAN_MODEL)
        answer_words(pack, id, reply);
    else if (!sim_variant_is(pack, "no-model"))
        answer_model(pack, id, reply);
}

const struct sim_board jbd_can_sim_board = {
    .variants = variants,
    .turnaround_ms = 2,
    .most_cells = JBD_CAN_CELLS_MAX,
    .most_probes = JBD_CAN_PROBES_MAX,
    .state_size = sizeof(struct state),
    .power_on = power_on,
    .answer_can = answer_can,
};
