/* A simulated Seplos V2 board. */
#include "protocols/ascii/seplos.h"
#include "protocols/ascii/sim_ascii.h"

#define PROBE_COUNT 6
#define RESERVED_SIZE 8

#define DISCHARGING 0x01
#define CHARGING 0x02
#define STANDBY 0x10

static const char *const variants[] = {
    "firmware-16",
    "firmware-2", /* calls itself group 1 at every address */
    NULL,
};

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
    int64_t current = sim_value(pack, FIELD_CURRENT, 10);
    uint8_t status[SEPLOS_STATUS_SIZE] = {0};
    status[SEPLOS_STATUS_SWITCHES] = sim_ascii_switches(pack, SEPLOS_CHARGE_ON, SEPLOS_DISCHARGE_ON);
    status[SEPLOS_STATUS_STATE] = current == 0 ? STANDBY : current > 0 ? CHARGING : DISCHARGING;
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
        return ASCII_UNKNOWN_COMMAND;
    }
}

static void answer(struct sim_pack *pack, struct bytes request, UNUSED int64_t now_us, struct writer *reply)
{
    sim_ascii_answer(pack, request, handle, reply);
}

static void power_on(struct sim_pack *pack)
{
    sim_ascii_name(pack, "1101-SIM", sim_variant_is(pack, "firmware-2") ? "2.07" : "16.06", "");
}

const struct sim_board seplos_sim_board = {
    .variants = variants,
    .turnaround_ms = 20,
    .most_cells = 16,
    .most_probes = 4,
    .power_on = power_on,
    .scan_request = ascii_scan,
    .answer = answer,
};
