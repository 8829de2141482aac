#include "protocols/upgrade/method.h"

#include "lib/base/text.h"

#include <ctype.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

static const struct upgrade_method *const methods[] = {
    &seplos_method, &jk_method, &xmodem_method, &xmodem_1k_method, &ymodem_method,
};

/* Why the other protocols have no method. */
static const struct {
    const char *protocol, *reason;
} reasons[] = {
    {"jbd", "JBD's protocol document has no command for it"},
    {"jbd-up", "no known register map of these boards has a command for it"},
    {"pace", "PACE's protocol documents leave it out"},
    {"pace-modbus", "PACE's protocol documents leave it out"},
    {"pylontech", "only Pylontech's BatteryView does it, on the console port"},
    {"seplos-modbus", "Seplos documents how a 3.0 board enters its boot loader, but not what follows"},
};

const struct upgrade_method *upgrade_method_named(const char *name, struct error *error)
{
    char known[128] = "";
    for (size_t i = 0; i < COUNT_OF(methods); i++) {
        if (strcasecmp(methods[i]->name, name) == 0)
            return methods[i];
        text_append(known, sizeof known, "%s%s", i > 0 ? ", " : "", methods[i]->name);
    }
    error_set(error, ERROR_INVALID, "unknown method \"%.40s\": the methods are %s", name, known);
    return NULL;
}

static const struct upgrade_method *own_method(const struct driver *driver)
{
    for (size_t i = 0; i < COUNT_OF(methods); i++)
        if (methods[i]->protocol && strcmp(methods[i]->protocol, driver->name) == 0)
            return methods[i];
    return NULL;
}

static const char *reason_of(const struct driver *driver)
{
    for (size_t i = 0; i < COUNT_OF(reasons); i++)
        if (strcmp(reasons[i].protocol, driver->name) == 0)
            return reasons[i].reason;
    return driver->can ? "none is known for any board over CAN" : "the maker has not described it";
}

const struct upgrade_method *upgrade_method_for(const struct driver *driver, const char *name,
                                                struct error *error)
{
    const struct upgrade_method *own = own_method(driver);
    const struct upgrade_method *method = name ? upgrade_method_named(name, error) : own;
    if (name && !method)
        return NULL;
    if (!method || driver->can)
        error_set(error, ERROR_UNSUPPORTED,
                  "the upgrade method of %s boards is not public (%s), so nothing was sent: use the maker's "
                  "own program",
                  driver->name, reason_of(driver));
    else if (own && method != own)
        error_set(error, ERROR_UNSUPPORTED,
                  "%s is wrong for the boot loader of %s boards: leave out --method", method->name,
                  driver->name);
    else if (method->protocol && method != own)
        error_set(error, ERROR_UNSUPPORTED, "the method %s is only for %s boards, and this one speaks %s",
                  method->name, method->protocol, driver->name);
    else
        return method;
    return NULL;
}

bool version_parse(const char *text, struct version *version)
{
    char *end = NULL;
    if (!isdigit((unsigned char)text[0]))
        return false;
    version->major = strtol(text, &end, 10);
    if (end[0] != '.' || !isdigit((unsigned char)end[1]))
        return false;
    version->minor = strtol(end + 1, NULL, 10);
    return true;
}

bool upgrade_check_version(const struct upgrade *upgrade, struct error *error)
{
    const char *running = upgrade->board.firmware;
    struct version old, new;
    if (!version_parse(running, &old) || !version_parse(upgrade->version, &new))
        return failure(error, ERROR_REFUSED,
                       "the board calls its firmware \"%s\", which cannot be held against %s", running,
                       upgrade->version);
    if (old.major != new.major)
        return failure(error, ERROR_REFUSED,
                       "version %s is for hardware %ld, and this board (%s) is hardware %ld",
                       upgrade->version, new.major, running, old.major);
    if (new.minor >= old.minor)
        return true;
    if (!upgrade->task->force)
        return failure(error, ERROR_REFUSED,
                       "version %s is older than the board's %s: --force goes back to it", upgrade->version,
                       running);
    task_warn(upgrade->task, "version %s is older than the board's %s", upgrade->version, running);
    return true;
}

/* Once for each percent: a client that has stopped reading must not be sent thousands of lines. */
void upgrade_report_sent(struct upgrade *upgrade, size_t size)
{
    size_t total = upgrade->image.size;
    size = MIN(size, total);
    if (size > 0 && size * 100 / total == upgrade->reported * 100 / total)
        return;
    upgrade->reported = size;
    task_progress(upgrade->task, "writing", (int64_t)size, (int64_t)total);
}
