#include "protocols/ascii/seplos.h"

#include "lib/base/text.h"
#include "protocols/ascii/request.h"

#include <stdio.h>

const struct ascii_probes seplos_probes = {ASCII_ZERO_CELSIUS, FIELD_AMBIENT_TEMPERATURE,
                                           FIELD_MOS_TEMPERATURE};

/*
 * Bytes 0 to 5 are the vendor's events 1 to 6, and byte 13 is event 8. A warning's bit comes before that of
 * its protection, except for the MOSFET. Bit 1 of byte 5, "waiting to top up", is normal after a full charge.
 */
const struct ascii_flags seplos_flags[] = {
    {0,
     FIELD_PROTECTIONS,
     {FRONTEND_FAULT, SENSOR_FAULT, FRONTEND_FAULT, "button_fault", CELL_IMBALANCE, SWITCH_FAULT,
      SWITCH_FAULT, SWITCH_FAULT}},
    {1,
     FIELD_WARNINGS,
     {[0] = CELL_OVERVOLTAGE, [2] = CELL_UNDERVOLTAGE, [4] = PACK_OVERVOLTAGE, [6] = PACK_UNDERVOLTAGE}},
    {1,
     FIELD_PROTECTIONS,
     {[1] = CELL_OVERVOLTAGE, [3] = CELL_UNDERVOLTAGE, [5] = PACK_OVERVOLTAGE, [7] = PACK_UNDERVOLTAGE}},
    {2,
     FIELD_WARNINGS,
     {[0] = CHARGE_OVERTEMPERATURE,
      [2] = CHARGE_UNDERTEMPERATURE,
      [4] = DISCHARGE_OVERTEMPERATURE,
      [6] = DISCHARGE_UNDERTEMPERATURE}},
    {2,
     FIELD_PROTECTIONS,
     {[1] = CHARGE_OVERTEMPERATURE,
      [3] = CHARGE_UNDERTEMPERATURE,
      [5] = DISCHARGE_OVERTEMPERATURE,
      [7] = DISCHARGE_UNDERTEMPERATURE}},
    {3,
     FIELD_WARNINGS,
     {[0] = AMBIENT_OVERTEMPERATURE, [2] = AMBIENT_UNDERTEMPERATURE, [5] = MOS_OVERTEMPERATURE}},
    {3,
     FIELD_PROTECTIONS,
     {[1] = AMBIENT_OVERTEMPERATURE, [3] = AMBIENT_UNDERTEMPERATURE, [4] = MOS_OVERTEMPERATURE}},
    {4, FIELD_WARNINGS, {[0] = CHARGE_OVERCURRENT, [2] = DISCHARGE_OVERCURRENT}},
    {4,
     FIELD_PROTECTIONS,
     {[1] = CHARGE_OVERCURRENT,
      [3] = DISCHARGE_OVERCURRENT,
      [4] = DISCHARGE_OVERCURRENT,
      [5] = SHORT_CIRCUIT,
      [6] = DISCHARGE_OVERCURRENT,
      [7] = SHORT_CIRCUIT}},
    {5, FIELD_WARNINGS, {[2] = SOC_LOW}},
    {5,
     FIELD_PROTECTIONS,
     {[0] = "charger_overvoltage",
      [3] = SOC_LOW,
      [4] = "cell_too_low_to_charge",
      [5] = REVERSE_POLARITY,
      [6] = "output_connection_fault"}},
    {13,
     FIELD_WARNINGS,
     {"eeprom_fault", "clock_fault", "not_calibrated", "not_calibrated", "not_calibrated"}},
    ASCII_FLAGS_END,
};

static size_t analog_rest_size(UNUSED uint8_t items)
{
    return 2 * SEPLOS_ANALOG_ITEMS;
}

