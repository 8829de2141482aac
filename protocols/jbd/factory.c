#include "protocols/jbd/factory.h"

#include "lib/base/text.h"
#include "protocols/jbd/request.h"

#include <string.h>

#define LEAVE_TRIES 4

/* The digits travel as the values 0 to 9. */
static bool present_password(struct device *device, struct error *error)
{
    const char *password = device->options.password;
    if (strlen(password) != JBD_PASSWORD_DIGITS || strspn(password, "0123456789") != JBD_PASSWORD_DIGITS)
        return failure(error, ERROR_INVALID, "the password of a JBD board is six digits");
    uint8_t bytes[1 + JBD_PASSWORD_DIGITS] = {JBD_PASSWORD_DIGITS};
    for (size_t i = 0; i < JBD_PASSWORD_DIGITS; i++)
        bytes[1 + i] = (uint8_t)(password[i] - '0');

    uint8_t result = JBD_DONE;
    struct jbd_request request = {JBD_WRITE, JBD_REGISTER_PASSWORD, {bytes, sizeof bytes}, .result = &result};
    struct bytes data;
    /*
     * Traces end up in the journal and in bug reports. The reply is left out too, since an adapter may echo.
     */
    struct link *link = device->channel->link;
    bool traced = link->trace;
    link->trace = false;
    bool accepted = jbd_request(device, &request, &data, error);
    link->trace = traced;
    /* Firmware without passwords does not know the register. Then it was a reply that got lost. */
    return accepted || result == JBD_UNKNOWN_REGISTER;
}

static bool send_key(struct device *device, struct error *error)
{
    return jbd_write_word(device, JBD_REGISTER_ENTER, JBD_ENTER_KEY, NULL, error);
}

/* A board that wants its password may show that by silence. */
bool jbd_factory_enter(struct device *device, struct error *error)
{
    if (send_key(device, error))
        return true;
    if (error_ends_exchange(error))
        return false;
    bool has_password = device->options.password[0] != '\0';
    if (has_password && present_password(device, error) && send_key(device, error))
        return true;
    error_prefix(error, "cannot enter factory mode: ");
    text_append(error->message, sizeof error->message,
                has_password ? " (check the password)" : " (if the board has a password, give it)");
    return false;
}

/* This one write is harmless to repeat. A board that refuses it is not in factory mode. */
static bool leave_unsaved(struct device *device, struct error *error)
{
    for (int tries = 0; tries < LEAVE_TRIES; tries++) {
        uint8_t result = JBD_DONE;
        if (jbd_write_word(device, JBD_REGISTER_LEAVE, JBD_LEAVE_UNSAVED, &result, error) ||
            result == JBD_NOT_ALLOWED || result == JBD_UNKNOWN_REGISTER)
            return true;
        if (error_ends_exchange(error))
            break;
    }
    error_prefix(error, "the board may still be in factory mode: ");
    return false;
}

bool jbd_factory_leave_after(struct device *device, bool worked, struct error *error)
{
    if (worked)
        return leave_unsaved(device, error);
    struct error leaving;
    if (!leave_unsaved(device, &leaving))
        text_append(error->message, sizeof error->message, "; it may still be in factory mode");
    return false;
}

bool jbd_factory_leave(struct device *device, bool save, struct error *error)
{
    if (!save)
        return leave_unsaved(device, error);
    if (jbd_write_word(device, JBD_REGISTER_LEAVE, JBD_LEAVE_SAVED, NULL, error))
        return true;
    error_prefix(error, "saving was not confirmed: ");
    return jbd_factory_leave_after(device, false, error);
}
