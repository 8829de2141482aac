#include "lib/gpio/gpio.h"

#include <errno.h>
#include <fcntl.h>
#include <linux/gpio.h>
#include <sys/ioctl.h>
#include <unistd.h>

static bool check_line(int chip, const char *path, uint32_t line, struct error *error)
{
    struct gpiochip_info chip_info = {0};
    struct gpio_v2_line_info line_info = {.offset = line};
    if (ioctl(chip, GPIO_GET_CHIPINFO_IOCTL, &chip_info) != 0)
        return failure(error, ERROR_LINK, "%s is not a GPIO chip", path);
    if (line >= chip_info.lines)
        return failure(error, ERROR_LINK, "%s has no line %u: it has %u, numbered from 0", path, line,
                       chip_info.lines);
    if (ioctl(chip, GPIO_V2_GET_LINEINFO_IOCTL, &line_info) == 0 &&
        (line_info.flags & GPIO_V2_LINE_FLAG_USED))
        return failure(error, ERROR_LINK, "line %u of %s is in use by %s", line, path,
                       line_info.consumer[0] ? line_info.consumer : "the kernel");
    return true;
}

static int request_line(int chip, const char *path, uint32_t line, bool high, struct error *error)
{
    struct gpio_v2_line_request request = {
        .offsets = {line},
        .num_lines = 1,
        .consumer = "bmsd",
        .config = {.flags = GPIO_V2_LINE_FLAG_OUTPUT,
                   .num_attrs = 1,
                   .attrs = {{.attr = {.id = GPIO_V2_LINE_ATTR_ID_OUTPUT_VALUES, .values = high},
                              .mask = 1}}},
    };
    if (ioctl(chip, GPIO_V2_GET_LINE_IOCTL, &request) == 0)
        return request.fd;
    error_set(error, ERROR_LINK, "cannot make line %u of %s an output: %m", line, path);
    return -1;
}

int gpio_take_output(const char *chip, uint32_t line, bool high, struct error *error)
{
    /* The path may be a slip that names a serial port, which must neither block nor become our terminal. */
    int device = open(chip, O_RDWR | O_CLOEXEC | O_NONBLOCK | O_NOCTTY);
    if (device < 0) {
        bool denied = errno == EACCES || errno == EPERM;
        error_set(error, ERROR_LINK, "cannot open %s: %m%s", chip,
                  denied ? "; bmsd's user must be in the chip's group, usually gpio" : "");
        return -1;
    }
    int descriptor =
        check_line(device, chip, line, error) ? request_line(device, chip, line, high, error) : -1;
    close(device);
    return descriptor;
}

bool gpio_set(int descriptor, bool high, struct error *error)
{
    struct gpio_v2_line_values values = {.bits = high, .mask = 1};
    return ioctl(descriptor, GPIO_V2_LINE_SET_VALUES_IOCTL, &values) == 0 ||
           failure(error, ERROR_LINK, "cannot set the line: %m");
}
