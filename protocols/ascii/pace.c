#include "protocols/ascii/pace.h"

#include "lib/base/text.h"
#include "protocols/ascii/request.h"

#include <string.h>

/* Among the bytes that some firmware appends to the analog record. */
#define APPENDED_SOC 0
#define APPENDED_SOH 9

const struct ascii_probes pace_probes = {PACE_ZERO_CELSIUS, FIELD_MOS_TEMPERATURE, FIELD_AMBIENT_TEMPERATURE};

/* Bit 7 of byte 1 says "full", which is no fault. Bytes 1 and 8 order their bits 4 to 6 differently. */
const struct ascii_flags pace_flags[] = {
    {0,
     FIELD_PROTECTIONS,
     {CELL_OVERVOLTAGE, CELL_UNDERVOLTAGE, PACK_OVERVOLTAGE, PACK_UNDERVOLTAGE, CHARGE_OVERCURRENT,
      DISCHARGE_OVERCURRENT, SHORT_CIRCUIT}},
    {1,
     FIELD_PROTECTIONS,
     {CHARGE_OVERTEMPERATURE, DISCHARGE_OVERTEMPERATURE, CHARGE_UNDERTEMPERATURE, DISCHARGE_UNDERTEMPERATURE,
      MOS_OVERTEMPERATURE, AMBIENT_OVERTEMPERATURE, AMBIENT_UNDERTEMPERATURE}},
    {2, FIELD_PROTECTIONS, {[4] = REVERSE_POLARITY}},
    {4, FIELD_PROTECTIONS, {SWITCH_FAULT, SWITCH_FAULT, SENSOR_FAULT, NULL, CELL_FAULT, FRONTEND_FAULT}},
    {7,
     FIELD_WARNINGS,
     {CELL_OVERVOLTAGE, CELL_UNDERVOLTAGE, PACK_OVERVOLTAGE, PACK_UNDERVOLTAGE, CHARGE_OVERCURRENT,
      DISCHARGE_OVERCURRENT}},
    {8,
     FIELD_WARNINGS,
     {CHARGE_OVERTEMPERATURE, DISCHARGE_OVERTEMPERATURE, CHARGE_UNDERTEMPERATURE, DISCHARGE_UNDERTEMPERATURE,
      AMBIENT_OVERTEMPERATURE, AMBIENT_UNDERTEMPERATURE, MOS_OVERTEMPERATURE, SOC_LOW}},
    ASCII_FLAGS_END,
};

/* Three words follow, whatever P says. */
static size_t analog_rest_size(UNUSED uint8_t items)
{
    return 6;
}

static void read_analog(UNUSED struct device *device, const struct ascii_analog *analog,
                        struct sample *sample)
{
    ascii_read_cells_and_probes(analog, &pace_probes, sample);
    sample_set(sample, FIELD_CURRENT, analog->current * 10);
    sample_set(sample, FIELD_VOLTAGE, analog->voltage);
    sample_set(sample, FIELD_REMAINING, analog->remaining * 10);

    struct reader reader = reader_of(analog->rest);
    uint16_t full = read_u16(&reader);
    sample_set(sample, FIELD_FULL, full * 10);
    sample_set(sample, FIELD_CYCLES, read_u16(&reader));
    sample_set(sample, FIELD_DESIGN, read_u16(&reader) * 10);

    struct bytes appended = reader.rest;
    if (appended.size > APPENDED_SOC && ascii_byte_at(appended, APPENDED_SOC) <= 100)
        sample_set(sample, FIELD_SOC, ascii_byte_at(appended, APPENDED_SOC) * 1000);
    else
        ascii_set_soc(sample, analog->remaining, full);
    /* A new pack may send a health of 0. */
    if (ascii_byte_at(appended, APPENDED_SOH) != 0)
        sample_set(sample, FIELD_SOH, ascii_byte_at(appended, APPENDED_SOH) * 1000);
}

static void read_status(const struct ascii_status *status, struct sample *sample)
{
    struct bytes bytes = bytes_slice(status->rest, PACE_STATUS_LEVELS, PACE_STATUS_SIZE);
    uint8_t switches = ascii_byte_at(bytes, PACE_STATUS_STATE);
    ascii_read_flags(bytes, pace_flags, sample);
    sample_set(sample, FIELD_CHARGE_ENABLED, (switches & PACE_CHARGE_ON) != 0);
    sample_set(sample, FIELD_DISCHARGE_ENABLED, (switches & PACE_DISCHARGE_ON) != 0);
    sample_set(sample, FIELD_BALANCING, ascii_cells_at(bytes, PACE_STATUS_BALANCING));
}

static bool fits_text(struct bytes info)
{
    return ascii_fits_size(info, PACE_TEXT_SIZE, ASCII_INFO_MAX);
}

