/*
 * A Seplos V2 board shows its parameters and can be shut down. They are not written: that takes the whole
 * block, no such frame is on record, and it can reset the learned capacity. The firmware refuses to switch.
 */
#include "protocols/ascii/request.h"
#include "protocols/ascii/seplos.h"
#include "protocols/block.h"

/* Where the parameter of that number lies. */
#define WORD(number) (2 + 2 * (number))
#define BYTE(number) (63 + (number))
#define MASKS_COUNT_OFFSET BYTE(SEPLOS_PARAMETER_WORDS + SEPLOS_PARAMETER_BYTES)

#define NOTE "writing is unproved, and can reset the learned capacity"

static const struct block_unit millivolts = {.step = 1};
static const struct block_unit milliseconds = {.step = 1};
static const struct block_unit hundredths = {.step = 10};
static const struct block_unit celsius = {100, .zero = ASCII_ZERO_CELSIUS};
static const struct block_unit amperes = {10, .width = BLOCK_MAGNITUDE};
static const struct block_unit thousandths_byte = {1, .width = BLOCK_BYTE};
static const struct block_unit hundredths_byte = {10, .width = BLOCK_BYTE};
static const struct block_unit whole_byte = {1000, .width = BLOCK_BYTE};
static const struct block_unit hours = {3600000, .width = BLOCK_BYTE};

static const struct block_field fields[] = {
    {"cell_overvoltage.warn_v", WORD(0), &millivolts, NULL},
    {"cell_overvoltage.warn_release_v", WORD(1), &millivolts, NULL},
    {"cell_overvoltage.trip_v", WORD(4), &millivolts, NULL},
    {"cell_overvoltage.release_v", WORD(5), &millivolts, NULL},
    {"cell_undervoltage.warn_v", WORD(2), &millivolts, NULL},
    {"cell_undervoltage.warn_release_v", WORD(3), &millivolts, NULL},
    {"cell_undervoltage.trip_v", WORD(6), &millivolts, NULL},
    {"cell_undervoltage.release_v", WORD(7), &millivolts, NULL},
    {"pack_overvoltage.warn_v", WORD(10), &hundredths, NULL},
    {"pack_overvoltage.warn_release_v", WORD(11), &hundredths, NULL},
    {"pack_overvoltage.trip_v", WORD(14), &hundredths, NULL},
    {"pack_overvoltage.release_v", WORD(15), &hundredths, NULL},
    {"pack_undervoltage.warn_v", WORD(12), &hundredths, NULL},
    {"pack_undervoltage.warn_release_v", WORD(13), &hundredths, NULL},
    {"pack_undervoltage.trip_v", WORD(16), &hundredths, NULL},
    {"pack_undervoltage.release_v", WORD(17), &hundredths, NULL},
    {"charger_overvoltage.trip_v", WORD(18), &hundredths, NULL},
    {"charger_overvoltage.release_v", WORD(19), &hundredths, NULL},
    {"charge_overtemperature.warn_c", WORD(20), &celsius, NULL},
    {"charge_overtemperature.warn_release_c", WORD(21), &celsius, NULL},
    {"charge_overtemperature.trip_c", WORD(24), &celsius, NULL},
    {"charge_overtemperature.release_c", WORD(25), &celsius, NULL},
    {"charge_undertemperature.warn_c", WORD(22), &celsius, NULL},
    {"charge_undertemperature.warn_release_c", WORD(23), &celsius, NULL},
    {"charge_undertemperature.trip_c", WORD(26), &celsius, NULL},
    {"charge_undertemperature.release_c", WORD(27), &celsius, NULL},
    {"discharge_overtemperature.warn_c", WORD(28), &celsius, NULL},
    {"discharge_overtemperature.warn_release_c", WORD(29), &celsius, NULL},
    {"discharge_overtemperature.trip_c", WORD(32), &celsius, NULL},
    {"discharge_overtemperature.release_c", WORD(33), &celsius, NULL},
    {"discharge_undertemperature.warn_c", WORD(30), &celsius, NULL},
    {"discharge_undertemperature.warn_release_c", WORD(31), &celsius, NULL},
    {"discharge_undertemperature.trip_c", WORD(34), &celsius, NULL},
    {"discharge_undertemperature.release_c", WORD(35), &celsius, NULL},
    {"ambient_overtemperature.warn_c", WORD(38), &celsius, NULL},
    {"ambient_overtemperature.warn_release_c", WORD(39), &celsius, NULL},
    {"ambient_overtemperature.trip_c", WORD(42), &celsius, NULL},
    {"ambient_overtemperature.release_c", WORD(43), &celsius, NULL},
    {"ambient_undertemperature.warn_c", WORD(40), &celsius, NULL},
    {"ambient_undertemperature.warn_release_c", WORD(41), &celsius, NULL},
    {"ambient_undertemperature.trip_c", WORD(44), &celsius, NULL},
    {"ambient_undertemperature.release_c", WORD(45), &celsius, NULL},
    {"mos_overtemperature.warn_c", WORD(46), &celsius, NULL},
    {"mos_overtemperature.warn_release_c", WORD(47), &celsius, NULL},
    {"mos_overtemperature.trip_c", WORD(48), &celsius, NULL},
    {"mos_overtemperature.release_c", WORD(49), &celsius, NULL},
    {"charge_overcurrent.warn_a", WORD(50), &amperes, NULL},
    {"charge_overcurrent.warn_release_a", WORD(51), &amperes, NULL},
    {"charge_overcurrent.trip_a", WORD(54), &amperes, NULL},
    {"charge_overcurrent.delay_s", BYTE(66), &whole_byte, NULL},
    {"discharge_overcurrent.warn_a", WORD(52), &amperes, NULL},
    {"discharge_overcurrent.warn_release_a", WORD(53), &amperes, NULL},
    {"discharge_overcurrent.trip_a", WORD(55), &amperes, NULL},
    {"discharge_overcurrent.delay_s", BYTE(67), &whole_byte, NULL},
    {"discharge_overcurrent.trip2_a", WORD(56), &amperes, NULL},
    {"discharge_overcurrent.delay2_s", BYTE(68), &thousandths_byte, NULL},
    {"overcurrent.release_after_s", BYTE(69), &whole_byte, NULL},
    {"cell_imbalance.trip_v", BYTE(60), &hundredths_byte, NULL},
    {"cell_imbalance.release_v", BYTE(61), &hundredths_byte, NULL},
    {"soc_low.warn_percent", BYTE(78), &whole_byte, NULL},
    {"soc_low.trip_percent", BYTE(79), &whole_byte, NULL},
    {"balance.start_v", WORD(8), &millivolts, NULL},
    {"balance.spread_v", BYTE(62), &thousandths_byte, NULL},
    {"balance.stop_spread_v", BYTE(63), &thousandths_byte, NULL},
    {"balance.idle_limit_s", BYTE(64), &hours, NULL},
    {"charge.least_cell_v", WORD(9), &millivolts, NULL},
    {"charge.top_up_percent", BYTE(80), &whole_byte, NULL},
    {"heater.on_c", WORD(36), &celsius, NULL},
    {"heater.off_c", WORD(37), &celsius, NULL},
    {"precharge.time_s", WORD(57), &milliseconds, NULL},
    {"power_off.delay_s", BYTE(77), &hours, NULL},
    {"design_ah", WORD(58), &hundredths, NULL},
    {"cell_count", BYTE(65), &whole_byte, NULL},
    {0},
};

