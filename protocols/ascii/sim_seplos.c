/* A simulated Seplos V2 board. */
#include "protocols/ascii/seplos.h"
#include "protocols/ascii/sim_ascii.h"

#define PROBE_COUNT 6
#define RESERVED_SIZE 8

#define DISCHARGING 0x01
#define CHARGING 0x02
#define STANDBY 0x10

/* This much charge current ends a shutdown. */
#define WAKING_MA 600

static const char *const variants[] = {
    "firmware-16",
    "firmware-2",    /* calls itself group 1 at every address */
    "inverter-port", /* has neither parameters nor control */
    NULL,
};

struct state {
    bool off;
    int shutdowns;
    int stray_writes; /* commands that bmsd has no business sending */
};

#define K(celsius) (ASCII_ZERO_CELSIUS + 10 * (celsius))

/* For LFP cells. Words 10 to 19 are in mV a cell. */
/* clang-format off */
static const int words[SEPLOS_PARAMETER_WORDS] = {
    3500, 3400, 2900, 3000, 3650, 3400, 2700, 2900, 3400, 1500,
    3500, 3380, 2900, 3000, 3600, 3380, 2700, 2900, 3900, 3800,
    K(50), K(47), K(2), K(5), K(55), K(50), K(0), K(3),
    K(52), K(47), K(-10), K(3), K(55), K(50), K(-15), K(0), K(0), K(10),
    K(50), K(47), K(0), K(3), K(60), K(55), K(-10), K(0), K(90), K(85), K(100), K(85),
    10000, 9500, -10500, -10300, 11000, -11000, -25000, 2000,
};
static const uint8_t bytes[SEPLOS_PARAMETER_BYTES] = {
    50, 30, 30, 20, 10, 0, 10, 10, 30, 60, [17] = 48, 15, 5, 96,
};
/* clang-format on */

static void write_parameters(const struct sim_pack *pack, struct writer *info)
{
    int64_t cells = (int64_t)pack->now.cells_mv.count;
    write_u8(info, pack->reply_address);
    write_u8(info, SEPLOS_PARAMETER_WORDS);
    for (size_t i = 0; i < SEPLOS_PARAMETER_WORDS - 2; i++)
        write_u16(info, i >= 10 && i < 20 ? words[i] * cells / 10 : words[i]);
    sim_ascii_write_unsigned(info, pack, FIELD_DESIGN, 10);
    sim_ascii_write_unsigned(info, pack, FIELD_DESIGN, 20); /* the remaining capacity to fall back on */
    write_u8(info, SEPLOS_PARAMETER_BYTES);
    for (size_t i = 0; i < SEPLOS_PARAMETER_BYTES; i++)
        write_u8(info, i == 5 ? cells : bytes[i]);
    write_u8(info, SEPLOS_PARAMETER_MASKS);
    write_text(info, "", SEPLOS_PARAMETER_MASKS, 0xFF);
    write_text(info, pack->identity.model, ASCII_MODEL_SIZE, ' ');
}

static void set_off(struct sim_pack *pack, bool off)
{
    struct state *state = pack->state;
    if (state->off != off)
        sim_pack_lock(pack, SWITCH_DISCHARGE, off);
    state->off = off;
}

static uint8_t control(struct sim_pack *pack, struct bytes info)
{
    struct state *state = pack->state;
    if (info.size != 3 || ascii_byte_at(info, 1) != SEPLOS_TARGET_POWER) {
        state->stray_writes++;
        return ASCII_UNKNOWN_COMMAND;
    }
    set_off(pack, ascii_byte_at(info, 2) != SEPLOS_ACTION_ON);
    state->shutdowns += state->off;
    return ASCII_ACCEPTED;
}

static uint8_t handle_pack_bus(struct sim_pack *pack, const struct ascii_frame *request, struct writer *info)
{
    struct state *state = pack->state;
    if (request->header.code == SEPLOS_CONTROL)
        return control(pack, ascii_info(request));
    if (request->header.code == SEPLOS_PARAMETERS) {
        write_parameters(pack, info);
        return ASCII_ACCEPTED;
    }
    state->stray_writes++;
    return ASCII_UNKNOWN_COMMAND;
}

static void describe(const struct sim_pack *pack, json_t *shown)
{
    const struct state *state = pack->state;
    json_object_update_new(shown, json_pack("{s:b, s:i, s:i}", "off", state->off, "shutdowns",
                                            state->shutdowns, "stray_writes", state->stray_writes));
}

