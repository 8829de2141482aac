/* Whose record a reply holds, and whether it is in this driver's dialect. */
#include "protocols/ascii/dialect.h"

#include <stdlib.h>
#include <string.h>

/* Boards append up to 14 bytes to a record. */
#define APPENDED_MOST 24

int ascii_subject(const struct ascii_dialect *dialect, const struct ascii_frame *reply)
{
    int pack = ascii_pack_byte(ascii_info(reply));
    bool relayed =
        dialect->relays && reply->header.address == ASCII_RELAYING_MASTER && pack > ASCII_RELAYING_MASTER;
    return relayed ? pack : reply->header.address;
}

bool ascii_is_subject(const struct device *device, const struct ascii_frame *reply, int selector)
{
    const struct ascii_dialect *dialect = ascii_dialect_of(device);
    int subject = ascii_subject(dialect, reply);
    if (subject == device->address)
        return true;
    /* A master that names the slave that it speaks for is not mistaken about its address. */
    if (device->any_address)
        return subject == reply->header.address;
    /* Some PACE boards answer address 0 under their own. A neighbour's late reply would not repeat the 0. */
    return dialect->relays && device->address == 0 && selector == 0 &&
           ascii_pack_byte(ascii_info(reply)) == 0;
}

/* Of the record that `records` starts with, less anything appended. 0 if there is none. */
static size_t documented_size(const struct ascii_dialect *dialect, uint8_t command, struct bytes records)
{
    struct ascii_analog analog;
    struct ascii_status status;
    if (command == ASCII_ANALOG && ascii_split_analog(records, &analog))
        return records.size - analog.rest.size + dialect->analog_rest_size(analog.items);
    if (command == ASCII_STATUS && ascii_split_status(records, &status))
        return records.size - status.rest.size + dialect->status_rest_size;
    return 0;
}

/*
 * Nothing separates the records, so try each number of appended bytes until the last record ends with INFO.
 */
bool ascii_bank_record(const struct ascii_dialect *dialect, uint8_t command, struct bytes info, size_t index,
                       struct bytes *record)
{
    size_t count = ascii_pack_byte(info);
    for (size_t appended = 0; appended <= APPENDED_MOST && index < count; appended++) {
        struct reader reader = reader_of(ascii_record(info));
        size_t walked = 0;
        for (; walked < count && !reader.overrun; walked++) {
            size_t size = documented_size(dialect, command, reader.rest);
            if (size == 0)
                break;
            struct bytes next = read_bytes(&reader, size + appended);
            if (walked == index)
                *record = next;
        }
        if (walked == count && !reader.overrun && reader_left(&reader) == 0)
            return true;
    }
    return false;
}

bool ascii_is_bank(const struct ascii_dialect *dialect, uint8_t command, struct bytes info)
{
    struct bytes second;
    return ascii_bank_record(dialect, command, info, 1, &second);
}

bool ascii_wrong_dialect(const struct device *device, struct ascii_header header, const char *protocol,
                         struct error *error)
{
    if (protocol)
        return failure(error, ERROR_BAD_REPLY, "the board at address %d speaks %s, not %s: use protocol %s",
                       device->address, protocol, device->driver->name, protocol);
    return failure(
        error, ERROR_BAD_REPLY,
        "the board at address %d frames its replies like %s, but in a dialect that is not supported "
        "(version %02X, device type %02X)",
        device->address, device->driver->name, header.version, header.device_type);
}

static bool check_protocol(const struct device *device, struct ascii_header header, const char *protocol,
                           struct error *error)
{
    if (protocol && strcmp(protocol, device->driver->name) == 0)
        return true;
    return ascii_wrong_dialect(device, header, protocol, error);
}

static bool check_size(struct bytes rest, size_t size, struct error *error)
{
    if (rest.size < size)
        return failure(error, ERROR_BAD_REPLY, "the board's record ends %zu bytes early", size - rest.size);
    return true;
}

/* To within 5 %. */
static bool is_tenfold(int64_t large, int64_t small)
{
    return llabs(large - 10 * small) * 20 < large;
}

/*
 * A clone may keep a layout and change its units. Any other mismatch may be a real fault, and must be shown.
 */
static bool check_units(const struct device *device, const struct ascii_analog *analog, struct error *error)
{
    int64_t cells_mv = 0;
    for (struct reader reader = reader_of(analog->cells); reader_left(&reader) > 0;)
        cells_mv += read_u16(&reader);
    int64_t voltage_mv = analog->voltage * ascii_dialect_of(device)->voltage_step_mv;
    if (is_tenfold(cells_mv, voltage_mv) || is_tenfold(voltage_mv, cells_mv))
        return failure(error, ERROR_BAD_REPLY,
                       "the board at address %d has the layout of %s but other units: its cells add up to "
                       "%lld mV, and its voltage would be %lld mV",
                       device->address, device->driver->name, (long long)cells_mv, (long long)voltage_mv);
    return true;
}

bool ascii_decode_analog(struct device *device, struct ascii_header header, struct bytes record,
                         struct sample *sample, struct error *error)
{
    const struct ascii_dialect *dialect = ascii_dialect_of(device);
    struct ascii_state *state = device->state;
    struct ascii_analog analog;
    if (!ascii_split_analog(record, &analog))
        return ascii_wrong_dialect(device, header, NULL, error);
    if (ascii_analog_is_blank(&analog))
        return failure(
            error, ERROR_NO_ANSWER,
            "the board at address %d has no pack %d, and sends only zeros for it: check the address",
            header.address, device->address);

    /* The board may have been swapped, so each reading has to earn the confirmation again. */
    bool units_known = state->confirmed;
    state->confirmed = check_protocol(device, header, ascii_analog_protocol(header, &analog), error) &&
                       check_size(analog.rest, dialect->analog_rest_size(analog.items), error) &&
                       (units_known || check_units(device, &analog, error));
    if (state->confirmed)
        dialect->read_analog(device, &analog, sample);
    return state->confirmed;
}

bool ascii_decode_status(struct device *device, struct ascii_header header, struct bytes record,
                         struct sample *sample, struct error *error)
{
    const struct ascii_dialect *dialect = ascii_dialect_of(device);
    struct ascii_status status;
    if (!ascii_split_status(record, &status))
        return ascii_wrong_dialect(device, header, NULL, error);
    if (!check_protocol(device, header, ascii_status_protocol(header, &status), error) ||
        !check_size(status.rest, dialect->status_rest_size, error))
        return false;
    dialect->read_status(&status, sample);
    return true;
}
