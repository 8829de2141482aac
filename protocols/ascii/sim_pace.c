/* A simulated PACE board. */
#include "protocols/ascii/pace.h"
#include "protocols/ascii/sim_ascii.h"
#include "protocols/ascii/sim_pace_settings.h"

static const char *const variants[] = {
    "plain",        /* as documented */
    "soc",          /* appends the state of charge */
    "appended",     /* appends 14 bytes to the analog record, and one to the status */
    "eight-probes", /* the same, with eight probes in no known order */
    "rs232",        /* the cabled pack: it answers every address, and has zeros for any pack but 1 */
    "rs232-master", /* on a line of these, pack 1 answers for each of the others under its own address */
    "read-only",    /* knows only the commands of the vendor's RS485 document */
    "reverting",    /* acknowledges parameters, and keeps the old ones */
    "other-layout", /* has a byte more in its cell overvoltage group */
    NULL,
};

static bool appends_all(const struct sim_pack *pack)
{
    return sim_variant_is(pack, "appended") || sim_variant_is(pack, "eight-probes");
}

static size_t probe_count(const struct sim_pack *pack)
{
    return sim_variant_is(pack, "eight-probes") ? 8 : 6;
}

static uint8_t items(const struct sim_pack *pack)
{
    if (appends_all(pack))
        return probe_count(pack) == 8 ? 4 : 9;
    return sim_variant_is(pack, "soc") ? 2 : 3;
}

static void write_analog(const struct sim_pack *pack, struct writer *info)
{
    sim_ascii_write_cells_and_probes(info, pack, &pace_probes, probe_count(pack));
    sim_ascii_write_signed(info, pack, FIELD_CURRENT, 10);
    sim_ascii_write_unsigned(info, pack, FIELD_VOLTAGE, 1);
    sim_ascii_write_unsigned(info, pack, FIELD_REMAINING, 10);
    write_u8(info, items(pack));
    sim_ascii_write_unsigned(info, pack, FIELD_FULL, 10);
    sim_ascii_write_unsigned(info, pack, FIELD_CYCLES, 1);
    sim_ascii_write_unsigned(info, pack, FIELD_DESIGN, 10);
    if (appends_all(pack) || sim_variant_is(pack, "soc"))
        write_u8(info, sim_value(pack, FIELD_SOC, 1000));
    if (appends_all(pack)) {
        for (int i = 0; i < 4; i++)
            sim_ascii_write_unsigned(info, pack, FIELD_DESIGN, 10);
        write_u8(info, sim_value(pack, FIELD_SOH, 1000));
        sim_ascii_write_unsigned(info, pack, FIELD_VOLTAGE, 1);
        write_u16(info, 0);
    }
}

static void write_status(const struct sim_pack *pack, struct writer *info)
{
    uint8_t status[PACE_STATUS_SIZE] = {0};
    status[PACE_STATUS_STATE] = sim_ascii_switches(pack, PACE_CHARGE_ON, PACE_DISCHARGE_ON);
    sim_ascii_set_flags(status, pack, pace_flags);
    sim_ascii_set_balancing(&status[PACE_STATUS_BALANCING], pack);

    sim_ascii_write_levels(info, pack, probe_count(pack));
    write_text(info, "", PACE_STATUS_LEVELS, ASCII_NORMAL);
    write_bytes(info, (struct bytes){status, sizeof status});
    if (appends_all(pack))
        write_u8(info, 0);
}

static void write_record(const struct sim_pack *pack, const struct ascii_frame *request, struct writer *info)
{
    uint8_t selector = request->info[0];
    struct sim_pack shown = *pack;
    if (sim_variant_is(pack, "rs232") && selector != 1 && selector != ASCII_ALL_PACKS)
        shown.now = (struct sample){.known = pack->now.known, .cells_mv.count = pack->now.cells_mv.count};

    write_u8(info, 0);
    if (selector == ASCII_ALL_PACKS)
        write_u8(info, 1);
    else
        write_u8(info, selector == pack->address ? pack->reply_address : selector);
    if (request->header.code == ASCII_ANALOG)
        write_analog(&shown, info);
    else
        write_status(&shown, info);
}

static uint8_t handle(struct sim_pack *pack, const struct ascii_frame *request, struct writer *info)
{
    if (request->header.version != ASCII_VERSION_25)
        return ASCII_WRONG_VERSION;
    switch (request->header.code) {
    case ASCII_ANALOG:
    case ASCII_STATUS:
        if (request->info_size == 0)
            return ASCII_UNKNOWN_COMMAND;
        write_record(pack, request, info);
        return ASCII_ACCEPTED;
    case PACE_PACK_COUNT:
        write_u8(info, 1);
        return ASCII_ACCEPTED;
    case PACE_VERSION:
        write_text(info, pack->identity.firmware, PACE_TEXT_SIZE, ' ');
        return ASCII_ACCEPTED;
    case PACE_SERIAL:
        write_text(info, pack->identity.serial, PACE_TEXT_SIZE, ' ');
        write_text(info, "", PACE_TEXT_SIZE, ' ');
        return ASCII_ACCEPTED;
    default:
        return sim_variant_is(pack, "read-only") ? ASCII_UNKNOWN_COMMAND
                                                 : pace_sim_handle(pack, request, info);
    }
}

/* Through a master, only the analog and status requests reach another pack. */
static int pack_behind_master(const struct ascii_frame *request)
{
    bool relayed = request->header.code == ASCII_ANALOG || request->header.code == ASCII_STATUS;
    uint8_t selector = ascii_byte_at(ascii_info(request), 0);
    return relayed && selector != ASCII_ALL_PACKS ? selector : ASCII_RELAYING_MASTER;
}

static void answer(struct sim_pack *pack, struct bytes request, UNUSED int64_t now_us, struct writer *reply)
{
    struct ascii_frame frame;
    if (!ascii_parse(request, &frame) || ascii_is_reply(frame.header))
        return;
    if (sim_variant_is(pack, "rs232-master")) {
        if (pack_behind_master(&frame) == pack->address)
            sim_ascii_reply(pack, &frame, ASCII_RELAYING_MASTER, handle, reply);
    } else if (sim_variant_is(pack, "rs232") || frame.header.address == pack->address) {
        sim_ascii_reply(pack, &frame, pack->reply_address, handle, reply);
    }
}

static void power_on(struct sim_pack *pack)
{
    sim_ascii_name(pack, "P16S100A", "P16S100A-SIM-1.00", "");
    pace_sim_power_on(pack);
}

const struct sim_board pace_sim_board = {
    .variants = variants,
    .turnaround_ms = 20,
    .most_cells = 16,
    .most_probes = 8,
    .state_size = sizeof(struct pace_sim_settings),
    .power_on = power_on,
    .describe = pace_sim_describe,
    .scan_request = ascii_scan,
    .answer = answer,
};
