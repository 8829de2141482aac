#include "daemon/bus/intake.h"

#include "daemon/services.h"
#include "lib/base/log.h"
#include "lib/base/text.h"

#include <string.h>

/* The longest that a command excuses its bus's packs. An upgrade at 9600 baud takes up to ten minutes. */
#define EXCUSE_MOST_US (15 * 60 * US_PER_S)

static void take_sample(struct pack *pack, const struct report *report)
{
    pack->trouble.message[0] = '\0';
    pack->excused_until_us = 0;
    if (!pack->subject.online) {
        log_info("pack %s: online", pack->subject.name);
        pack->judged = true;
        pack->subject.online = true;
        services_availability(pack);
    }
    subject_take_sample(&pack->subject, &report->sample, report->when);
}

static void judge_silence(struct pack *pack, struct moment when)
{
    if (pack->shut_down || pack->excused_until_us)
        alarm_engine_pause(pack->subject.alarms);
    else
        alarm_engine_offline(pack->subject.alarms, when);
}

static void take_offline(struct pack *pack, const struct error *trouble, int64_t excused_until_us,
                         struct moment when)
{
    pack->trouble = *trouble;
    pack->excused_until_us = excused_until_us;
    if (pack->subject.online || !pack->judged) {
        if (!pack->shut_down)
            log_warning("pack %s: offline: %s", pack->subject.name, trouble->message);
        pack->judged = true;
        pack->subject.online = false;
        services_availability(pack);
    }
    judge_silence(pack, when);
}

static void take_marks(struct pack *pack, const struct report *report)
{
    if (pack->shut_down == report->shut_down)
        return;
    log_info("pack %s: %s", pack->subject.name,
             report->shut_down ? "counts as shut down on purpose" : "no longer counts as shut down");
    pack->shut_down = report->shut_down;
    services_identity(pack);
}

/* The name in the configuration is a pack's identity; its serial number is only watched. */
static void take_identity(struct pack *pack, const struct report *report)
{
    const char *old = pack->identity.serial, *now = report->identity.serial;
    if (*old && *now && strcmp(old, now) != 0) {
        log_warning("pack %s: the serial number has changed from %s to %s", pack->subject.name, old, now);
        gateway_emit(pack->subject.gateway,
                     json_pack("{s:s, s:s, s:o, s:o}", "type", "serial_number_changed", "pack",
                               pack->subject.name, "old", json_text(old), "new", json_text(now)),
                     report->when);
    }
    pack->identity = report->identity;
    pack->identified = true;
    services_identity(pack);
}

static void take_bus_state(struct bus *bus, const struct report *report)
{
    const char *name = bus->config->name, *trouble = report->trouble.message;
    if (*trouble && strcmp(trouble, bus->trouble.message) != 0)
        log_warning("bus %s: %s", name, trouble);
    if (!*trouble && (!bus->open || *bus->trouble.message))
        log_info("bus %s: %s %s", name, bus->config->link.listen_only ? "listening on" : "polling",
                 bus->config->link.port);
    if (*report->link_advice && strcmp(report->link_advice, bus->link_advice) != 0)
        log_warning("bus %s: %s", name, report->link_advice);
    text_copy(bus->link_advice, sizeof bus->link_advice, report->link_advice);
    bus->trouble = report->trouble;
    for (size_t i = 0; *trouble && i < bus->config->pack_count; i++)
        take_offline(bus->packs[i], &report->trouble, 0, report->when);
}

static void take_pack_report(struct pack *pack, const struct report *report)
{
    pack->traffic = report->traffic;
    pack->impossible_values = report->impossible_values;
    take_marks(pack, report);
    if (report->kind == REPORT_MARKS)
        return;
    if (report->kind == REPORT_SAMPLE)
        take_sample(pack, report);
    else if (report->kind == REPORT_IDENTITY)
        take_identity(pack, report);
    else if (report->offline || pack->shut_down)
        take_offline(pack, &report->trouble, 0, report->when);
    else
        pack->trouble = report->trouble;
}

void intake_report(struct bus *bus, const struct report *report)
{
    if (report->link_state && bus->link_state && report->link_state != bus->link_state)
        log_warning("bus %s: the controller is now %s", bus->config->name, report->link_state);
    bus->link_state = report->link_state;
    bus->traffic = report->bus_traffic;
    if (report->kind == REPORT_BUS)
        take_bus_state(bus, report);
    else
        take_pack_report(bus->packs[report->pack], report);
    bus->open = report->open;
    services_alarms(bus->gateway);
}

/* Longer than `base_ms` and a cycle in which every pack of the bus times out twice. */
static int64_t slowest_cycle_us(const struct bus_config *bus, int64_t base_ms)
{
    int64_t cycle_ms = MAX(base_ms, bus->link.listen_only ? 60000 : 10000);
    for (size_t i = 0; i < bus->pack_count; i++) {
        const struct driver *driver = bus->packs[i].driver;
        cycle_ms +=
            2 * (MAX(bus->timeout_ms, driver->default_timeout_ms) + MAX(bus->gap_ms, driver->default_gap_ms));
    }
    return cycle_ms * US_PER_MS;
}

/*
 * Returns when to look at it again. It is looked at once a cycle, so an excuse of two cycles leaves a whole
 * one for its poll after the command has ended.
 */
static int64_t expire_pack(struct pack *pack, int64_t silence_us, int64_t cycle_us, struct moment now)
{
    static const struct error held_up = {ERROR_FAILED,
                                         "not polled of late: its bus is busy with something else"};
    int64_t expiry_us = pack->subject.taken.mono_us + silence_us, excuse_us = now.mono_us + 2 * cycle_us;
    /* A bus has no worker while the one from before a reload finishes its command. */
    bool occupied = !pack->bus->worker || !worker_is_free(pack->bus->worker);
    if (pack->subject.online && now.mono_us < expiry_us)
        return expiry_us;
    if (pack->subject.online)
        take_offline(pack, &held_up, excuse_us, now);
    else if (pack->excused_until_us && occupied && now.mono_us - expiry_us < EXCUSE_MOST_US)
        pack->excused_until_us = excuse_us;
    else if (pack->excused_until_us <= now.mono_us)
        pack->excused_until_us = 0;
    if (pack->judged) /* a thread that hangs reports no misses, which must not stop the alarm's delay */
        judge_silence(pack, now);
    return now.mono_us + cycle_us;
}

int64_t intake_expire(struct gateway *gateway, struct moment now)
{
    int64_t next_us = INT64_MAX;
    for (size_t i = 0; i < gateway->bus_count; i++) {
        const struct bus *bus = gateway->buses[i];
        int64_t silence_us = slowest_cycle_us(bus->config, 2 * bus->config->interval_ms);
        int64_t cycle_us = slowest_cycle_us(bus->config, 0);
        for (size_t j = 0; j < bus->config->pack_count; j++) {
            int64_t look_us = expire_pack(bus->packs[j], silence_us, cycle_us, now);
            next_us = MIN(next_us, look_us);
        }
    }
    services_alarms(gateway);
    return next_us;
}
