/* A simulated Pylontech module. Asked about its whole stack, it answers as a stack of one. */
#include "protocols/ascii/pylontech.h"
#include "protocols/ascii/sim_ascii.h"

#include "lib/base/number.h"

#define PLACEHOLDER 0xFFFF

static const char *const variants[] = {
    "us3000", /* capacities of 24 bits, and a byte appended to the status */
    "us2000", /* capacities of 16 bits, if they fit */
    "us5000", /* as the first, with a sixth probe on the MOSFETs */
    "clone",  /* another maker's, which counts capacity in 10 mAh */
    NULL,
};

struct state {
    int shutdowns;
};

static size_t probe_count(const struct sim_pack *pack)
{
    return sim_variant_is(pack, "us5000") ? 6 : 5;
}

static bool is_wide(const struct sim_pack *pack)
{
    if (sim_variant_is(pack, "us2000"))
        return sim_value(pack, FIELD_FULL, 1) >= PLACEHOLDER;
    return !sim_variant_is(pack, "clone");
}

static void write_narrow_capacity(const struct sim_pack *pack, enum field_id id, struct writer *info)
{
    if (is_wide(pack))
        write_u16(info, PLACEHOLDER);
    else
        sim_ascii_write_unsigned(info, pack, id, sim_variant_is(pack, "clone") ? 10 : 1);
}

static void write_analog(const struct sim_pack *pack, struct writer *info)
{
    sim_ascii_write_cells_and_probes(info, pack, &pylontech_probes, probe_count(pack));
    sim_ascii_write_signed(info, pack, FIELD_CURRENT, 100);
    sim_ascii_write_unsigned(info, pack, FIELD_VOLTAGE, 1);
    write_narrow_capacity(pack, FIELD_REMAINING, info);
    write_u8(info, is_wide(pack) ? PYLONTECH_WIDE_ITEMS : 2);
    write_narrow_capacity(pack, FIELD_FULL, info);
    sim_ascii_write_unsigned(info, pack, FIELD_CYCLES, 1);
    if (is_wide(pack)) {
        write_u24(info, sim_value(pack, FIELD_REMAINING, 1));
        write_u24(info, sim_value(pack, FIELD_FULL, 1));
    }
}

static void write_status(const struct sim_pack *pack, struct writer *info)
{
    uint8_t status[PYLONTECH_STATUS_SIZE] = {0};
    status[PYLONTECH_STATUS_SWITCHES] = sim_ascii_switches(pack, PYLONTECH_CHARGE_ON, PYLONTECH_DISCHARGE_ON);
    sim_ascii_set_flags(status, pack, pylontech_flags);

    sim_ascii_write_levels(info, pack, probe_count(pack));
    write_text(info, "", PYLONTECH_STATUS_LEVELS, ASCII_NORMAL);
    write_bytes(info, (struct bytes){status, sizeof status});
    if (is_wide(pack))
        write_u8(info, 0);
}

static void write_limits(const struct sim_pack *pack, struct writer *info)
{
    sim_ascii_write_unsigned(info, pack, FIELD_CHARGE_VOLTAGE_LIMIT, 1);
    sim_ascii_write_unsigned(info, pack, FIELD_DISCHARGE_VOLTAGE_LIMIT, 1);
    sim_ascii_write_signed(info, pack, FIELD_CHARGE_CURRENT_LIMIT, 100);
    write_u16(info, -sim_value(pack, FIELD_DISCHARGE_CURRENT_LIMIT, 100));
    write_u8(info, sim_ascii_switches(pack, PYLONTECH_MAY_CHARGE, PYLONTECH_MAY_DISCHARGE));
}

static void write_protections(const struct sim_pack *pack, struct writer *info)
{
    static const int64_t cell_mv[] = {3650, 3050, 2800};
    write_u8(info, 0);
    for (int discharge = 0; discharge <= 1; discharge++) {
        for (size_t i = 0; i < COUNT_OF(cell_mv); i++)
            write_u16(info, cell_mv[i] * (discharge ? (int64_t)pack->now.cells_mv.count : 1));
        sim_ascii_write_temperature(info, 60000, ASCII_ZERO_CELSIUS);
        sim_ascii_write_temperature(info, -10000, ASCII_ZERO_CELSIUS);
        write_u16(info, discharge ? -1000 : 1000);
    }
}

static uint8_t turn_off(struct sim_pack *pack, struct bytes info)
{
    struct state *state = pack->state;
    if (info.size != 1 || ascii_byte_at(info, 0) != pack->address)
        return ASCII_MALFORMED;
    state->shutdowns++;
    pack->powered_down = true;
    return ASCII_ACCEPTED;
}

static void describe(const struct sim_pack *pack, json_t *shown)
{
    const struct state *state = pack->state;
    json_object_set_new(shown, "shutdowns", json_integer(state->shutdowns));
}

static int64_t element(const struct series *series, int index)
{
    return index < 0 ? 0 : series->at[index];
}

