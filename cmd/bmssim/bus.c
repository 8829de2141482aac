#include "cmd/bmssim/bus.h"

#include "cmd/bmssim/master.h"
#include "cmd/bmssim/reply.h"
#include "lib/base/timer.h"
#include "lib/link/can_frame.h"
#include "protocols/map/client.h"

#include <stdlib.h>
#include <string.h>

bool bus_is_can(const struct bus *bus)
{
    return bus->settings.kind == LINK_CAN;
}

struct fault_target bus_fault_target(const struct bus *bus, const struct pack *pack)
{
    return (struct fault_target){pack ? pack->cells.count : 0, pack ? pack->cells.probe_count : 0,
                                 bus_is_can(bus), bus->recording != NULL};
}

static void keep_text(json_t *list, const char *text)
{
    if (json_array_size(list) == REQUESTS_KEPT)
        json_array_remove(list, 0);
    json_array_append_new(list, json_string(text));
}

static void keep_bytes(json_t *list, struct bytes bytes)
{
    if (bytes.size == 0)
        return;
    char *text = hex_format(bytes);
    keep_text(list, text);
    free(text);
}

/* The best that anything on the line makes of the start of `bytes`. */
static enum scan_result scan(const struct bus *bus, struct bytes bytes, size_t *size)
{
    if (bus->modbus_tcp)
        return client_scan_tcp(bytes, size);
    if (bus->recording)
        return recording_scan(bus->recording, bytes, size);
    enum scan_result best = SCAN_NOISE;
    for (size_t i = 0; i < bus->pack_count; i++) {
        enum scan_result result = bus->packs[i].board.board->scan_request(bytes, size);
        if (result == SCAN_FRAME)
            return result;
        if (result == SCAN_SHORT)
            best = result;
    }
    return best;
}

/*
 * The first whole request, and in `*skipped` what lies before it; or none, and what can never start one. It
 * looks past a frame that is not yet whole, because another protocol's request may only seem to start one.
 */
static struct bytes find_request(const struct bus *bus, struct bytes bytes, size_t *skipped)
{
    size_t stride = bus_is_can(bus) ? sizeof(struct can_frame) : 1;
    *skipped = bytes.size;
    for (size_t offset = 0; offset < bytes.size; offset += stride) {
        size_t size = 0;
        enum scan_result result = scan(bus, bytes_slice(bytes, offset, bytes.size), &size);
        if (result == SCAN_FRAME) {
            *skipped = offset;
            return bytes_slice(bytes, offset, size);
        }
        if (result == SCAN_SHORT && bytes.size - offset < FRAME_MAX)
            *skipped = MIN(*skipped, offset);
    }
    return (struct bytes){0};
}

/* `log` may be NULL. Returns the number of requests that these bytes complete. */
static uint64_t hear(struct bus *bus, struct input *input, struct bytes bytes, json_t *log)
{
    bytes = bytes_slice(bytes, 0, sizeof input->data - input->size);
    memcpy(input->data + input->size, bytes.data, bytes.size);
    input->size += bytes.size;

    for (uint64_t count = 0;; count++) {
        size_t skipped = 0;
        struct bytes request = find_request(bus, (struct bytes){input->data, input->size}, &skipped);
        if (log) {
            keep_bytes(log, (struct bytes){input->data, skipped});
            keep_bytes(log, request);
        }
        if (request.size > 0)
            reply_to_request(bus, request);
        input->size -= skipped + request.size;
        memmove(input->data, input->data + skipped + request.size, input->size);
        if (request.size == 0)
            return count;
    }
}

static void on_client_frame(struct bytes bytes, void *context)
{
    struct bus *bus = context;
    struct can_frame frame;
    memcpy(&frame, bytes.data, sizeof frame);
    char text[CAN_TEXT_SIZE];
    keep_text(bus->heard, can_frame_format(&frame, text));
    bus->counters.bytes_received += can_frame_data(&frame).size;
    bus->counters.requests++;

    /* Through its text, so that the bytes which a frame does not use compare equal to a recording's. */
    frame = (struct can_frame){0};
    if (!can_frame_parse(text, &frame))
        return;
    struct bytes request = {(const uint8_t *)&frame, sizeof frame};
    if (bus->recording)
        hear(bus, &bus->from_client, request, NULL);
    else
        reply_to_request(bus, request);
}

static bool client_has_wrong_baud(const struct bus *bus)
{
    uint32_t baud = port_client_baud(bus->port);
    return !bus->any_baud && baud != 0 && baud != bus->settings.baud;
}

static void on_client_bytes(struct bytes bytes, void *context)
{
    struct bus *bus = context;
    bus->counters.bytes_received += bytes.size;
    if (client_has_wrong_baud(bus)) {
        bus->counters.bytes_at_wrong_baud += bytes.size;
        keep_bytes(bus->heard, bytes);
        /* The adapter's own echo is the one thing that it can read. */
        if (fault_strikes(&bus->faults.of[FAULT_ECHO], timeline_now_us(bus->timeline)))
            port_send(bus->port, bytes);
        return;
    }
    reply_with_echo(bus, bytes);
    bus->counters.requests += hear(bus, &bus->from_client, bytes, bus->heard);
}

static void send_to_client(struct bus *bus, struct bytes bytes)
{
    if (!client_has_wrong_baud(bus)) {
        port_send(bus->port, bytes);
        return;
    }
    uint8_t data[FRAME_MAX];
    struct writer garbled = writer_of(data, sizeof data);
    for (size_t i = 0; i < bytes.size; i++)
        write_u8(&garbled, chance_byte(&bus->chance));
    port_send(bus->port, writer_bytes(&garbled));
}

