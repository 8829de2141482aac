#include "protocols/jbd/up_status.h"

#include "protocols/jbd/up_frame.h"

const char *const jbd_up_protections[JBD_UP_FLAG_COUNT] = {
    [0] = CELL_OVERVOLTAGE,
    [1] = CELL_UNDERVOLTAGE,
    [2] = PACK_OVERVOLTAGE,
    [3] = PACK_UNDERVOLTAGE,
    [4] = CHARGE_OVERCURRENT,
    [5] = CHARGE_OVERCURRENT,
    [6] = DISCHARGE_OVERCURRENT,
    [7] = DISCHARGE_OVERCURRENT,
    [8] = CHARGE_OVERTEMPERATURE,
    [9] = CHARGE_UNDERTEMPERATURE,
    [10] = DISCHARGE_OVERTEMPERATURE,
    [11] = DISCHARGE_UNDERTEMPERATURE,
    [12] = MOS_OVERTEMPERATURE,
    [13] = AMBIENT_OVERTEMPERATURE,
    [14] = AMBIENT_UNDERTEMPERATURE,
    [15] = CELL_IMBALANCE,
    [16] = "temperature_spread",
    [17] = SOC_LOW,
    [18] = SHORT_CIRCUIT,
    [19] = SENSOR_FAULT, /* a cell's lead */
    [20] = SENSOR_FAULT, /* a probe */
    [21] = SWITCH_FAULT,
    [22] = SWITCH_FAULT,
    [23] = "current_limiter_fault",
    [24] = "fire_aerosol_fault",
    [25] = NULL, /* charging has stopped because the pack is full */
    [26] = FRONTEND_FAULT,
    [27] = REVERSE_POLARITY,
};

const char *const jbd_up_warnings[JBD_UP_FLAG_COUNT] = {
    [0] = CELL_OVERVOLTAGE,
    [1] = CELL_UNDERVOLTAGE,
    [2] = PACK_OVERVOLTAGE,
    [3] = PACK_UNDERVOLTAGE,
    [4] = CHARGE_OVERCURRENT,
    [5] = DISCHARGE_OVERCURRENT,
    [6] = CHARGE_OVERTEMPERATURE,
    [7] = CHARGE_UNDERTEMPERATURE,
    [8] = DISCHARGE_OVERTEMPERATURE,
    [9] = DISCHARGE_UNDERTEMPERATURE,
    [10] = MOS_OVERTEMPERATURE,
    [11] = AMBIENT_OVERTEMPERATURE,
    [12] = AMBIENT_UNDERTEMPERATURE,
    [13] = CELL_IMBALANCE,
    [14] = "temperature_spread",
    [15] = SOC_LOW,
    [16] = "eeprom_fault",
    [17] = "clock_fault",
    [18] = NULL, /* full */
};

static int32_t read_temperature_mc(struct reader *reader)
{
    return (read_u16(reader) - JBD_UP_ZERO_CELSIUS) * 100;
}

static void read_flags(struct reader *reader, const char *const names[], enum field_id id,
                       struct sample *sample)
{
    conditions_add_bits(sample_fill_conditions(sample, id), read_u32(reader), names, JBD_UP_FLAG_COUNT);
}

/* Offsets 0 to 65. */
static void read_fixed_part(struct reader *reader, struct sample *sample, struct jbd_up_board *board)
{
    sample_set(sample, FIELD_VOLTAGE, read_u16(reader) * 10);
    board->relayed = read_u16(reader) != 0;
    sample_set(sample, FIELD_CURRENT, ((int64_t)read_u32(reader) - JBD_UP_ZERO_CURRENT) * 10);
    sample_set(sample, FIELD_SOC, read_u16(reader) * 10);
    sample_set(sample, FIELD_REMAINING, read_u16(reader) * 10);
    sample_set(sample, FIELD_FULL, read_u16(reader) * 10);
    sample_set(sample, FIELD_DESIGN, read_u16(reader) * 10);
    sample_set(sample, FIELD_MOS_TEMPERATURE, read_temperature_mc(reader));
    sample_set(sample, FIELD_AMBIENT_TEMPERATURE, read_temperature_mc(reader));
    read_u16(reader); /* idle, charging or discharging */
    sample_set(sample, FIELD_SOH, read_u16(reader) * 1000);
    read_flags(reader, jbd_up_protections, FIELD_PROTECTIONS, sample);
    read_flags(reader, jbd_up_warnings, FIELD_WARNINGS, sample);
    unsigned switches = read_u16(reader);
    sample_set(sample, FIELD_CHARGE_ENABLED, (switches & JBD_UP_CHARGE_ON) != 0);
    sample_set(sample, FIELD_DISCHARGE_ENABLED, (switches & JBD_UP_DISCHARGE_ON) != 0);
    sample_set(sample, FIELD_CHARGE_LIMITER, (switches & JBD_UP_LIMITER_ON) != 0);
    read_u16(reader); /* charger and load present */
    sample_set(sample, FIELD_CYCLES, read_u16(reader));
    read_bytes(reader, 20); /* highest, lowest and mean of cells and probes */
    sample_set(sample, FIELD_CHARGE_VOLTAGE_LIMIT, read_u16(reader) * 100);
    sample_set(sample, FIELD_CHARGE_CURRENT_LIMIT, read_u16(reader) * 100);
    sample_set(sample, FIELD_DISCHARGE_VOLTAGE_LIMIT, read_u16(reader) * 100);
    sample_set(sample, FIELD_DISCHARGE_CURRENT_LIMIT, read_u16(reader) * 100);
}

static bool read_lists(struct reader *reader, struct sample *sample)
{
    struct series *cells = sample_fill_series(sample, FIELD_CELLS);
    for (unsigned left = read_u16(reader); left > 0; left--)
        if (!series_add(cells, read_u16(reader)))
            return false;
    struct series *probes = sample_fill_series(sample, FIELD_TEMPERATURES);
    for (unsigned left = read_u16(reader); left > 0; left--)
        if (!series_add(probes, read_temperature_mc(reader)))
            return false;
    return !reader->overrun;
}

/* Its length varies with the firmware, so a field counts only if it is wholly there. */
static void read_tail(struct reader *reader, struct sample *sample, struct jbd_up_board *board)
{
    read_u16(reader); /* meaning unknown */
    unsigned balancing = read_u16(reader);
    if (reader->overrun)
        return;
    sample_set(sample, FIELD_BALANCING, balancing);

    uint8_t major = read_u8(reader);
    uint8_t minor = read_u8(reader);
    if (reader->overrun)
        return;
    board->firmware_major = major;
    board->firmware_minor = minor;

    read_bytes(reader, JBD_UP_CODE_SIZE); /* the pack's code, often the same on all */
    unsigned pack_count = read_u16(reader);
    sample->limits_cover_bank = !reader->overrun && !board->relayed && pack_count > 1;
}

bool jbd_up_decode_status(struct bytes payload, struct sample *sample, struct jbd_up_board *board)
{
    struct reader reader = reader_of(payload);
    *board = (struct jbd_up_board){0};
    read_fixed_part(&reader, sample, board);
    if (!read_lists(&reader, sample))
        return false;
    read_tail(&reader, sample, board);
    return true;
}
