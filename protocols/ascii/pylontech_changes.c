/* A Pylontech module shows its limits and can be turned off. No command changes a limit or a switch. */
#include "protocols/ascii/pylontech.h"
#include "protocols/ascii/request.h"
#include "protocols/block.h"

#define WORD(number) (1 + 2 * (number))

/* The vendor calls every word signed, but a module's voltage passes 32767. */
static const struct block_unit millivolts = {.step = 1};
static const struct block_unit celsius = {100, .zero = ASCII_ZERO_CELSIUS};
static const struct block_unit amperes = {100, .width = BLOCK_MAGNITUDE};

static const struct block_field limits[] = {
    {"cell_overvoltage.trip_v", WORD(0), &millivolts, NULL},
    {"cell_undervoltage.warn_v", WORD(1), &millivolts, NULL},
    {"cell_undervoltage.trip_v", WORD(2), &millivolts, NULL},
    {"pack_overvoltage.trip_v", WORD(6), &millivolts, NULL},
    {"pack_undervoltage.warn_v", WORD(7), &millivolts, NULL},
    {"pack_undervoltage.trip_v", WORD(8), &millivolts, NULL},
    {"charge_overtemperature.trip_c", WORD(3), &celsius, NULL},
    {"charge_undertemperature.trip_c", WORD(4), &celsius, NULL},
    {"discharge_overtemperature.trip_c", WORD(9), &celsius, NULL},
    {"discharge_undertemperature.trip_c", WORD(10), &celsius, NULL},
    {0},
};

static const struct block_field currents[] = {
    {"charge_overcurrent.trip_a", WORD(5), &amperes, NULL},
    {"discharge_overcurrent.trip_a", WORD(11), &amperes, NULL},
    {0},
};

/* Shorter than the reply about the maker. */
static bool fits_protections(struct bytes info)
{
    return ascii_fits_size(info, PYLONTECH_PROTECTIONS_SIZE, PYLONTECH_PROTECTIONS_SIZE + 4);
}

static bool read_params(struct device *device, struct param_set *set, struct error *error)
{
    static const char note[] = "Pylontech has no command that writes it";
    struct ascii_request request = {.command = PYLONTECH_PROTECTIONS, .fits = fits_protections};
    struct ascii_frame reply;
    if (!ascii_read(device, &request, &reply, error))
        return false;
    block_add_params(set, limits, ascii_info(&reply), note);
    if (pylontech_units_are_known(device))
        block_add_params(set, currents, ascii_info(&reply), note);
    return true;
}

const struct param_ops pylontech_params = {.read = read_params};

bool pylontech_prove_board(struct device *device, struct error *error)
{
    uint8_t address = (uint8_t)device->address;
    struct ascii_request request = {
        .command = PYLONTECH_SERIAL, .info = {&address, 1}, .fits = pylontech_fits_serial};
    struct ascii_frame reply;
    if (!ascii_prove_address(device, &request, &reply, error))
        return false;
    uint8_t named = ascii_byte_at(ascii_info(&reply), 0);
    if (named != address)
        return failure(
            error, ERROR_REFUSED,
            "asked for the serial number of module %d, the stack gives that of module %d: check the address",
            address, named);
    return true;
}

/* Slaves are reached through their master, so it has to go last. */
static bool check_shutdown(struct device *device, struct error *error)
{
    if ((device->address & 0xF) != PYLONTECH_MASTER)
        return true;
    struct device slave = *device;
    uint8_t address = (uint8_t)++slave.address;
    slave.any_address = false;
    struct ascii_frame reply;
    if (ascii_read(&slave, &(struct ascii_request){.command = ASCII_ANALOG, .info = {&address, 1}}, &reply,
                   error))
        return failure(
            error, ERROR_REFUSED,
            "module %d is still on, and is reached through this master: shut the slaves down first, "
            "from the last",
            address);
    return !error_ends_exchange(error);
}

static bool send_shutdown(struct device *device, UNUSED bool storage, struct error *error)
{
    uint8_t address = (uint8_t)device->address;
    struct ascii_request request = {
        .command = PYLONTECH_TURN_OFF, .info = {&address, 1}, .fits = ascii_fits_nothing};
    struct ascii_frame reply;
    return ascii_request(device, &request, &reply, error);
}

const struct shutdown_ops pylontech_shutdown = {
    .caveat =
        "go from the last module of a stack to its master: those behind one that is off may be out of reach",
    .check = check_shutdown,
    .send = send_shutdown,
};
