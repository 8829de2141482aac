/* SocketCAN. libsocketcan prints its own errors, so it is called only where it can succeed. */
#include "lib/base/text.h"
#include "lib/link/kinds.h"

#include <errno.h>
#include <libsocketcan.h>
#include <linux/capability.h>
#include <net/if.h>
#include <stdio.h>
#include <string.h>
#include <sys/ioctl.h>
#include <sys/socket.h>
#include <sys/syscall.h>
#include <unistd.h>

/* Without a restart time a controller that goes bus-off stays so. */
#define RESTART_MS 100

static const char *interface_of(const struct link *link)
{
    return link->settings.port + strlen(CAN_PREFIX);
}

static bool has_controller(const char *interface)
{
    char path[PATH_SIZE + 32];
    snprintf(path, sizeof path, "/sys/class/net/%s/device", interface);
    return access(path, F_OK) == 0;
}

static bool may_configure(void)
{
    struct __user_cap_header_struct header = {.version = _LINUX_CAPABILITY_VERSION_3};
    struct __user_cap_data_struct data[_LINUX_CAPABILITY_U32S_3] = {{0}};
    return syscall(SYS_capget, &header, data) == 0 && (data[0].effective >> CAP_NET_ADMIN & 1);
}

static bool bring_up(const struct link *link, struct error *error)
{
    const char *interface = interface_of(link);
    if (!has_controller(interface))
        return failure(error, ERROR_LINK, "%s is down: try \"ip link set %s up\"", interface, interface);
    if (!may_configure())
        return failure(
            error, ERROR_LINK,
            "%s is down, and only CAP_NET_ADMIN may start it: try \"ip link set %s up type can bitrate "
            "%u restart-ms %d\"",
            interface, interface, link->settings.baud, RESTART_MS);
    if (can_set_bitrate(interface, link->settings.baud) != 0 ||
        can_set_restart_ms(interface, RESTART_MS) != 0 || can_do_start(interface) != 0)
        return failure(error, ERROR_LINK, "cannot start %s at %u bit/s: %m", interface, link->settings.baud);
    return true;
}

/* An interface that is up may serve other programs too, so it is left as it is. */
static void advise_on_settings(struct link *link)
{
    const char *interface = interface_of(link);
    struct can_bittiming timing = {0};
    __u32 restart_ms = 0;
    if (can_get_bittiming(interface, &timing) == 0 && timing.bitrate != link->settings.baud)
        text_append(link->advice, sizeof link->advice, "%s runs at %u bit/s, not at %u", interface,
                    timing.bitrate, link->settings.baud);
    else if (can_get_restart_ms(interface, &restart_ms) == 0 && restart_ms == 0)
        text_append(link->advice, sizeof link->advice,
                    "%s has restart-ms 0, so after a bus-off it stays off: set restart-ms %d", interface,
                    RESTART_MS);
}

static const char *controller_state(struct link *link)
{
    static const char *const names[] = {
        [CAN_STATE_ERROR_ACTIVE] = "error-active",
        [CAN_STATE_ERROR_WARNING] = "error-warning",
        [CAN_STATE_ERROR_PASSIVE] = "error-passive",
        [CAN_STATE_BUS_OFF] = "bus-off",
        [CAN_STATE_STOPPED] = "stopped",
        [CAN_STATE_SLEEPING] = "sleeping",
    };
    const char *interface = interface_of(link);
    int state = 0;
    if (!has_controller(interface) || can_get_state(interface, &state) != 0 ||
        (size_t)state >= COUNT_OF(names))
        return NULL;
    return names[state];
}

static bool write_frame(struct link *link, struct bytes frame, struct error *error)
{
    if (write(link->fd, frame.data, frame.size) >= 0)
        return true;
    if (errno == ENOBUFS || errno == EAGAIN)
        return failure(error, ERROR_NO_ANSWER,
                       "nobody on %s acknowledges our frames: check power, wiring, termination and bit rate",
                       interface_of(link));
    return failure(error, ERROR_LINK, "%s: %m", link->settings.port);
}

bool can_open(struct link *link, struct error *error)
{
    static const struct link_ops ops = {descriptor_read, write_frame, descriptor_now_us, controller_state,
                                        descriptor_close};
    const char *interface = interface_of(link);
    link->ops = &ops;
    link->fd = socket(PF_CAN, SOCK_RAW | SOCK_NONBLOCK | SOCK_CLOEXEC, CAN_RAW);
    if (link->fd < 0)
        return failure(error, ERROR_LINK, "%s: no CAN socket (%m): does this kernel have SocketCAN?",
                       interface);

    struct ifreq request = {0};
    text_copy(request.ifr_name, sizeof request.ifr_name, interface);
    if (ioctl(link->fd, SIOCGIFFLAGS, &request) != 0)
        return failure(error, ERROR_LINK, "there is no interface %s: is the adapter plugged in?", interface);
    if (!(request.ifr_flags & IFF_UP) && !bring_up(link, error))
        return false;
    if (has_controller(interface))
        advise_on_settings(link);

    struct sockaddr_can address = {.can_family = AF_CAN, .can_ifindex = (int)if_nametoindex(interface)};
    if (address.can_ifindex == 0 || bind(link->fd, (struct sockaddr *)&address, sizeof address) != 0)
        return failure(error, ERROR_LINK, "%s is not a CAN interface", interface);
    return true;
}