static void read_analog(UNUSED struct device *device, const struct ascii_analog *analog,
                        struct sample *sample)
{
    ascii_read_cells_and_probes(analog, &seplos_probes, sample);
    sample_set(sample, FIELD_CURRENT, analog->current * 10);
    sample_set(sample, FIELD_VOLTAGE, analog->voltage * 10);
    sample_set(sample, FIELD_REMAINING, analog->remaining * 10);

    struct reader reader = reader_of(analog->rest);
    sample_set(sample, FIELD_FULL, read_u16(&reader) * 10);
    sample_set(sample, FIELD_SOC, read_u16(&reader) * 100);
    sample_set(sample, FIELD_DESIGN, read_u16(&reader) * 10);
    sample_set(sample, FIELD_CYCLES, read_u16(&reader));
    sample_set(sample, FIELD_SOH, read_u16(&reader) * 100);
}

static void read_status(const struct ascii_status *status, struct sample *sample)
{
    struct bytes bytes = bytes_slice(status->rest, SEPLOS_STATUS_HEAD, SEPLOS_STATUS_SIZE);
    uint8_t switches = ascii_byte_at(bytes, SEPLOS_STATUS_SWITCHES);
    ascii_read_flags(bytes, seplos_flags, sample);
    if (ascii_cells_at(bytes, SEPLOS_STATUS_BROKEN_WIRES) != 0)
        conditions_add(sample_fill_conditions(sample, FIELD_PROTECTIONS), "broken_sense_wire");
    sample_set(sample, FIELD_CHARGE_ENABLED, (switches & SEPLOS_CHARGE_ON) != 0);
    sample_set(sample, FIELD_DISCHARGE_ENABLED, (switches & SEPLOS_DISCHARGE_ON) != 0);
    sample_set(sample, FIELD_CHARGE_LIMITER, (switches & SEPLOS_LIMITER_ON) != 0);
    sample_set(sample, FIELD_BALANCING, ascii_cells_at(bytes, SEPLOS_STATUS_BALANCING));
}

/*
 * The maker's place in this reply holds the inverter protocol.
 * Sources disagree on the serial number's command.
 */
static bool seplos_identify(struct device *device, struct identity *identity, struct error *error)
{
    struct ascii_request request = {.command = ASCII_MAKER, .fits = ascii_fits_maker};
    struct ascii_frame reply;
    if (!ascii_request(device, &request, &reply, error))
        return !error_ends_exchange(error);
    struct reader reader = reader_of(ascii_info(&reply));
    text_from_board(identity->model, sizeof identity->model, read_bytes(&reader, ASCII_MODEL_SIZE));
    unsigned major = read_u8(&reader);
    unsigned minor = read_u8(&reader);
    snprintf(identity->firmware, sizeof identity->firmware, "%u.%02u", major, minor);
    return true;
}

static const struct ascii_dialect dialect = {
    .version = ASCII_VERSION_20,
    .voltage_step_mv = 10,
    .status_is_unique = true,
    .analog_rest_size = analog_rest_size,
    .status_rest_size = SEPLOS_STATUS_HEAD + SEPLOS_STATUS_SIZE,
    .read_analog = read_analog,
    .read_status = read_status,
};

const struct driver seplos_driver = {
    .name = "seplos",
    .boards = "Seplos V2 (EMU10xx, EMU11xx)",
    .family = "ascii",
    .default_baud = 19200,
    .other_bauds = {9600},
    .default_gap_ms = 200, /* with less, the inverter port merges frames */
    .default_timeout_ms = 1500,
    .addressing = {.use = ADDRESS_ALWAYS, .least = 0, .most = 15, .fallback = 0, .dip_switches = 4},
    .state_size = sizeof(struct ascii_state),
    .data = &dialect,
    .poll = ascii_poll,
    .identify = seplos_identify,
    .probe = ascii_probe,
    .scan_traffic = ascii_scan,
    .is_request = ascii_is_request,
    .overhear = ascii_overhear,
    .writes = {seplos_prove_board, &seplos_params, .shutdown = &seplos_shutdown},
};
