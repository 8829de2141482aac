/* A UP16S rack board. Like a real one, it meets with silence whatever it does not offer. */
#include "protocols/jbd/sim.h"

#include "lib/base/text.h"
#include "protocols/jbd/sim_common.h"
#include "protocols/jbd/up_frame.h"
#include "protocols/jbd/up_status.h"

#include <stdio.h>

#define FIRMWARE_MAJOR 12
#define FIRMWARE_MINOR 4
#define FIRMWARE_PATCH 1
#define SETTINGS_SIZE 134

static const char *const variants[] = {
    "wired",       /* a pack on its own wire */
    "master",      /* leads a second pack like itself, and reports the current limits of both */
    "relayed",     /* behind a master: the status alone, in whole percents */
    "long-status", /* a status block longer than was asked for */
    NULL,
};

struct state {
    uint16_t balance[2]; /* start and spread */
    int writes, stray_writes;
};

#define BALANCE_OFFSET 4
#define T(celsius) (JBD_UP_ZERO_CELSIUS + 10 * (celsius))

/* For LFP cells. The pack's voltages, in the third and fourth row, are in mV a cell. */
/* clang-format off */
static const uint16_t limits[] = {
    3550, 3400, 2000, 3650, 3450, 2000,
    2800, 2900, 2000, 2500, 3000, 2000,
    3550, 3400, 2000, 3650, 3450, 2000,
    2800, 2900, 2000, 2500, 3000, 2000,
    1000, 950, 2000, 1100, 2000, 60, 0, 1500, 500, 0,
    1000, 950, 2000, 1100, 2000, 60, 0, 1500, 200, 0,
    T(52), T(48), 2000, T(55), T(50), 2000,
    T(3), T(6), 2000, T(0), T(5), 2000,
    T(57), T(52), 2000, T(60), T(55), 2000,
    T(-15), T(-10), 2000, T(-20), T(-15), 2000,
    T(90), T(80), 2000, T(100), T(85), 2000,
    T(60), T(50), 2000, T(65), T(60), 2000,
    T(-15), T(-10), 2000, T(-20), T(-15), 2000,
    0, 0, 0, 0, 0, 0,
    500, 400, 5000, 700, 400, 5000,
    10, 15, 2000, 2, 5, 2000,
};
/* clang-format on */

static void power_on(struct sim_pack *pack)
{
    struct state *state = pack->state;
    if (state->writes == 0)
        *state = (struct state){.balance = {3400, 30}};
    struct identity *identity = &pack->identity;
    *identity = (struct identity){0};
    text_copy(identity->model, sizeof identity->model, "UP16S-SIMULATED");
    snprintf(identity->serial, sizeof identity->serial, "UP16S-SIM-%04d", pack->address);
    snprintf(identity->firmware, sizeof identity->firmware, "%d.%d.%d", FIRMWARE_MAJOR, FIRMWARE_MINOR,
             FIRMWARE_PATCH);
}

static int pack_count(const struct sim_pack *pack)
{
    return sim_variant_is(pack, "master") ? 2 : 1;
}

static void write_temperature(struct writer *writer, int64_t temperature_mc)
{
    jbd_sim_write_temperature(writer, temperature_mc, JBD_UP_ZERO_CELSIUS);
}

typedef void write_element_fn(struct writer *writer, int64_t value);

/* The highest and the lowest, each after its number, and the mean. */
static void write_extremes(struct writer *payload, const struct series *series,
                           write_element_fn *write_element)
{
    const int extremes[] = {series_highest(series), series_lowest(series)};
    for (size_t i = 0; i < COUNT_OF(extremes); i++) {
        write_u16(payload, extremes[i] + 1);
        write_element(payload, extremes[i] < 0 ? 0 : series->at[extremes[i]]);
    }
    int64_t sum = 0;
    for (size_t i = 0; i < series->count; i++)
        sum += series->at[i];
    write_element(payload, series->count > 0 ? sum / (int64_t)series->count : 0);
}

static void write_list(struct writer *payload, const struct series *series, write_element_fn *write_element)
{
    write_u16(payload, (int64_t)series->count);
    for (size_t i = 0; i < series->count; i++)
        write_element(payload, series->at[i]);
}