/* The lists have no fixed places unless their counts are these. */
static bool has_known_layout(struct bytes info)
{
    return info.size == SEPLOS_PARAMETERS_SIZE && ascii_byte_at(info, 1) == SEPLOS_PARAMETER_WORDS &&
           ascii_byte_at(info, WORD(SEPLOS_PARAMETER_WORDS)) == SEPLOS_PARAMETER_BYTES &&
           ascii_byte_at(info, MASKS_COUNT_OFFSET) == SEPLOS_PARAMETER_MASKS;
}

/* No other reply is that long. */
static bool fits_parameters(struct bytes info)
{
    return info.size > WORD(SEPLOS_PARAMETER_WORDS);
}

static bool explain_refusal(const struct ascii_frame *reply, struct error *error)
{
    if (error->kind == ERROR_REFUSED && reply->header.code == ASCII_UNKNOWN_COMMAND)
        error_prefix(error, "this needs one of the pack's RS485 sockets, not its CAN socket: ");
    return false;
}

static bool read_params(struct device *device, struct param_set *set, struct error *error)
{
    struct ascii_request request = {.command = SEPLOS_PARAMETERS, .fits = fits_parameters};
    struct ascii_frame reply;
    if (!ascii_read(device, &request, &reply, error))
        return explain_refusal(&reply, error);
    if (!has_known_layout(ascii_info(&reply)))
        return failure(error, ERROR_UNSUPPORTED,
                       "this firmware's %zu bytes of parameters have a layout that is not public",
                       reply.info_size);
    block_add_params(set, fields, ascii_info(&reply), NOTE);
    return true;
}

const struct param_ops seplos_params = {.read = read_params};

bool seplos_prove_board(struct device *device, struct error *error)
{
    struct ascii_request request = {.command = ASCII_MAKER, .fits = ascii_fits_maker};
    struct ascii_frame reply;
    return ascii_prove_address(device, &request, &reply, error);
}

static bool send_shutdown(struct device *device, UNUSED bool storage, struct error *error)
{
    static const uint8_t info[] = {0, SEPLOS_TARGET_POWER, SEPLOS_ACTION_SHUTDOWN};
    struct ascii_request request = {
        .command = SEPLOS_CONTROL, .info = {info, sizeof info}, .fits = ascii_fits_nothing};
    struct ascii_frame reply;
    return ascii_request(device, &request, &reply, error) || explain_refusal(&reply, error);
}

static bool is_off(struct device *device, bool *off, struct error *error)
{
    uint8_t address = (uint8_t)device->address;
    struct ascii_frame reply;
    struct ascii_status status;
    if (!ascii_read(device, &(struct ascii_request){.command = ASCII_STATUS, .info = {&address, 1}}, &reply,
                    error))
        return false;
    if (!ascii_split_status(ascii_record(ascii_info(&reply)), &status) ||
        status.rest.size < SEPLOS_STATUS_HEAD + SEPLOS_STATUS_SIZE)
        return failure(error, ERROR_BAD_REPLY, "the board's status is cut short");
    struct bytes bytes = bytes_slice(status.rest, SEPLOS_STATUS_HEAD, SEPLOS_STATUS_SIZE);
    *off = (ascii_byte_at(bytes, SEPLOS_STATUS_STATE) & SEPLOS_OFF) &&
           !(ascii_byte_at(bytes, SEPLOS_STATUS_SWITCHES) & SEPLOS_DISCHARGE_ON);
    return true;
}

const struct shutdown_ops seplos_shutdown = {
    .caveat = "this does not isolate a Seplos pack: it only stops discharging, and a live DC bus can turn it "
              "on again; a master takes all its slaves with it",
    .send = send_shutdown,
    .is_off = is_off,
};
