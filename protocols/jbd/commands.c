/* The switches and the shutdown of a JBD board. */
#include "protocols/jbd/driver.h"
#include "protocols/jbd/factory.h"
#include "protocols/jbd/request.h"

/* Beyond what the DIP switches can set. */
#define ADDRESS_OF_NOBODY 0x20

bool jbd_prove_board(struct device *device, struct error *error)
{
    if (device->address == ADDRESS_NONE)
        return true;
    struct device nobody = *device;
    nobody.address = ADDRESS_OF_NOBODY;
    nobody.any_address = true;
    if (jbd_read_status(&nobody, &(struct sample){0}, &(struct jbd_board){0}, error) || device->any_address)
        return failure(error, ERROR_REFUSED,
                       "a board on this line answers to addresses that are not its own, so a command for "
                       "address %d could reach another pack: try protocol jbd-up",
                       device->address);
    return error->kind == ERROR_NO_ANSWER;
}

static bool is_on(const struct sample *sample, enum pack_switch which)
{
    return sample->value[which == SWITCH_CHARGE ? FIELD_CHARGE_ENABLED : FIELD_DISCHARGE_ENABLED];
}

/* A switch that is off with no lock in force has tripped, and has to stay free to come back. */
static bool looks_locked(const struct sample *sample, enum pack_switch which)
{
    return !is_on(sample, which) && conditions_has(&sample->protections, SOFTWARE_LOCK);
}

static bool set_both(struct device *device, const struct sample *now, enum pack_switch which, bool on,
                     struct error *error)
{
    bool off[] = {[SWITCH_CHARGE] = looks_locked(now, SWITCH_CHARGE),
                  [SWITCH_DISCHARGE] = looks_locked(now, SWITCH_DISCHARGE)};
    off[which] = !on;
    unsigned word = (off[SWITCH_CHARGE] ? JBD_BOTH_CHARGE_OFF : 0U) |
                    (off[SWITCH_DISCHARGE] ? JBD_BOTH_DISCHARGE_OFF : 0U);
    if (jbd_write_word(device, JBD_REGISTER_BOTH_SWITCHES, word, NULL, error))
        return true;
    if (error->kind != ERROR_REFUSED)
        return false;
    bool worked = jbd_factory_enter(device, error) &&
                  jbd_write_word(device, JBD_REGISTER_BOTH_SWITCHES, word, NULL, error);
    return jbd_factory_leave_after(device, worked, error);
}

/* Firmware that lacks 0xFB may refuse it, ignore it or acknowledge it, so the status decides what follows. */
bool jbd_set_switch(struct device *device, const struct sample *now, enum pack_switch which, bool on,
                    struct error *error)
{
    unsigned word = (which == SWITCH_CHARGE ? JBD_ONE_CHARGE : 0U) | (on ? 0U : JBD_ONE_OFF);
    bool acknowledged = jbd_write_word(device, JBD_REGISTER_ONE_SWITCH, word, NULL, error);
    if (acknowledged || jbd_was_lost(error)) {
        struct sample after = {0};
        if (!jbd_read_status(device, &after, &(struct jbd_board){0}, error))
            return false;
        if (looks_locked(&after, which) != on)
            return true;
    } else if (error->kind != ERROR_REFUSED) {
        return false;
    }
    return set_both(device, now, which, on, error);
}

static bool send_shutdown(struct device *device, bool storage, struct error *error)
{
    uint8_t result = JBD_DONE;
    if (jbd_write_word(device, JBD_REGISTER_COMMAND, storage ? JBD_COMMAND_STORAGE : JBD_COMMAND_POWER_DOWN,
                       &result, error))
        return true;
    if (result == JBD_UNKNOWN_REGISTER)
        return failure(error, ERROR_UNSUPPORTED,
                       "this board's firmware has no shutdown command; turn both switches off instead");
    return false;
}

const struct shutdown_ops jbd_shutdown = {
    .has_storage = true,
    .caveat = "JBD documents only a charger as the way to wake this board",
    .send = send_shutdown,
};