static void write_analog(const struct sim_pack *pack, struct writer *info)
{
    sim_ascii_write_cells_and_probes(info, pack, &seplos_probes, PROBE_COUNT);
    sim_ascii_write_signed(info, pack, FIELD_CURRENT, 10);
    sim_ascii_write_unsigned(info, pack, FIELD_VOLTAGE, 10);
    sim_ascii_write_unsigned(info, pack, FIELD_REMAINING, 10);
    write_u8(info, SEPLOS_ANALOG_ITEMS);
    sim_ascii_write_unsigned(info, pack, FIELD_FULL, 10);
    sim_ascii_write_unsigned(info, pack, FIELD_SOC, 100);
    sim_ascii_write_unsigned(info, pack, FIELD_DESIGN, 10);
    sim_ascii_write_unsigned(info, pack, FIELD_CYCLES, 1);
    sim_ascii_write_unsigned(info, pack, FIELD_SOH, 100);
    sim_ascii_write_unsigned(info, pack, FIELD_VOLTAGE, 10); /* at the port */
    write_text(info, "", RESERVED_SIZE, 0);
}

static void write_status(const struct sim_pack *pack, struct writer *info)
{
    const struct state *state = pack->state;
    int64_t current = sim_value(pack, FIELD_CURRENT, 10);
    uint8_t status[SEPLOS_STATUS_SIZE] = {0};
    status[SEPLOS_STATUS_SWITCHES] = sim_ascii_switches(pack, SEPLOS_CHARGE_ON, SEPLOS_DISCHARGE_ON);
    if (sim_value(pack, FIELD_CHARGE_LIMITER, 1))
        status[SEPLOS_STATUS_SWITCHES] |= SEPLOS_LIMITER_ON;
    status[SEPLOS_STATUS_STATE] = current == 0 ? STANDBY : current > 0 ? CHARGING : DISCHARGING;
    if (state->off)
        status[SEPLOS_STATUS_STATE] = SEPLOS_OFF;
    sim_ascii_set_flags(status, pack, seplos_flags);
    sim_ascii_set_balancing(&status[SEPLOS_STATUS_BALANCING], pack);

    sim_ascii_write_levels(info, pack, PROBE_COUNT);
    write_text(info, "", SEPLOS_STATUS_HEAD - 1, ASCII_NORMAL);
    write_u8(info, SEPLOS_STATUS_SIZE);
    write_bytes(info, (struct bytes){status, sizeof status});
}

/* Like the real firmware, it looks at neither the version nor the device type. */
static uint8_t handle(struct sim_pack *pack, const struct ascii_frame *request, struct writer *info)
{
    switch (request->header.code) {
    case ASCII_ANALOG:
    case ASCII_STATUS:
        write_u8(info, 0);
        write_u8(info, sim_variant_is(pack, "firmware-2") ? 1 : pack->reply_address);
        if (request->header.code == ASCII_ANALOG)
            write_analog(pack, info);
        else
            write_status(pack, info);
        return ASCII_ACCEPTED;
    case ASCII_PROTOCOL_VERSION:
        return ASCII_ACCEPTED;
    case ASCII_MAKER:
        write_text(info, pack->identity.model, ASCII_MODEL_SIZE, ' ');
        sim_ascii_write_version(info, pack);
        write_text(info, "", ASCII_MAKER_SIZE, ' ');
        return ASCII_ACCEPTED;
    default:
        return sim_variant_is(pack, "inverter-port") ? ASCII_UNKNOWN_COMMAND
                                                     : handle_pack_bus(pack, request, info);
    }
}

static void answer(struct sim_pack *pack, struct bytes request, UNUSED int64_t now_us, struct writer *reply)
{
    if (sim_value(pack, FIELD_CURRENT, 1) >= WAKING_MA)
        set_off(pack, false);
    sim_ascii_answer(pack, request, handle, reply);
}

static void power_on(struct sim_pack *pack)
{
    set_off(pack, false);
    sim_ascii_name(pack, "1101-SIM", sim_variant_is(pack, "firmware-2") ? "2.07" : "16.06", "");
}

const struct sim_board seplos_sim_board = {
    .variants = variants,
    .turnaround_ms = 20,
    .most_cells = 16,
    .most_probes = 4,
    .state_size = sizeof(struct state),
    .power_on = power_on,
    .describe = describe,
    .scan_request = ascii_scan,
    .answer = answer,
};
