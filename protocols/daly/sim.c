#include "protocols/daly/sim.h"

#include "lib/base/number.h"
#include "protocols/daly/decode.h"
#include "protocols/daly/frame.h"

#include <stdio.h>
#include <string.h>

#define COMMON_VARIANTS                                                                                      \
    "discharge-high",      /* a current above the offset is discharge */                                     \
        "charge-high",     /* it is charge */                                                                \
        "all-frames",      /* sends 16 frames of cells and 3 of probes, whatever the pack has */             \
        "leftover-slots",  /* unused slots repeat the frame before */                                        \
        "documented-only", /* ignores the reads that are in no vendor's document */                          \
        "asleep"           /* answers only while current flows */

static const char *const serial_variants[] = {COMMON_VARIANTS, DALY_OLD_HOST_VARIANT, NULL};
static const char *const can_variants[] = {COMMON_VARIANTS, NULL};

#define NOMINAL_CELL_MV 3200
/* High at levels 1 and 2, then low. */
static const int64_t cell_limits_mv[] = {3650, 3750, 2500, 2200};

struct state {
    uint8_t data[DALY_DATA_SIZE]; /* the last frame's, which shows wherever the next does not write */
    uint8_t heartbeat;
};

struct answer {
    size_t count;
    uint8_t data[DALY_PARTS_MAX][DALY_DATA_SIZE];
};

static void power_on(struct sim_pack *pack)
{
    struct identity *identity = &pack->identity;
    if (!*identity->model)
        snprintf(identity->model, sizeof identity->model, "DALY-SIMULATED");
    if (!*identity->serial)
        snprintf(identity->serial, sizeof identity->serial, "SIM-DALY-%04d", pack->address);
}

static void write_word(struct writer *data, int64_t value)
{
    write_u16(data, clamp(value, 0, UINT16_MAX));
}

static void write_temperature(struct writer *data, int64_t temperature_mc)
{
    write_u8(data, clamp(divide_rounded(temperature_mc, 1000) + DALY_ZERO_CELSIUS, 0, UINT8_MAX));
}

typedef void write_element_fn(struct writer *data, int64_t value);

static void write_extremes(struct writer *data, const struct series *series, write_element_fn *write_element)
{
    const int places[] = {series_highest(series), series_lowest(series)};
    for (size_t i = 0; i < COUNT_OF(places); i++) {
        write_element(data, places[i] < 0 ? 0 : series->at[places[i]]);
        write_u8(data, places[i] + 1);
    }
}

static void write_power(const struct sim_pack *pack, struct writer *data)
{
    int64_t current = sim_value(pack, FIELD_CURRENT, DALY_STEP);
    write_word(data, sim_value(pack, FIELD_VOLTAGE, DALY_STEP));
    write_word(data, 0);
    write_word(data, DALY_ZERO_CURRENT + (sim_variant_is(pack, "charge-high") ? current : -current));
    write_word(data, sim_value(pack, FIELD_SOC, DALY_STEP));
}

static void write_state(const struct sim_pack *pack, struct writer *data)
{
    struct state *state = pack->state;
    int64_t current = sim_value(pack, FIELD_CURRENT, DALY_STEP);
    if (current == 0)
        write_u8(data, DALY_IDLE);
    else
        write_u8(data, current > 0 ? DALY_CHARGING : DALY_DISCHARGING);
    write_u8(data, sim_value(pack, FIELD_CHARGE_ENABLED, 1));
    write_u8(data, sim_value(pack, FIELD_DISCHARGE_ENABLED, 1));
    write_u8(data, state->heartbeat++);
    write_u32(data, sim_value(pack, FIELD_REMAINING, 1));
}

static void write_flags(const struct sample *now, struct writer *data)
{
    for (const struct daly_flag_byte *row = daly_flags; row < daly_flags + DALY_FLAG_BYTES; row++)
        write_u8(data,
                 conditions_to_bits(&now->warnings, row->warnings, COUNT_OF(row->warnings)) |
                     conditions_to_bits(&now->protections, row->protections, COUNT_OF(row->protections)));
    write_u8(data, 0);
}

static void write_limits(struct writer *data, int64_t cells, int64_t step)
{
    for (size_t i = 0; i < COUNT_OF(cell_limits_mv); i++)
        write_word(data, divide_rounded(cell_limits_mv[i] * cells, step));
}

/* False for a command that is no read. A list is written whole. */
static bool write_reading(const struct sim_pack *pack, uint8_t command, struct writer *data)
{
    const struct sample *now = &pack->now;
    switch (command) {
    case DALY_POWER:
        write_power(pack, data);
        return true;
    case DALY_CELL_EXTREMES:
        write_extremes(data, &now->cells_mv, write_word);
        return true;
    case DALY_PROBE_EXTREMES:
        write_extremes(data, &now->temperatures_mc, write_temperature);
        return true;
    case DALY_STATE:
        write_state(pack, data);
        return true;
    case DALY_COUNTS:
        write_u8(data, (int64_t)now->cells_mv.count);
        write_u8(data, (int64_t)now->temperatures_mc.count);
        write_u24(data, 0);
        write_word(data, sim_value(pack, FIELD_CYCLES, 1));
        return true;
    case DALY_CELLS:
        for (size_t i = 0; i < now->cells_mv.count; i++)
            write_word(data, now->cells_mv.at[i]);
        return true;
    case DALY_PROBES:
        for (size_t i = 0; i < now->temperatures_mc.count; i++)
            write_temperature(data, now->temperatures_mc.at[i]);
        return true;
    case DALY_BALANCING:
        for (int first = 0; first < DALY_CELLS_MAX; first += 8)
            write_u8(data, now->value[FIELD_BALANCING] >> first);
        return true;
    case DALY_FLAGS:
        write_flags(now, data);
        return true;
    default:
        return false;
    }
}

