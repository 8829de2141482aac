#include "cmd/bmsctl/source/port.h"

#include "cmd/bmsctl/print/output.h"
#include "lib/base/text.h"

#include <strings.h>

const struct option_spec port_options[] = {
    {"port", "PORT", "open this line: a serial device, tcp://HOST:PORT or can:INTERFACE"},
    {"baud", "N", "the baud rate, or CAN's bit rate"},
    {"parity", "PARITY", "none (the default), even or odd"},
    {"stop-bits", "N", "1 (the default) or 2"},
    {"rs485", NULL, "let the kernel switch the transceiver with RTS"},
    {"modbus-tcp", NULL, "the tcp:// peer speaks Modbus TCP"},
    {"trace", NULL, "print the bytes on the wire on standard error"},
    {0},
};

static bool read_parity(const char *text, enum parity *parity, struct error *error)
{
    if (!text)
        return true;
    for (size_t i = 0; parity_names[i]; i++) {
        if (strcasecmp(text, parity_names[i]) == 0) {
            *parity = (enum parity)i;
            return true;
        }
    }
    return failure(error, ERROR_INVALID, "--parity: \"%s\" is not none, even or odd", text);
}

static bool check_options_suit_port(const struct invocation *invocation, const char *port,
                                    struct error *error)
{
    static const char *const serial_only[] = {"parity", "stop-bits", "rs485"};

    for (size_t i = 0; i < COUNT_OF(serial_only); i++)
        if (link_kind_of(port) != LINK_SERIAL && option_given(invocation, serial_only[i]))
            return failure(error, ERROR_INVALID, "--%s is for a serial device, which %s is not",
                           serial_only[i], port);
    if (link_kind_of(port) != LINK_TCP && option_given(invocation, "modbus-tcp"))
        return failure(error, ERROR_INVALID, "--modbus-tcp needs --port tcp://HOST:PORT");
    return true;
}

bool port_settings(const struct invocation *invocation, struct link_settings *settings, struct error *error)
{
    const char *port = option_text(invocation, "port");
    int64_t baud = 0, stop_bits = 1;

    *settings = (struct link_settings){
        .rs485 = option_given(invocation, "rs485"),
        .modbus_tcp = option_given(invocation, "modbus-tcp"),
    };
    if (!port)
        return failure(error, ERROR_INVALID,
                       "%s needs --port, such as --port /dev/ttyUSB0 or --port can:can0",
                       invocation->command->name);
    if (!text_copy(settings->port, sizeof settings->port, port))
        return failure(error, ERROR_INVALID, "--port is longer than %zu bytes", sizeof settings->port - 1);
    if (!link_check_port(port, error) || !check_options_suit_port(invocation, port, error) ||
        !option_integer(invocation, "baud", 1, INT32_MAX, &baud, error) ||
        (baud && !link_check_baud(link_kind_of(port), baud, error)) ||
        !option_integer(invocation, "stop-bits", 1, 2, &stop_bits, error) ||
        !read_parity(option_text(invocation, "parity"), &settings->parity, error))
        return false;
    settings->baud = (uint32_t)baud;
    settings->two_stop_bits = stop_bits == 2;
    return true;
}

struct link *port_open(const struct invocation *invocation, const struct link_settings *settings,
                       int cancel_fd, struct error *error)
{
    struct link *link = link_open(settings, cancel_fd, error);

    if (!link)
        return NULL;
    link->trace = option_given(invocation, "trace");
    if (*link->advice)
        print_notice("%s", link->advice);
    return link;
}