/* The mean, the highest and its module, the lowest and its module. */
static void write_temperatures(const struct sim_pack *pack, int64_t highest_mc, int64_t lowest_mc,
                               struct writer *info)
{
    sim_ascii_write_temperature(info, divide_rounded(highest_mc + lowest_mc, 2), ASCII_ZERO_CELSIUS);
    sim_ascii_write_temperature(info, highest_mc, ASCII_ZERO_CELSIUS);
    write_u16(info, pack->reply_address);
    sim_ascii_write_temperature(info, lowest_mc, ASCII_ZERO_CELSIUS);
    write_u16(info, pack->reply_address);
}

static void write_stack_analog(const struct sim_pack *pack, struct writer *info)
{
    const struct series *cells = &pack->now.cells_mv;
    const struct series *probes = &pack->now.temperatures_mc;
    int64_t mos_mc = sim_value(pack, FIELD_MOS_TEMPERATURE, 1);
    sim_ascii_write_unsigned(info, pack, FIELD_VOLTAGE, 1);
    sim_ascii_write_signed(info, pack, FIELD_CURRENT, 10);
    write_u8(info, sim_value(pack, FIELD_SOC, 1000));
    sim_ascii_write_unsigned(info, pack, FIELD_CYCLES, 1);
    sim_ascii_write_unsigned(info, pack, FIELD_CYCLES, 1);
    write_u8(info, sim_value(pack, FIELD_SOH, 1000));
    write_u8(info, sim_value(pack, FIELD_SOH, 1000));
    write_u16(info, element(cells, series_highest(cells)));
    write_u16(info, pack->reply_address);
    write_u16(info, element(cells, series_lowest(cells)));
    write_u16(info, pack->reply_address);
    write_temperatures(pack, element(probes, series_highest(probes)), element(probes, series_lowest(probes)),
                       info);
    write_temperatures(pack, mos_mc, mos_mc, info);
    write_text(info, "", 10, 0xFF); /* the board's own temperatures */
}

static uint8_t handle_stack(const struct sim_pack *pack, uint8_t command, struct writer *info)
{
    if ((pack->address & 0xF) != PYLONTECH_MASTER)
        return ASCII_UNKNOWN_COMMAND;
    if (command == PYLONTECH_STACK_ANALOG) {
        write_stack_analog(pack, info);
    } else if (command == PYLONTECH_STACK_ALARMS) {
        uint8_t alarms[4] = {0};
        sim_ascii_set_flags(alarms, pack, pylontech_stack_flags);
        write_bytes(info, (struct bytes){alarms, sizeof alarms});
    } else {
        write_limits(pack, info);
    }
    return ASCII_ACCEPTED;
}

static uint8_t handle(struct sim_pack *pack, const struct ascii_frame *request, struct writer *info)
{
    if (request->header.version != ASCII_VERSION_20 && request->header.code != ASCII_PROTOCOL_VERSION)
        return ASCII_WRONG_VERSION;
    switch (request->header.code) {
    case ASCII_ANALOG:
    case ASCII_STATUS:
        if (request->info_size == 0)
            return ASCII_MALFORMED;
        write_u8(info, 0);
        write_u8(info, request->info[0] == ASCII_ALL_PACKS ? 1 : pack->reply_address);
        (request->header.code == ASCII_ANALOG ? write_analog : write_status)(pack, info);
        return ASCII_ACCEPTED;
    case ASCII_PROTOCOL_VERSION:
        return ASCII_ACCEPTED;
    case ASCII_MAKER:
        write_text(info, pack->identity.model, ASCII_MODEL_SIZE, 0);
        sim_ascii_write_version(info, pack);
        write_text(info, pack->identity.manufacturer, ASCII_MAKER_SIZE, '-');
        return ASCII_ACCEPTED;
    case PYLONTECH_LIMITS:
        write_u8(info, pack->reply_address);
        write_limits(pack, info);
        return ASCII_ACCEPTED;
    case PYLONTECH_PROTECTIONS:
        write_protections(pack, info);
        return ASCII_ACCEPTED;
    case PYLONTECH_TURN_OFF:
        return turn_off(pack, ascii_info(request));
    case PYLONTECH_SERIAL:
        write_u8(info, pack->reply_address);
        write_text(info, pack->identity.serial, PYLONTECH_SERIAL_SIZE, 0);
        return ASCII_ACCEPTED;
    case PYLONTECH_FIRMWARE:
        write_u8(info, pack->reply_address);
        sim_ascii_write_version(info, pack);
        write_u24(info, 0);
        return ASCII_ACCEPTED;
    case PYLONTECH_STACK_ANALOG:
    case PYLONTECH_STACK_ALARMS:
    case PYLONTECH_STACK_LIMITS:
        return handle_stack(pack, request->header.code, info);
    default:
        return ASCII_UNKNOWN_COMMAND;
    }
}

static void answer(struct sim_pack *pack, struct bytes request, UNUSED int64_t now_us, struct writer *reply)
{
    sim_ascii_answer(pack, request, handle, reply);
}

static void power_on(struct sim_pack *pack)
{
    sim_ascii_name(pack, "US-SIM", "2.2", sim_variant_is(pack, "clone") ? "Other" : "Pylon");
}

const struct sim_board pylontech_sim_board = {
    .variants = variants,
    .turnaround_ms = 20,
    .most_cells = 16,
    .most_probes = 5,
    .state_size = sizeof(struct state),
    .power_on = power_on,
    .describe = describe,
    .scan_request = ascii_scan,
    .answer = answer,
};
