#include "protocols/jbd/status.h"

#include <stdio.h>

#define SHARED_BITS                                                                                          \
    [0] = CELL_OVERVOLTAGE, [1] = CELL_UNDERVOLTAGE, [2] = PACK_OVERVOLTAGE, [3] = PACK_UNDERVOLTAGE,        \
    [4] = CHARGE_OVERTEMPERATURE, [5] = CHARGE_UNDERTEMPERATURE, [6] = DISCHARGE_OVERTEMPERATURE,            \
    [7] = DISCHARGE_UNDERTEMPERATURE, [8] = CHARGE_OVERCURRENT, [9] = DISCHARGE_OVERCURRENT

const struct jbd_flags jbd_plain_flags = {
    .protections =
        {
            SHARED_BITS,
            [10] = SHORT_CIRCUIT,
            [11] = FRONTEND_FAULT,
            [12] = SOFTWARE_LOCK,
            [13] = SWITCH_FAULT,
            [14] = SWITCH_FAULT,
            [15] = MOS_OVERTEMPERATURE,
        },
    .warnings =
        {
            SHARED_BITS, [10] = CELL_IMBALANCE, [11] = SOC_LOW, [12] = "connection_fault",
            [13] = "network_fault", [14] = "heater_fault", [15] = NULL, /* healthy boards set it */
        },
};

const struct jbd_flags jbd_addressed_flags = {
    .protections =
        {
            SHARED_BITS,
            [10] = SHORT_CIRCUIT,
            [11] = FRONTEND_FAULT,
            [12] = SOFTWARE_LOCK,
            [13] = AMBIENT_OVERTEMPERATURE,
            [14] = AMBIENT_UNDERTEMPERATURE,
            [15] = MOS_OVERTEMPERATURE,
        },
    .warnings =
        {
            [0] = CELL_UNDERVOLTAGE,
            [1] = CELL_OVERVOLTAGE,
            [2] = PACK_UNDERVOLTAGE,
            [3] = PACK_OVERVOLTAGE,
            [4] = CHARGE_OVERCURRENT,
            [5] = DISCHARGE_OVERCURRENT,
            [6] = CHARGE_OVERTEMPERATURE,
            [7] = CHARGE_UNDERTEMPERATURE,
            [8] = DISCHARGE_OVERTEMPERATURE,
            [9] = DISCHARGE_UNDERTEMPERATURE,
            [10] = AMBIENT_OVERTEMPERATURE,
            [11] = AMBIENT_UNDERTEMPERATURE,
            [12] = MOS_OVERTEMPERATURE,
            [13] = CELL_IMBALANCE,
            [14] = SOC_LOW,
        },
};

/* Their unit is not known until the whole reply has been read. */
struct unscaled {
    int64_t current, remaining, nominal;
    int64_t learned; /* 0 if the board has none */
    bool coarse;
};

int32_t jbd_read_temperature_mc(struct reader *reader)
{
    return (read_u16(reader) - JBD_ZERO_CELSIUS) * 100;
}

/* The low cells come first, so this is no big-endian 32-bit number. */
void jbd_read_balancing(struct reader *reader, struct sample *sample)
{
    int64_t low = read_u16(reader);
    int64_t high = read_u16(reader);
    sample_set(sample, FIELD_BALANCING, high << 16 | low);
}

void jbd_decode_switches(unsigned bits, struct sample *sample)
{
    sample_set(sample, FIELD_CHARGE_ENABLED, (bits & JBD_CHARGE_ON) != 0);
    sample_set(sample, FIELD_DISCHARGE_ENABLED, (bits & JBD_DISCHARGE_ON) != 0);
}

void jbd_format_firmware(uint8_t firmware, struct identity *identity)
{
    snprintf(identity->firmware, sizeof identity->firmware, "%X.%X", firmware / 16U, firmware % 16U);
}

