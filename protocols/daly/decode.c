#include "protocols/daly/decode.h"

/* Four conditions of two bits each: level 1 warns, and level 2 has cut off. */
#define LEVELS(a, b, c, d)                                                                                   \
    {                                                                                                        \
        {a, NULL, b, NULL, c, NULL, d, NULL},                                                                \
        {                                                                                                    \
            NULL, a, NULL, b, NULL, c, NULL, d                                                               \
        }                                                                                                    \
    }

const struct daly_flag_byte daly_flags[DALY_FLAG_BYTES] = {
    LEVELS(CELL_OVERVOLTAGE, CELL_UNDERVOLTAGE, PACK_OVERVOLTAGE, PACK_UNDERVOLTAGE),
    LEVELS(CHARGE_OVERTEMPERATURE, CHARGE_UNDERTEMPERATURE, DISCHARGE_OVERTEMPERATURE,
           DISCHARGE_UNDERTEMPERATURE),
    LEVELS(CHARGE_OVERCURRENT, DISCHARGE_OVERCURRENT, "soc_high", SOC_LOW),
    LEVELS(CELL_IMBALANCE, "temperature_spread", NULL, NULL),
    {
        .warnings = {MOS_OVERTEMPERATURE, MOS_OVERTEMPERATURE},
        .protections =
            {[2] = SENSOR_FAULT, SENSOR_FAULT, SWITCH_FAULT, SWITCH_FAULT, SWITCH_FAULT, SWITCH_FAULT},
    },
    {
        .protections = {FRONTEND_FAULT, "broken_sense_wire", SENSOR_FAULT, [5] = "precharge_failed"},
        .warnings = {[3] = "eeprom_fault", "clock_fault", [6] = "external_link_fault", "internal_link_fault"},
    },
    {.protections = {SENSOR_FAULT, SENSOR_FAULT, SHORT_CIRCUIT, "cell_too_low_to_charge"}},
};

static int32_t read_temperature_mc(struct reader *reader)
{
    return (read_u8(reader) - DALY_ZERO_CELSIUS) * 1000;
}

int64_t daly_decode_power(struct bytes data, struct sample *sample)
{
    struct reader reader = reader_of(data);
    sample_set(sample, FIELD_VOLTAGE, (int64_t)read_u16(&reader) * DALY_STEP);
    read_u16(&reader); /* a second voltage, which boards leave at 0 */
    int64_t current_ma = ((int64_t)read_u16(&reader) - DALY_ZERO_CURRENT) * DALY_STEP;
    sample_set(sample, FIELD_SOC, (int64_t)read_u16(&reader) * DALY_STEP);
    return current_ma;
}

static void read_switch(struct reader *reader, enum field_id id, struct sample *sample)
{
    uint8_t value = read_u8(reader);
    if (value <= 1)
        sample_set(sample, id, value);
}

enum daly_direction daly_decode_state(struct bytes data, struct sample *sample)
{
    struct reader reader = reader_of(data);
    uint8_t direction = read_u8(&reader);
    read_switch(&reader, FIELD_CHARGE_ENABLED, sample);
    read_switch(&reader, FIELD_DISCHARGE_ENABLED, sample);
    read_u8(&reader); /* a heartbeat, easily mistaken for the cycles */
    sample_set(sample, FIELD_REMAINING, read_u32(&reader));
    return direction <= DALY_DISCHARGING ? (enum daly_direction)direction : DALY_IDLE;
}

bool daly_decode_counts(struct bytes data, struct daly_counts *counts, struct sample *sample)
{
    struct reader reader = reader_of(data);
    size_t cells = read_u8(&reader), probes = read_u8(&reader);
    if (cells == 0 || cells > DALY_CELLS_MAX || probes > DALY_PROBES_MAX)
        return false;
    *counts = (struct daly_counts){cells, probes};
    read_bytes(&reader, 3); /* charger, load and digital pins */
    sample_set(sample, FIELD_CYCLES, read_u16(&reader));
    return true;
}

void daly_decode_balancing(struct bytes data, size_t cell_count, struct sample *sample)
{
    struct reader reader = reader_of(data);
    uint64_t cells = 0;
    for (size_t first = 0; first < cell_count; first += 8)
        cells |= (uint64_t)read_u8(&reader) << first;
    sample_set(sample, FIELD_BALANCING, (int64_t)(cells & ((UINT64_C(1) << cell_count) - 1)));
}

int64_t daly_decode_capacity(struct bytes data)
{
    struct reader reader = reader_of(data);
    return read_u32(&reader);
}

void daly_decode_cells(struct bytes data, struct sample *sample)
{
    for (struct reader reader = reader_of(data); reader_left(&reader) >= 2;)
        series_add(sample_fill_series(sample, FIELD_CELLS), read_u16(&reader));
}

void daly_decode_probes(struct bytes data, struct sample *sample)
{
    for (struct reader reader = reader_of(data); reader_left(&reader) > 0;)
        series_add(sample_fill_series(sample, FIELD_TEMPERATURES), read_temperature_mc(&reader));
}

void daly_decode_cell_extremes(struct bytes data, struct sample *sample)
{
    struct reader reader = reader_of(data);
    sample_set(sample, FIELD_CELL_MAX, read_u16(&reader));
    read_u8(&reader); /* which cell */
    sample_set(sample, FIELD_CELL_MIN, read_u16(&reader));
}

void daly_decode_probe_extremes(struct bytes data, struct sample *sample)
{
    struct reader reader = reader_of(data);
    sample_set(sample, FIELD_TEMPERATURE_MAX, read_temperature_mc(&reader));
    read_u8(&reader); /* which probe */
    sample_set(sample, FIELD_TEMPERATURE_MIN, read_temperature_mc(&reader));
}

void daly_decode_flags(struct bytes data, struct sample *sample)
{
    struct conditions *warnings = sample_fill_conditions(sample, FIELD_WARNINGS);
    struct conditions *protections = sample_fill_conditions(sample, FIELD_PROTECTIONS);
    struct reader reader = reader_of(data);
    for (const struct daly_flag_byte *row = daly_flags; row < daly_flags + DALY_FLAG_BYTES; row++) {
        uint8_t bits = read_u8(&reader);
        conditions_add_bits(warnings, bits, row->warnings, COUNT_OF(row->warnings));
        conditions_add_bits(protections, bits, row->protections, COUNT_OF(row->protections));
    }
    /* The vendor does not publish what the codes mean. */
    if (read_u8(&reader) != 0)
        conditions_add(warnings, "fault_code");
}