static void write_fixed_part(const struct sim_pack *pack, struct writer *payload)
{
    bool relayed = sim_variant_is(pack, "relayed");
    int64_t current = sim_value(pack, FIELD_CURRENT, 10);
    int64_t soc = sim_value(pack, FIELD_SOC, 10);

    jbd_sim_write_unsigned(payload, sim_value(pack, FIELD_VOLTAGE, 10));
    jbd_sim_write_unsigned(payload, relayed ? sim_value(pack, FIELD_VOLTAGE, 10) : 0);
    write_u32(payload, MAX(0, current + JBD_UP_ZERO_CURRENT));
    jbd_sim_write_unsigned(payload, relayed ? soc - soc % 100 : soc);
    jbd_sim_write_unsigned(payload, sim_value(pack, FIELD_REMAINING, 10));
    jbd_sim_write_unsigned(payload, sim_value(pack, FIELD_FULL, 10));
    jbd_sim_write_unsigned(payload, sim_value(pack, FIELD_DESIGN, 10));
    write_temperature(payload, sim_value(pack, FIELD_MOS_TEMPERATURE, 1));
    write_temperature(payload, sim_value(pack, FIELD_AMBIENT_TEMPERATURE, 1));
    write_u16(payload, current < 0 ? 2 : current > 0);
    jbd_sim_write_unsigned(payload, sim_value(pack, FIELD_SOH, 1000));
    write_u32(payload, conditions_to_bits(&pack->now.protections, jbd_up_protections, JBD_UP_FLAG_COUNT));
    write_u32(payload, conditions_to_bits(&pack->now.warnings, jbd_up_warnings, JBD_UP_FLAG_COUNT));
    write_u16(payload, (sim_value(pack, FIELD_CHARGE_ENABLED, 1) ? JBD_UP_CHARGE_ON : 0) |
                           (sim_value(pack, FIELD_DISCHARGE_ENABLED, 1) ? JBD_UP_DISCHARGE_ON : 0) |
                           (sim_value(pack, FIELD_CHARGE_LIMITER, 1) ? JBD_UP_LIMITER_ON : 0));
    write_u16(payload, 0); /* charger and load present */
    jbd_sim_write_unsigned(payload, sim_value(pack, FIELD_CYCLES, 1));
    write_extremes(payload, &pack->now.cells_mv, jbd_sim_write_unsigned);
    write_extremes(payload, &pack->now.temperatures_mc, write_temperature);
    jbd_sim_write_unsigned(payload, sim_value(pack, FIELD_CHARGE_VOLTAGE_LIMIT, 100));
    jbd_sim_write_unsigned(payload, sim_value(pack, FIELD_CHARGE_CURRENT_LIMIT, 100) * pack_count(pack));
    jbd_sim_write_unsigned(payload, sim_value(pack, FIELD_DISCHARGE_VOLTAGE_LIMIT, 100));
    jbd_sim_write_unsigned(payload, sim_value(pack, FIELD_DISCHARGE_CURRENT_LIMIT, 100) * pack_count(pack));
}

static void write_status(const struct sim_pack *pack, struct writer *payload)
{
    bool relayed = sim_variant_is(pack, "relayed");
    write_fixed_part(pack, payload);
    write_list(payload, &pack->now.cells_mv, jbd_sim_write_unsigned);
    write_list(payload, &pack->now.temperatures_mc, write_temperature);
    write_u16(payload, 0);
    write_u16(payload, sim_value(pack, FIELD_BALANCING, 1));
    write_u8(payload, relayed ? 0 : FIRMWARE_MAJOR);
    write_u8(payload, FIRMWARE_MINOR);
    write_text(payload, "JBD-SIMULATED", JBD_UP_CODE_SIZE, 0);
    write_u16(payload, pack_count(pack));
    write_u16(payload, ((1 << pack_count(pack)) - 1) << (pack->address - 1));
    if (!relayed)
        write_text(payload, "", sim_variant_is(pack, "long-status") ? 12 : 8, 0);
}

static void write_limits(const struct sim_pack *pack, struct writer *payload)
{
    for (size_t i = 0; i < COUNT_OF(limits); i++) {
        bool whole_pack = i >= 12 && i < 24 && i % 3 != 2;
        write_u16(payload, whole_pack ? limits[i] * (int64_t)pack->now.cells_mv.count / 10 : limits[i]);
    }
}