static void read_flags(struct reader *reader, const char *const names[], enum field_id id,
                       struct sample *sample)
{
    conditions_add_bits(sample_fill_conditions(sample, id), read_u16(reader), names, JBD_FLAG_COUNT);
}

static void read_probes(struct reader *reader, struct sample *sample)
{
    struct series *probes = sample_fill_series(sample, FIELD_TEMPERATURES);
    for (unsigned left = read_u8(reader); left > 0; left--)
        series_add(probes, jbd_read_temperature_mc(reader));
}

/* Firmware ends the tail anywhere, and what follows the learned capacity is not in the pack model. */
static void read_tail(struct reader *reader, struct unscaled *raw, struct sample *sample)
{
    if (reader_left(reader) < 1)
        return;
    raw->coarse |= read_u8(reader) == JBD_HUMIDITY_COARSE;
    if (reader_left(reader) < 2)
        return;
    read_flags(reader, jbd_plain_flags.warnings, FIELD_WARNINGS, sample);
    if (reader_left(reader) < 2)
        return;
    raw->learned = read_u16(reader);
}

static void scale(const struct unscaled *raw, struct sample *sample)
{
    int64_t step = raw->coarse ? JBD_COARSE_STEP : JBD_FINE_STEP;
    sample_set(sample, FIELD_CURRENT, raw->current * step);
    sample_set(sample, FIELD_REMAINING, raw->remaining * step);
    sample_set(sample, FIELD_FULL, (raw->learned ? raw->learned : raw->nominal) * step);
    if (raw->learned)
        sample_set(sample, FIELD_DESIGN, raw->nominal * step);
}

bool jbd_decode_status(struct bytes data, bool addressed, struct sample *sample, struct jbd_board *board)
{
    const struct jbd_flags *flags = addressed ? &jbd_addressed_flags : &jbd_plain_flags;
    struct reader reader = reader_of(data);
    struct unscaled raw = {0};

    sample_set(sample, FIELD_VOLTAGE, read_u16(&reader) * 10);
    raw.current = read_s16(&reader);
    raw.remaining = read_u16(&reader);
    raw.nominal = read_u16(&reader);
    sample_set(sample, FIELD_CYCLES, read_u16(&reader));
    read_u16(&reader); /* date made */
    jbd_read_balancing(&reader, sample);
    read_flags(&reader, flags->protections, FIELD_PROTECTIONS, sample);
    board->firmware = read_u8(&reader);
    sample_set(sample, FIELD_SOC, read_u8(&reader) * 1000);
    unsigned switches = read_u8(&reader);
    jbd_decode_switches(switches, sample);
    if (switches & JBD_LIMITER_ON) /* a clear bit says nothing: older firmware does not have it */
        sample_set(sample, FIELD_CHARGE_LIMITER, true);
    raw.coarse = switches & JBD_COARSE_UNITS;
    board->cell_count = read_u8(&reader);
    if (addressed) {
        read_flags(&reader, flags->warnings, FIELD_WARNINGS, sample);
        sample_set(sample, FIELD_AMBIENT_TEMPERATURE, jbd_read_temperature_mc(&reader));
        sample_set(sample, FIELD_MOS_TEMPERATURE, jbd_read_temperature_mc(&reader));
    }
    read_probes(&reader, sample);
    if (reader.overrun)
        return false;

    board->has_tail = reader_left(&reader) > 0;
    if (!addressed)
        read_tail(&reader, &raw, sample);
    board->coarse = raw.coarse;
    scale(&raw, sample);
    return true;
}

void jbd_decode_cells(struct bytes data, size_t cell_count, struct sample *sample)
{
    if (data.size == 0 || data.size % 2 != 0 || data.size / 2 > CELLS_MAX)
        return;
    struct reader reader = reader_of(data);
    struct series *cells = sample_fill_series(sample, FIELD_CELLS);
    while (reader_left(&reader) > 0)
        series_add(cells, read_u16(&reader));
    while (cells->count < MIN(cell_count, CELLS_MAX))
        series_add(cells, ELEMENT_UNKNOWN);
}
