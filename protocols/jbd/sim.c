/* A JBD board on a serial line. With an address it speaks the addressed form, and only that. */
#include "protocols/jbd/sim.h"

#include "protocols/jbd/frame.h"
#include "protocols/jbd/sim_common.h"
#include "protocols/jbd/sim_settings.h"
#include "protocols/jbd/status.h"

#include <string.h>

#define FIRMWARE 0x25
#define MODEL_MAX 31

static const char *const variants[] = {
    "tail",            /* 9 bytes after the probes */
    "no-tail",         /* so no warnings, and one capacity */
    "long-tail",       /* 16 bytes, and the warning bit that means nothing */
    "coarse",          /* 100 mA and 100 mAh, marked in the switch byte */
    "coarse-humidity", /* the same, marked in the tail */
    "2017",            /* no tail, and replies that do not name their register */
    "dozing",          /* loses the first request after an idle minute */
    "no-model",        /* ignores the request for its model */
    "indexed",         /* chip type 2, whose parameters go by index */
    "password",        /* refuses factory mode until it is given 123456 */
    "password-silent", /* the same, but it refuses by silence */
    "old-firmware",    /* lacks all that is newer, yet acknowledges every write, and keeps unsaved ones */
    "no-0xfb",         /* refuses 0xFB and 0x0A, and takes 0xE1 in factory mode only */
    "reverting",       /* acknowledges parameters, and has the old ones again after saving */
    "any-address",     /* with an address: answers every other one too */
    NULL,
};

struct state {
    struct jbd_sim_doze doze;
    struct jbd_sim_settings settings;
};

static bool is_addressed(const struct sim_pack *pack)
{
    return pack->address != ADDRESS_NONE;
}

static bool has_tail(const struct sim_pack *pack)
{
    return !is_addressed(pack) && !sim_variant_is(pack, "no-tail") && !sim_variant_is(pack, "2017");
}

static bool marks_humidity(const struct sim_pack *pack)
{
    return has_tail(pack) && sim_variant_is(pack, "coarse-humidity");
}

/* A pack too big for the fine units gets the coarse ones, as its maker would have set them. */
static int64_t step_of(const struct sim_pack *pack)
{
    int64_t current = sim_value(pack, FIELD_CURRENT, JBD_FINE_STEP);
    bool too_big = current < INT16_MIN || current > INT16_MAX ||
                   sim_value(pack, FIELD_FULL, JBD_FINE_STEP) > UINT16_MAX ||
                   sim_value(pack, FIELD_DESIGN, JBD_FINE_STEP) > UINT16_MAX;
    bool chosen = sim_variant_is(pack, "coarse") || sim_variant_is(pack, "coarse-humidity");
    return too_big || chosen ? JBD_COARSE_STEP : JBD_FINE_STEP;
}

static void power_on(struct sim_pack *pack)
{
    struct state *state = pack->state;
    jbd_sim_set_identity(pack, "JBD-SIMULATED", FIRMWARE);
    jbd_sim_settings_power_on(&state->settings, pack, step_of(pack));
}

static void describe(const struct sim_pack *pack, json_t *shown)
{
    const struct state *state = pack->state;
    jbd_sim_settings_describe(&state->settings, pack, shown);
}

static void write_tail(const struct sim_pack *pack, int64_t step, struct writer *data)
{
    bool long_tail = sim_variant_is(pack, "long-tail");
    uint32_t warnings = conditions_to_bits(&pack->now.warnings, jbd_plain_flags.warnings, JBD_FLAG_COUNT);
    write_u8(data, marks_humidity(pack) ? JBD_HUMIDITY_COARSE : 0);
    write_u16(data, long_tail ? warnings | 0x8000 : warnings);
    jbd_sim_write_unsigned(data, sim_value(pack, FIELD_FULL, step));
    jbd_sim_write_unsigned(data, sim_value(pack, FIELD_REMAINING, step));
    write_u16(data, 0); /* balance current */
    if (long_tail)
        write_text(data, "", 7, 0);
}