static void write_settings(const struct sim_pack *pack, struct writer *payload)
{
    const struct state *state = pack->state;
    write_text(payload, "", BALANCE_OFFSET, 0);
    write_u16(payload, state->balance[0]);
    write_u16(payload, state->balance[1]);
    write_u16(payload, T(0)); /* the heater, on and off */
    write_u16(payload, T(10));
    write_u16(payload, 350 * (int64_t)pack->now.cells_mv.count); /* full, at this voltage and current */
    write_u16(payload, 200);
    write_text(payload, pack->identity.serial, JBD_UP_CODE_SIZE, 0);
    write_text(payload, "", SETTINGS_SIZE - payload->size, 0);
}

static void write_product(const struct sim_pack *pack, struct writer *payload)
{
    write_u32(payload, 0); /* model number, hardware revision */
    write_u16(payload, FIRMWARE_MAJOR);
    write_u16(payload, FIRMWARE_MINOR);
    write_u16(payload, FIRMWARE_PATCH);
    write_u16(payload, 0);
    write_text(payload, pack->identity.model, JBD_UP_MODEL_SIZE, 0);
    write_text(payload, "", JBD_UP_MODEL_SIZE, 0); /* project */
}

static bool take_write(struct sim_pack *pack, const struct jbd_up_frame *frame)
{
    struct state *state = pack->state;
    struct reader reader = reader_of(frame->payload);
    uint32_t marker = read_u32(&reader);
    uint16_t word = read_u16(&reader);
    int offset = frame->block.start - JBD_UP_SETTINGS.start - BALANCE_OFFSET;
    bool one_word = marker == JBD_UP_WRITE_MARKER && frame->payload.size == 6 &&
                    frame->block.end == frame->block.start + 2;
    if (one_word && frame->block.start == JBD_UP_SWITCHES) {
        sim_pack_lock(pack, SWITCH_CHARGE, !(word & JBD_UP_CHARGE_ON));
        sim_pack_lock(pack, SWITCH_DISCHARGE, !(word & JBD_UP_DISCHARGE_ON));
    } else if (one_word && (offset == 0 || offset == 2)) {
        state->balance[offset / 2] = word;
        state->writes++;
    } else {
        state->stray_writes++;
        return false;
    }
    return true;
}

static void describe(const struct sim_pack *pack, json_t *shown)
{
    const struct state *state = pack->state;
    json_object_update_new(shown, json_pack("{s:{s:i, s:i}, s:i, s:i}", "registers", "0x1C04",
                                            state->balance[0], "0x1C06", state->balance[1], "writes",
                                            state->writes, "stray_writes", state->stray_writes));
}

static bool read_block(const struct sim_pack *pack, struct jbd_up_block block, struct writer *payload)
{
    bool wired = !sim_variant_is(pack, "relayed");
    if (jbd_up_block_equal(block, JBD_UP_STATUS))
        write_status(pack, payload);
    else if (wired && jbd_up_block_equal(block, JBD_UP_LIMITS))
        write_limits(pack, payload);
    else if (wired && jbd_up_block_equal(block, JBD_UP_SETTINGS))
        write_settings(pack, payload);
    else if (wired && jbd_up_block_equal(block, JBD_UP_PRODUCT))
        write_product(pack, payload);
    return payload->size > 0;
}

static void answer(struct sim_pack *pack, struct bytes request, UNUSED int64_t now_us, struct writer *reply)
{
    struct jbd_up_frame frame = jbd_up_frame_parse(request);
    if (frame.address != pack->address || !jbd_up_is_request(request))
        return;

    uint8_t buffer[JBD_UP_PAYLOAD_MAX];
    struct writer payload = writer_of(buffer, sizeof buffer);
    bool answers = frame.function == JBD_UP_WRITE
                       ? !sim_variant_is(pack, "relayed") && take_write(pack, &frame)
                       : frame.function == JBD_UP_READ && read_block(pack, frame.block, &payload);
    if (!answers)
        return;
    frame.address = pack->reply_address;
    frame.payload = writer_bytes(&payload);
    jbd_up_frame_write(reply, &frame);
}

const struct sim_board jbd_up_sim_board = {
    .variants = variants,
    .turnaround_ms = 150,
    .most_cells = 16,
    .most_probes = 4,
    .state_size = sizeof(struct state),
    .power_on = power_on,
    .describe = describe,
    .scan_request = jbd_up_scan,
    .answer = answer,
};