static bool pace_identify(struct device *device, struct identity *identity, struct error *error)
{
    /* A master would answer with its own version and serial number. */
    const struct ascii_state *state = device->state;
    if (state->relayed)
        return true;

    /* Without the version we stop, because if it came late it would pass for the serial number. */
    struct ascii_frame reply;
    if (!ascii_request(device, &(struct ascii_request){.command = PACE_VERSION, .fits = fits_text}, &reply,
                       error))
        return !error_ends_exchange(error);
    text_from_board(identity->firmware, sizeof identity->firmware, ascii_info(&reply));
    /* "P16S100A-1812-1.00" starts with the model. */
    text_copy(identity->model, sizeof identity->model, identity->firmware);
    identity->model[strcspn(identity->model, "-")] = '\0';

    if (!ascii_request(device, &(struct ascii_request){.command = PACE_SERIAL, .fits = fits_text}, &reply,
                       error))
        return !error_ends_exchange(error);
    /* The board's number comes first, then the pack's, which many makers leave blank. */
    struct bytes serials = ascii_info(&reply);
    text_from_board(identity->serial, sizeof identity->serial,
                    bytes_slice(serials, PACE_TEXT_SIZE, PACE_TEXT_SIZE));
    if (identity->serial[0] == '\0')
        text_from_board(identity->serial, sizeof identity->serial, bytes_slice(serials, 0, PACE_TEXT_SIZE));
    return true;
}

/* On RS232 every command but the two readings acts on the cabled pack, and a read-back would confirm it. */
bool pace_prove_board(struct device *device, struct error *error)
{
    struct ascii_frame reply;
    return ascii_prove_address(device, &(struct ascii_request){.command = PACE_VERSION, .fits = fits_text},
                               &reply, error);
}

static bool fits_switches(struct bytes info)
{
    return info.size == 1;
}

static bool pace_set_switch(struct device *device, const struct sample *now, enum pack_switch which, bool on,
                            struct error *error)
{
    bool charge = which == SWITCH_CHARGE;
    uint8_t info = on ? PACE_SWITCH_ON : PACE_SWITCH_OFF;
    struct ascii_request request = {.command = charge ? PACE_CHARGE_SWITCH : PACE_DISCHARGE_SWITCH,
                                    .info = {&info, 1},
                                    .fits = fits_switches};
    struct ascii_frame reply;
    if (ascii_request(device, &request, &reply, error))
        return true;
    int64_t other_on = true;
    if (error->kind == ERROR_REFUSED && reply.header.code == ASCII_OPERATION_REFUSED && !on) {
        bool both =
            sample_get(now, charge ? FIELD_DISCHARGE_ENABLED : FIELD_CHARGE_ENABLED, &other_on) && !other_on;
        text_append(error->message, sizeof error->message,
                    both ? ": a PACE board does not turn both switches off"
                         : ": some boards refuse while current flows");
    }
    return false;
}

static bool send_shutdown(struct device *device, UNUSED bool storage, struct error *error)
{
    uint8_t info = PACE_SHUTDOWN_KEY;
    struct ascii_request request = {.command = PACE_SHUTDOWN, .info = {&info, 1}, .fits = ascii_fits_nothing};
    struct ascii_frame reply;
    return ascii_request(device, &request, &reply, error);
}

static const struct shutdown_ops shutdown_ops = {
    .caveat = "while current flows, a PACE board restarts instead; to wake it, hold its button for 3 to 6 s",
    .send = send_shutdown,
};

static const struct ascii_dialect dialect = {
    .version = ASCII_VERSION_25,
    .voltage_step_mv = 1,
    .relays = true,
    .master_address_low = ASCII_RELAYING_MASTER,
    .analog_rest_size = analog_rest_size,
    .status_rest_size = PACE_STATUS_LEVELS + PACE_STATUS_SIZE,
    .read_analog = read_analog,
    .read_status = read_status,
};

const struct driver pace_driver = {
    .name = "pace",
    .boards = "PACE rack boards (Jakiper, SOK, Gobel, EASUN and others)",
    .family = "ascii",
    .default_baud = 9600,
    .default_gap_ms = 200, /* faster polling has locked a board up */
    .default_timeout_ms = 1500,
    .addressing = {.use = ADDRESS_ALWAYS, .least = 0, .most = 15, .fallback = 0, .dip_switches = 4},
    .state_size = sizeof(struct ascii_state),
    .data = &dialect,
    .poll = ascii_poll,
    .identify = pace_identify,
    .probe = ascii_probe,
    .scan_traffic = ascii_scan,
    .is_request = ascii_is_request,
    .overhear = ascii_overhear,
    .writes = {pace_prove_board, &pace_params, pace_set_switch, &shutdown_ops},
};
