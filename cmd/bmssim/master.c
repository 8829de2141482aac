#include "cmd/bmssim/master.h"

#include "lib/base/files.h"
#include "lib/base/text.h"

#include <pthread.h>
#include <stdlib.h>
#include <string.h>
#include <sys/eventfd.h>
#include <unistd.h>

struct master {
    struct port *port;
    int stop_fd;
    bool running;
    pthread_t thread;

    /* The thread's: */
    int64_t interval_ms;
    struct channel channel;
    size_t device_count;
    struct device *devices;
};

static bool stops_before(const struct master *master, int64_t time_us)
{
    return fd_is_readable(master->stop_fd, (int)MAX((time_us - clock_mono_us()) / US_PER_MS, 0));
}

static void *poll_packs(void *context)
{
    struct master *master = context;
    int64_t next_us = 0;
    while (!stops_before(master, next_us)) {
        next_us = clock_mono_us() + master->interval_ms * US_PER_MS;
        for (size_t i = 0; i < master->device_count; i++) {
            struct sample sample = {0};
            struct error error;
            if (!device_poll(&master->devices[i], &sample, &error) && error_ends_exchange(&error))
                return NULL;
        }
    }
    return NULL;
}

static bool start(struct master *master, sd_event *loop, struct bus *bus, port_receive_fn *sent,
                  struct error *error)
{
    if (master->stop_fd < 0)
        return failure(error, ERROR_FAILED, "cannot start the master: %m");
    master->port = port_start(loop, &(struct port_settings){.baud = bus->settings.baud}, sent, bus, error);
    if (!master->port)
        return false;
    struct link_settings settings = {.baud = bus->settings.baud};
    text_copy(settings.port, sizeof settings.port, port_name(master->port));
    master->channel.link = link_open(&settings, master->stop_fd, error);
    if (!master->channel.link)
        return false;

    master->device_count = bus->pack_count;
    master->devices = xcalloc(bus->pack_count, sizeof *master->devices);
    for (size_t i = 0; i < bus->pack_count; i++) {
        const struct sim_pack *pack = &bus->packs[i].board;
        device_init(&master->devices[i], pack->driver, &master->channel, pack->address);
    }
    int result = pthread_create(&master->thread, NULL, poll_packs, master);
    master->running = result == 0;
    return master->running || failure(error, ERROR_FAILED, "cannot start the master: %s", strerror(result));
}

struct master *master_start(sd_event *loop, struct bus *bus, port_receive_fn *sent, struct error *error)
{
    struct master *master = xcalloc(1, sizeof *master);
    master->stop_fd = eventfd(0, EFD_CLOEXEC);
    master->interval_ms = bus->master_interval_ms;
    if (start(master, loop, bus, sent, error))
        return master;
    master_stop(master);
    return NULL;
}

void master_stop(struct master *master)
{
    if (!master)
        return;
    if (master->running) {
        eventfd_write(master->stop_fd, 1);
        pthread_join(master->thread, NULL);
    }
    for (size_t i = 0; i < master->device_count; i++)
        device_free(&master->devices[i]);
    free(master->devices);
    link_close(master->channel.link);
    port_close(master->port);
    if (master->stop_fd >= 0)
        close(master->stop_fd);
    free(master);
}

void master_hear(struct master *master, struct bytes bytes)
{
    port_send(master->port, bytes);
}