/* The same for the reads that are in no vendor's document. */
static bool write_setting(const struct sim_pack *pack, uint8_t command, struct writer *data)
{
    switch (command) {
    case DALY_RATING:
        write_u32(data, sim_value(pack, FIELD_FULL, 1));
        write_u32(data, NOMINAL_CELL_MV);
        return true;
    case DALY_HARDWARE_NAME:
        write_text(data, pack->identity.model, (size_t)DALY_NAME_PARTS * DALY_PART_SIZE, 0);
        return true;
    case DALY_BATTERY_CODE:
        write_text(data, pack->identity.serial, (size_t)DALY_CODE_PARTS * DALY_PART_SIZE, ' ');
        return true;
    case DALY_CELL_LIMITS:
        write_limits(data, 1, 1);
        return true;
    case DALY_PACK_LIMITS:
        write_limits(data, (int64_t)pack->now.cells_mv.count, DALY_STEP);
        return true;
    default:
        return false;
    }
}

static bool obey_switch(struct sim_pack *pack, const struct daly_frame *request, struct writer *data)
{
    if (pack->board != &daly_sim_board ||
        (request->command != DALY_SET_CHARGE && request->command != DALY_SET_DISCHARGE))
        return false;
    struct reader reader = reader_of(request->data);
    uint8_t on = read_u8(&reader);
    sim_pack_lock(pack, request->command == DALY_SET_CHARGE ? SWITCH_CHARGE : SWITCH_DISCHARGE, !on);
    write_u8(data, on);
    return true;
}

static void add_parts(const struct sim_pack *pack, uint8_t command, struct bytes list, struct answer *answer)
{
    struct state *state = pack->state;
    size_t part_size = daly_part_size(command), count = daly_part_count(command, list.size);
    if (sim_variant_is(pack, "all-frames") && (command == DALY_CELLS || command == DALY_PROBES))
        count = daly_part_count(command, command == DALY_CELLS ? 2 * DALY_CELLS_MAX : DALY_PROBES_MAX);

    for (size_t i = 0; i < MIN(count, DALY_PARTS_MAX); i++) {
        if (!sim_variant_is(pack, "leftover-slots"))
            memset(state->data, 0, 1 + part_size);
        struct writer data = writer_of(state->data, sizeof state->data);
        write_u8(&data, (int64_t)i + 1);
        write_bytes(&data, bytes_slice(list, i * part_size, part_size));
        memcpy(answer->data[answer->count++], state->data, sizeof state->data);
    }
}

static struct answer answer_request(struct sim_pack *pack, const struct daly_frame *request)
{
    struct state *state = pack->state;
    struct answer answer = {0};
    uint8_t buffer[DALY_PARTS_MAX * DALY_PART_SIZE];
    struct writer data = writer_of(buffer, sizeof buffer);

    if (sim_variant_is(pack, "asleep") && pack->now.value[FIELD_CURRENT] == 0)
        return answer;
    if (!write_reading(pack, request->command, &data) && !obey_switch(pack, request, &data) &&
        (sim_variant_is(pack, "documented-only") || !write_setting(pack, request->command, &data)))
        return answer;
    if (daly_is_list(request->command)) {
        add_parts(pack, request->command, writer_bytes(&data), &answer);
    } else {
        memcpy(state->data, buffer, MIN(data.size, sizeof state->data));
        memcpy(answer.data[answer.count++], state->data, sizeof state->data);
    }
    return answer;
}

static struct daly_frame reply_frame(const struct sim_pack *pack, const struct daly_frame *request,
                                     const uint8_t data[DALY_DATA_SIZE])
{
    return (struct daly_frame){(uint8_t)pack->reply_address, request->command, {data, DALY_DATA_SIZE}};
}

static void answer_serial(struct sim_pack *pack, struct bytes bytes, UNUSED int64_t now_us,
                          struct writer *reply)
{
    struct daly_frame request = daly_frame_parse(bytes);
    if (request.sender !=
        (sim_variant_is(pack, DALY_OLD_HOST_VARIANT) ? DALY_OLD_HOST : daly_host_for(pack->address)))
        return;
    struct answer answer = answer_request(pack, &request);
    for (size_t i = 0; i < answer.count; i++) {
        struct daly_frame frame = reply_frame(pack, &request, answer.data[i]);
        daly_frame_write(reply, &frame);
    }
}

static void answer_can(struct sim_pack *pack, const struct can_frame *can, UNUSED int64_t now_us,
                       struct sim_frames *reply)
{
    struct daly_frame request;
    if (!daly_can_parse(can, pack->address, &request) || request.sender != DALY_HOST)
        return;
    struct answer answer = answer_request(pack, &request);
    for (size_t i = 0; i < answer.count; i++) {
        struct daly_frame frame = reply_frame(pack, &request, answer.data[i]);
        sim_frames_add(reply, daly_can_frame(DALY_HOST, &frame).can_id, frame.data);
    }
}

const struct sim_board daly_sim_board = {
    .variants = serial_variants,
    .turnaround_ms = 40,
    .most_cells = CELLS_MAX,
    .most_probes = DALY_PROBES_MAX,
    .state_size = sizeof(struct state),
    .power_on = power_on,
    .scan_request = daly_scan,
    .answer = answer_serial,
};

const struct sim_board daly_can_sim_board = {
    .variants = can_variants,
    .turnaround_ms = 2,
    .most_cells = CELLS_MAX,
    .most_probes = DALY_PROBES_MAX,
    .state_size = sizeof(struct state),
    .power_on = power_on,
    .answer_can = answer_can,
};
