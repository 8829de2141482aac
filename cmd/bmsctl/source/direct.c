#include "cmd/bmsctl/source/direct.h"

#include "cmd/bmsctl/source/protocols.h"
#include "lib/base/clock.h"
#include "lib/base/text.h"
#include "lib/config/board_options.h"

#include <stdio.h>
#include <stdlib.h>

#define WAIT_MOST_MS 60000

const struct option_spec device_options[] = {
    {"protocol", "NAME", "with --port: what the board speaks"},
    {"map", "FILE", "with --port: a register map in place of --protocol"},
    {"address", "N", "the board's address"},
    {"dip", "BITS", "the address as its DIP switches show it: switch 1 first, 1 for ON"},
    {"any-address", NULL, "accept a reply that carries another address"},
    {"invert-current", NULL, "reverse the sign of the current"},
    {"variant", "NAME", "another way of asking, such as daly's host-0x80"},
    {"password", "DIGITS", "the password that guards the board's parameters"},
    {"password-file", "FILE", "the same from a file, which other users cannot see in the process list"},
    {"timeout", "DURATION", "how long to wait for a reply, such as 2s"},
    {"gap", "DURATION", "the pause between requests, such as 100ms"},
    {"listen", "DURATION",
     "how long to listen for another master before sending (default: 1.2s; 0: not at all)"},
    {0},
};

static bool read_address(const struct invocation *invocation, const struct driver *driver, int *address,
                         struct error *error)
{
    const char *dip = option_text(invocation, "dip");
    int64_t number = ADDRESS_NONE;

    if (dip && option_given(invocation, "address"))
        return failure(error, ERROR_INVALID, "give --address or --dip, not both");
    if (!option_integer(invocation, "address", 0, UINT16_MAX, &number, error))
        return false;
    *address = (int)number;
    if (dip && !driver_address_from_dip(driver, dip, address, error))
        return false;
    return driver_resolve_address(driver, address, error);
}

static bool read_board_options(const struct invocation *invocation, const struct driver *driver,
                               struct board_options *options, struct error *error)
{
    const char *variant = option_text(invocation, "variant");
    const char *password = option_text(invocation, "password");
    const char *password_file = option_text(invocation, "password-file");

    *options = (struct board_options){.invert_current = option_given(invocation, "invert-current")};
    if (password && password_file)
        return failure(error, ERROR_INVALID, "give --password or --password-file, not both");
    return (!variant || board_options_set_variant(options, driver, variant, error)) &&
           (!password || board_options_set_password(options, driver, password, error)) &&
           (!password_file || board_options_load_password(options, driver, password_file, error));
}

void direct_name(const struct driver *driver, int address, char name[NAME_SIZE])
{
    snprintf(name, NAME_SIZE, "%.48s", name_is_valid(driver->name) ? driver->name : "pack");
    if (address != ADDRESS_NONE)
        text_append(name, NAME_SIZE, "-%d", address);
}

static bool check_line_is_free(struct direct *direct, int64_t listen_ms, struct error *error)
{
    struct device *device = &direct->device;
    int heard =
        listen_ms > 0 && device_may_have_master(device) ? device_hears_master(device, listen_ms, error) : 0;
    if (heard <= 0)
        return heard == 0;
    return failure(
        error, ERROR_REFUSED,
        "another master, such as an inverter or a master pack, is polling %s, so nothing was sent: "
        "\"bmsctl scan\" shows what can be overheard",
        direct->channel.link->settings.port);
}

struct direct *direct_open(const struct invocation *invocation, const struct driver *fallback, int cancel_fd,
                           struct error *error)
{
    struct link_settings settings;
    const struct driver *driver;
    struct board_options options;
    int address;
    int64_t listen_ms = FIRST_LISTEN_MS;

    if (!port_settings(invocation, &settings, error) ||
        !protocol_chosen(invocation, &settings, &driver, error))
        return NULL;
    if (!driver)
        driver = fallback;
    if (!driver) {
        error_set(error, ERROR_INVALID,
                  "--port needs --protocol NAME or --map FILE; to find out which, run "
                  "bmsctl scan --port %s",
                  settings.port);
        return NULL;
    }
    if (!driver_check_port(driver, settings.port, error) ||
        !read_address(invocation, driver, &address, error) ||
        !read_board_options(invocation, driver, &options, error))
        return NULL;

    struct direct *direct = xcalloc(1, sizeof *direct);
    direct_name(driver, address, direct->name);
    device_init(&direct->device, driver, &direct->channel, address);
    direct->device.any_address = option_given(invocation, "any-address");
    direct->device.options = options;
    if (!settings.baud)
        settings.baud = driver->default_baud;
    if (option_duration(invocation, "timeout", 1, WAIT_MOST_MS, &direct->device.timeout_ms, error) &&
        option_duration(invocation, "gap", 0, WAIT_MOST_MS, &direct->device.gap_ms, error) &&
        option_duration(invocation, "listen", 0, WAIT_MOST_MS, &listen_ms, error))
        direct->channel.link = port_open(invocation, &settings, cancel_fd, error);
    if (direct->channel.link && check_line_is_free(direct, listen_ms, error))
        return direct;
    direct_close(direct);
    return NULL;
}

void direct_close(struct direct *direct)
{
    device_free(&direct->device);
    link_close(direct->channel.link);
    free(direct);
}

static bool worth_repeating(const struct error *error)
{
    return error->kind == ERROR_NO_ANSWER || error->kind == ERROR_BAD_REPLY;
}

bool direct_poll(struct direct *direct, struct sample *sample, struct error *error)
{
    const struct link_settings *settings = &direct->channel.link->settings;

    if (device_poll(&direct->device, sample, error) ||
        (worth_repeating(error) && device_poll(&direct->device, sample, error)))
        return true;
    error_prefix(error, "%s on %s at %u %s: ", direct->name, settings->port, settings->baud,
                 link_rate_unit(direct->channel.link->kind));
    if (worth_repeating(error))
        text_append(error->message, sizeof error->message,
                    "; to find the protocol, rate and address, run bmsctl scan --port %s", settings->port);
    return false;
}
