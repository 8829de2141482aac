/* Serial ports, through the kernel's termios2: unlike the C library's termios it takes any rate. */
#include "lib/link/kinds.h"

#include <asm/termbits.h>
#include <errno.h>
#include <fcntl.h>
#include <linux/serial.h>
#include <stdlib.h>
#include <sys/file.h>
#include <sys/ioctl.h>
#include <unistd.h>

/* Old drivers know only these codes. */
static tcflag_t speed_code(uint32_t baud)
{
    static const struct {
        uint32_t baud;
        tcflag_t code;
    } speeds[] = {
        {300, B300},       {600, B600},       {1200, B1200},     {2400, B2400},     {4800, B4800},
        {9600, B9600},     {19200, B19200},   {38400, B38400},   {57600, B57600},   {115200, B115200},
        {230400, B230400}, {460800, B460800}, {500000, B500000}, {921600, B921600}, {1000000, B1000000},
    };
    for (size_t i = 0; i < COUNT_OF(speeds); i++)
        if (speeds[i].baud == baud)
            return speeds[i].code;
    return BOTHER;
}

static bool set_line(const struct link *link, struct error *error)
{
    const struct link_settings *settings = &link->settings;
    struct termios2 line = {
        .c_iflag = IGNBRK | IGNPAR,
        .c_cflag = CS8 | CREAD | CLOCAL | speed_code(settings->baud),
        .c_cc[VMIN] = 1,
        .c_ispeed = settings->baud,
        .c_ospeed = settings->baud,
    };
    if (settings->parity != PARITY_NONE) {
        line.c_iflag |= INPCK;
        line.c_cflag |= PARENB | (settings->parity == PARITY_ODD ? PARODD : 0U);
    }
    if (settings->two_stop_bits)
        line.c_cflag |= CSTOPB;
    if (ioctl(link->fd, TCSETS2, &line) != 0 || ioctl(link->fd, TCGETS2, &line) != 0)
        return failure(error, ERROR_LINK, "%s: cannot set %u baud: %m", settings->port, settings->baud);

    /* A driver that cannot make the rate picks another and reports success. A UART tolerates about 3 %. */
    if (llabs((long long)line.c_ospeed - settings->baud) > settings->baud / 33)
        return failure(error, ERROR_LINK, "%s cannot run at %u baud: it chose %u", settings->port,
                       settings->baud, line.c_ospeed);
    ioctl(link->fd, TCFLSH, TCIOFLUSH);
    return true;
}

static bool set_direction_control(const struct link *link, struct error *error)
{
    struct serial_rs485 rs485 = {0};
    if (ioctl(link->fd, TIOCGRS485, &rs485) == 0) {
        rs485.flags |= SER_RS485_ENABLED;
        if (!(rs485.flags & SER_RS485_RTS_AFTER_SEND)) /* the device tree may have set the other polarity */
            rs485.flags |= SER_RS485_RTS_ON_SEND;
        if (ioctl(link->fd, TIOCSRS485, &rs485) == 0)
            return true;
    }
    return failure(error, ERROR_LINK,
                   "%s has no kernel RS485 direction control (%m): USB adapters and most HATs switch by "
                   "themselves, so leave rs485 off",
                   link->settings.port);
}

/* FTDI adapters otherwise hold the end of a reply back for 16 ms. Other ports refuse, which is fine. */
static void ask_for_low_latency(const struct link *link)
{
    struct serial_struct serial = {0};
    if (ioctl(link->fd, TIOCGSERIAL, &serial) == 0) {
        serial.flags |= (int)ASYNC_LOW_LATENCY;
        ioctl(link->fd, TIOCSSERIAL, &serial);
    }
}

static bool explain_open_failure(const char *port, struct error *error)
{
    switch (errno) {
    case EBUSY:
    case EWOULDBLOCK:
        return failure(error, ERROR_LINK,
                       "%s is busy: another program has it open (if that is bmsd, use bmsctl without --port)",
                       port);
    case ENOENT:
        return failure(error, ERROR_LINK, "%s does not exist: is the adapter plugged in?", port);
    case EACCES:
        return failure(error, ERROR_LINK, "%s: permission denied: is this user in the dialout group?", port);
    default:
        return failure(error, ERROR_LINK, "%s: %m", port);
    }
}

static void serial_close(struct link *link)
{
    ioctl(link->fd, TIOCNXCL); /* a pseudo-terminal would keep the flag */
    descriptor_close(link);
}

bool serial_open(struct link *link, struct error *error)
{
    static const struct link_ops ops = {descriptor_read, descriptor_write, descriptor_now_us, NULL,
                                        serial_close};
    const char *port = link->settings.port;

    link->fd = open(port, O_RDWR | O_NOCTTY | O_NONBLOCK | O_CLOEXEC);
    if (link->fd < 0)
        return explain_open_failure(port, error);
    if (!isatty(link->fd))
        return failure(error, ERROR_LINK, "%s is not a serial port", port);
    /* flock() stops those who ask, root among them; TIOCEXCL stops those who do not ask, but for root. */
    if (flock(link->fd, LOCK_EX | LOCK_NB) != 0)
        return explain_open_failure(port, error);
    ioctl(link->fd, TIOCEXCL);
    link->ops = &ops;

    ask_for_low_latency(link);
    return set_line(link, error) && (!link->settings.rs485 || set_direction_control(link, error));
}