static void on_master_bytes(struct bytes bytes, void *context)
{
    struct bus *bus = context;
    send_to_client(bus, bytes);
    bus->counters.master_requests += hear(bus, &bus->from_master, bytes, NULL);
}

static void on_wire_bytes(struct bytes bytes, void *context)
{
    struct bus *bus = context;
    send_to_client(bus, bytes);
    if (bus->master)
        master_hear(bus->master, bytes);
}

static int on_broadcast_time(sd_event_source *timer, UNUSED uint64_t time_us, void *context)
{
    int64_t next_us = reply_with_broadcasts(context, clock_mono_us());
    if (next_us != INT64_MAX)
        timer_set(timer, next_us);
    return 0;
}

bool bus_start(struct bus *bus, sd_event *loop, struct error *error)
{
    bus->heard = json_array();
    bus->port =
        port_start(loop, &bus->settings, bus_is_can(bus) ? on_client_frame : on_client_bytes, bus, error);
    if (!bus->port)
        return false;
    bus->wire = wire_new(loop, on_wire_bytes, bus, error);
    bus->broadcast_timer = timer_new(loop, TIMER_EXACT, on_broadcast_time, bus, error);
    if (!bus->wire || !bus->broadcast_timer)
        return false;
    timer_set(bus->broadcast_timer, 0);
    if (bus->master_interval_ms == MASTER_NONE)
        return true;
    bus->master = master_start(loop, bus, on_master_bytes, error);
    return bus->master != NULL;
}

void bus_free(struct bus *bus)
{
    master_stop(bus->master);
    sd_event_source_disable_unref(bus->broadcast_timer);
    wire_free(bus->wire);
    port_close(bus->port);
    json_decref(bus->heard);
    recording_free(bus->recording);
    for (size_t i = 0; i < bus->pack_count; i++)
        pack_free(&bus->packs[i]);
    free(bus->packs);
}

static void forget_partial_request(struct bus *bus)
{
    if (!bus_is_can(bus))
        keep_bytes(bus->heard, (struct bytes){bus->from_client.data, bus->from_client.size});
    bus->from_client.size = 0;
}

void bus_unplug(struct bus *bus)
{
    port_unplug(bus->port);
    wire_clear(bus->wire);
    forget_partial_request(bus);
}

json_t *bus_requests(const struct bus *bus)
{
    json_t *list = json_copy(bus->heard);
    if (!bus_is_can(bus))
        keep_bytes(list, (struct bytes){bus->from_client.data, bus->from_client.size});
    return list;
}

void bus_reset_counters(struct bus *bus)
{
    bus->from_client.size = 0;
    bus->counters = (struct bus_counters){0};
    json_array_clear(bus->heard);
}

static void set_count(json_t *object, const char *key, uint64_t count)
{
    json_object_set_new(object, key, json_integer((json_int_t)count));
}

json_t *bus_to_json(const struct bus *bus)
{
    json_t *object = json_pack("{s:s, s:o, s:b}", "bus", bus->name, "port", json_text(port_name(bus->port)),
                               "plugged", port_is_plugged(bus->port));
    set_count(object, "bytes_received", bus->counters.bytes_received);
    set_count(object, "bytes_at_wrong_baud", bus->counters.bytes_at_wrong_baud);
    set_count(object, "requests", bus->counters.requests);
    set_count(object, "replies", bus->counters.replies);
    set_count(object, "broadcasts", bus->counters.broadcasts);
    set_count(object, "master_requests", bus->counters.master_requests);
    set_count(object, "connections", port_connections(bus->port));
    json_object_set_new(object, "faults", faults_to_json(&bus->faults));
    return object;
}

static void set_text_if_any(json_t *object, const char *key, const char *text)
{
    if (text[0])
        json_object_set_new(object, key, json_text(text));
}

static json_t *pack_config(const char *name, const struct driver *driver, const char *map, int address)
{
    json_t *object = json_pack("{s:s}", "name", name);
    set_text_if_any(object, map[0] ? "map" : "protocol", map[0] ? map : driver->name);
    if (address != ADDRESS_NONE && driver->addressing.use != ADDRESS_NEVER)
        set_count(object, "address", (uint64_t)address);
    return object;
}

json_t *bus_to_config(const struct bus *bus)
{
    json_t *object = json_pack("{s:s, s:o}", "name", bus->name, "port", json_text(port_name(bus->port)));
    if (!bus->any_baud)
        set_count(object, bus_is_can(bus) ? "bitrate" : "baud", bus->settings.baud);
    if (bus->modbus_tcp)
        json_object_set_new(object, "modbus_tcp", json_true());
    if (bus->master)
        json_object_set_new(object, "listen_only", json_true());

    json_t *packs = json_array();
    if (bus->recording && bus->recording->driver)
        json_array_append_new(packs,
                              pack_config("pack", bus->recording->driver, "", bus->recording->address));
    for (size_t i = 0; i < bus->pack_count; i++) {
        const struct pack *pack = &bus->packs[i];
        json_t *entry = pack_config(pack->name, pack->board.driver, pack->map, pack->board.address);
        set_text_if_any(entry, "profile", pack->profile);
        set_text_if_any(entry, "bank", pack->bank);
        json_array_append_new(packs, entry);
    }
    json_object_set_new(object, "packs", packs);
    return object;
}
