#include "lib/driver/driver.h"

#include "lib/base/clock.h"

#include <stdlib.h>
#include <string.h>

void device_init(struct device *device, const struct driver *driver, struct channel *channel, int address)
{
    *device = (struct device){
        .driver = driver,
        .channel = channel,
        .address = address,
        .gap_ms = driver->default_gap_ms,
        .timeout_ms = driver->default_timeout_ms,
        .stranger = ADDRESS_NONE,
        .state = xcalloc(1, driver->state_size),
    };
}

void device_free(struct device *device)
{
    free(device->state);
    device->state = NULL;
}

void device_reset(struct device *device)
{
    memset(device->state, 0, device->driver->state_size);
}

static bool finish_sample(struct device *device, struct sample *sample)
{
    device->impossible_values += sample_drop_impossible(sample);
    if (device->options.invert_current && sample_has(sample, FIELD_CURRENT))
        sample_set(sample, FIELD_CURRENT, -sample->value[FIELD_CURRENT]);
    sample_complete(sample);
    return true;
}

bool device_poll(struct device *device, struct sample *sample, struct error *error)
{
    *sample = (struct sample){0};
    device->failing = !device->driver->poll(device, sample, error);
    return !device->failing && finish_sample(device, sample);
}

bool device_overhear(struct device *device, struct bytes frame, struct sample *sample)
{
    *sample = (struct sample){0};
    return device->driver->overhear(device, frame, sample) && finish_sample(device, sample);
}

bool device_was_garbled(const struct device *device, const struct traffic *before)
{
    const struct traffic *after = &device->traffic;
    bool heard = after->noise_bytes > before->noise_bytes || after->stray_frames > before->stray_frames;
    return after->bad_frames > before->bad_frames || (heard && after->timeouts > before->timeouts);
}

static void keep_fuller(char text[NAME_SIZE], const char other[NAME_SIZE])
{
    if (strlen(other) > strlen(text))
        memcpy(text, other, NAME_SIZE);
}

/* The identity is read only once, so a gap that a damaged reply left in it would stay for good. */
bool device_identify(struct device *device, struct identity *identity, struct error *error)
{
    struct traffic before = device->traffic;
    struct identity again = {0};
    *identity = (struct identity){0};
    if (!device->driver->identify)
        return true;
    if (!device->driver->identify(device, identity, error))
        return false;
    if (!device_was_garbled(device, &before))
        return true;
    if (!device->driver->identify(device, &again, error))
        return !error_ends_exchange(error);
    keep_fuller(identity->model, again.model);
    keep_fuller(identity->serial, again.serial);
    keep_fuller(identity->firmware, again.firmware);
    keep_fuller(identity->manufacturer, again.manufacturer);
    return true;
}

bool device_may_have_master(const struct device *device)
{
    return device->address != ADDRESS_NONE && !device->driver->can && device->driver->scan_traffic &&
           !device->channel->link->settings.modbus_tcp;
}

int device_hears_master(struct device *device, int64_t quiet_ms, struct error *error)
{
    struct channel *channel = device->channel;
    int result = 1;
    /* One frame alone may be a late reply to whoever had the port before us. */
    for (int heard = 0; heard < 2 && result > 0; heard++) {
        struct bytes frame;
        int64_t until_us = link_now_us(channel->link) + quiet_ms * US_PER_MS;
        result = channel_listen(channel, device->driver->scan_traffic, until_us, &frame, error);
    }
    return result;
}

bool error_ends_exchange(const struct error *error)
{
    return error->kind == ERROR_LINK || error->kind == ERROR_CANCELLED;
}

bool driver_resolve_address(const struct driver *driver, int *address, struct error *error)
{
    const struct addressing *addressing = &driver->addressing;
    if (*address == ADDRESS_NONE) {
        if (addressing->use == ADDRESS_ALWAYS)
            *address = addressing->fallback;
        return true;
    }
    if (addressing->use == ADDRESS_NEVER)
        return failure(error, ERROR_INVALID,
                       "%s has no addresses: leave the address out, with one board to a bus", driver->name);
    if (*address < addressing->least || *address > addressing->most)
        return failure(error, ERROR_INVALID,
                       "address %d is impossible for %s, whose addresses run from %d to %d", *address,
                       driver->name, addressing->least, addressing->most);
    return true;
}

bool driver_is_modbus(const struct driver *driver)
{
    return driver->family && strcmp(driver->family, "modbus") == 0;
}

bool driver_check_port(const struct driver *driver, const char *port, struct error *error)
{
    if (driver->can && link_kind_of(port) != LINK_CAN)
        return failure(error, ERROR_INVALID, "%s runs on CAN, and \"%s\" is no CAN port: write can:can0",
                       driver->name, port);
    if (!driver->can && link_kind_of(port) == LINK_CAN)
        return failure(error, ERROR_INVALID, "%s runs on a serial line, and \"%s\" is a CAN port",
                       driver->name, port);
    return true;
}

bool driver_address_from_dip(const struct driver *driver, const char *dip, int *address, struct error *error)
{
    size_t switches = (size_t)driver->addressing.dip_switches, length = strlen(dip);
    if (switches == 0)
        return failure(error, ERROR_INVALID,
                       "no DIP switches set the address of a %s board: give the address", driver->name);
    /* Boards of one protocol come with more or fewer switches, so the count need not be the driver's. */
    if (length < MIN(switches, 4) || length >= DIP_TEXT_SIZE || dip[strspn(dip, "01")])
        return failure(
            error, ERROR_INVALID,
            "dip \"%s\" must have a 0 or 1 for each of the %zu address switches: switch 1 first, 1 for ON",
            dip, switches);
    if (length > switches && strchr(dip + switches, '1'))
        return failure(error, ERROR_INVALID,
                       "dip \"%s\": only the first %zu switches set the address of a %s board", dip, switches,
                       driver->name);

    *address = 0;
    for (size_t i = 0; i < length; i++)
        *address |= (dip[i] == '1') << i;
    if (*address == 0)
        *address = driver->addressing.dip_all_off;
    return driver_resolve_address(driver, address, error);
}

bool driver_dip_from_address(const struct driver *driver, int address, char dip[DIP_TEXT_SIZE])
{
    const struct addressing *addressing = &driver->addressing;
    int switches = MIN(addressing->dip_switches, DIP_TEXT_SIZE - 1);
    bool all_off = address == addressing->dip_all_off;
    if (switches == 0 || (!all_off && (address <= 0 || address >= 1 << switches)))
        return false;
    for (int i = 0; i < switches; i++)
        dip[i] = !all_off && (address >> i & 1) ? '1' : '0';
    dip[switches] = '\0';
    return true;
}