static void write_status(const struct sim_pack *pack, struct writer *data)
{
    const struct jbd_flags *flags = is_addressed(pack) ? &jbd_addressed_flags : &jbd_plain_flags;
    const struct sample *now = &pack->now;
    struct conditions protections = now->protections;
    if (pack->locked[SWITCH_CHARGE] || pack->locked[SWITCH_DISCHARGE])
        conditions_add(&protections, SOFTWARE_LOCK);
    int64_t step = step_of(pack);
    bool marks_switches = step == JBD_COARSE_STEP && !marks_humidity(pack);

    jbd_sim_write_unsigned(data, sim_value(pack, FIELD_VOLTAGE, 10));
    jbd_sim_write_signed(data, sim_value(pack, FIELD_CURRENT, step));
    jbd_sim_write_unsigned(data, sim_value(pack, FIELD_REMAINING, step));
    jbd_sim_write_unsigned(data, sim_value(pack, has_tail(pack) ? FIELD_DESIGN : FIELD_FULL, step));
    jbd_sim_write_unsigned(data, sim_value(pack, FIELD_CYCLES, 1));
    jbd_sim_write_date(data);
    jbd_sim_write_balancing(data, pack);
    write_u16(data, conditions_to_bits(&protections, flags->protections, JBD_FLAG_COUNT));
    write_u8(data, FIRMWARE);
    write_u8(data, sim_value(pack, FIELD_SOC, 1000));
    write_u8(data, jbd_sim_switches(pack) | (sim_value(pack, FIELD_CHARGE_LIMITER, 1) ? JBD_LIMITER_ON : 0) |
                       (marks_switches ? JBD_COARSE_UNITS : 0));
    write_u8(data, (int64_t)now->cells_mv.count);
    if (is_addressed(pack)) {
        write_u16(data, conditions_to_bits(&now->warnings, flags->warnings, JBD_FLAG_COUNT));
        jbd_sim_write_temperature(data, sim_value(pack, FIELD_AMBIENT_TEMPERATURE, 1), JBD_ZERO_CELSIUS);
        jbd_sim_write_temperature(data, sim_value(pack, FIELD_MOS_TEMPERATURE, 1), JBD_ZERO_CELSIUS);
    }
    write_u8(data, (int64_t)now->temperatures_mc.count);
    for (size_t i = 0; i < now->temperatures_mc.count; i++)
        jbd_sim_write_temperature(data, now->temperatures_mc.at[i], JBD_ZERO_CELSIUS);
    if (has_tail(pack))
        write_tail(pack, step, data);
}

static int read_register(const struct sim_pack *pack, const struct jbd_frame *request, struct writer *data)
{
    const struct state *state = pack->state;
    switch (request->second) {
    case JBD_REGISTER_STATUS:
        write_status(pack, data);
        return JBD_DONE;
    case JBD_REGISTER_CELLS:
        for (size_t i = 0; i < pack->now.cells_mv.count; i++)
            jbd_sim_write_unsigned(data, pack->now.cells_mv.at[i]);
        return JBD_DONE;
    case JBD_REGISTER_MODEL:
        write_text(data, pack->identity.model, strnlen(pack->identity.model, MODEL_MAX), 0);
        return JBD_DONE;
    default:
        return jbd_sim_settings_read(&state->settings, pack, request, data);
    }
}

/* Where the operation stands tells the forms apart, since no address is as high as one. */
static bool has_operation_at(struct bytes bytes, size_t offset)
{
    struct reader reader = reader_of(bytes_slice(bytes, offset, 1));
    return jbd_is_operation(read_u8(&reader));
}

static enum scan_result scan_request(struct bytes bytes, size_t *size)
{
    if (bytes.size < 3 || has_operation_at(bytes, 1))
        return jbd_scan_plain(bytes, size);
    return has_operation_at(bytes, 2) ? jbd_scan_addressed(bytes, size) : SCAN_NOISE;
}

static void answer(struct sim_pack *pack, struct bytes bytes, int64_t now_us, struct writer *reply)
{
    struct state *state = pack->state;
    if (sim_variant_is(pack, "dozing") && jbd_sim_wakes(&state->doze, pack, now_us))
        return;
    struct jbd_frame request = jbd_frame_parse(bytes, !has_operation_at(bytes, 1));
    bool poses = is_addressed(pack) && request.address != ADDRESS_NONE && sim_variant_is(pack, "any-address");
    if (request.address != pack->address && !poses)
        return;
    if (request.second == JBD_REGISTER_MODEL && sim_variant_is(pack, "no-model"))
        return;

    uint8_t buffer[JBD_DATA_MAX];
    struct writer data = writer_of(buffer, sizeof buffer);
    int result = request.first == JBD_READ ? read_register(pack, &request, &data)
                                           : jbd_sim_settings_write(&state->settings, pack, &request);
    if (result == JBD_SIM_SILENCE)
        return;
    int address = poses ? request.address : pack->reply_address;
    struct jbd_frame frame = {
        .address = is_addressed(pack) ? address : ADDRESS_NONE,
        .first = !is_addressed(pack) && sim_variant_is(pack, "2017") ? request.first : request.second,
        .second = (uint8_t)result,
        .data = writer_bytes(&data),
    };
    jbd_frame_write(reply, &frame);
}

const struct sim_board jbd_sim_board = {
    .variants = variants,
    .turnaround_ms = 30,
    .most_cells = 32,
    .most_probes = 8,
    .state_size = sizeof(struct state),
    .power_on = power_on,
    .describe = describe,
    .scan_request = scan_request,
    .answer = answer,
};
