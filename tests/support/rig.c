#include "tests/support/rig.h"

#include "lib/base/clock.h"
#include "lib/link/can_frame.h"

#include <stdlib.h>
#include <string.h>

struct arrival {
    struct arrival *next;
    int64_t at_us;
    struct bytes bytes;
    size_t taken;
};

struct scripted {
    struct bytes request, reply;
    bool used;
};

struct rig_line {
    struct arrival *arrivals; /* in order of time */
    size_t script_count;
    struct scripted *script;
    size_t powered_count;
    int64_t next_broadcast_us[RIG_PACKS_MAX];
};

static struct rig *rig_of(struct link *link)
{
    return (struct rig *)link;
}

static struct bytes copy_of(struct bytes bytes)
{
    struct writer writer = writer_of(xcalloc(bytes.size, 1), bytes.size);
    write_bytes(&writer, bytes);
    return writer_bytes(&writer);
}

static struct bytes frames_as_bytes(const struct can_frame *frames, size_t count)
{
    return (struct bytes){(const uint8_t *)frames, count * sizeof *frames};
}

static struct bytes parse_frames(const char *text, struct sim_frames *frames)
{
    char *words = xstrdup(text), *rest = NULL;
    frames->count = 0;
    for (char *word = strtok_r(words, " ", &rest); word; word = strtok_r(NULL, " ", &rest))
        if (frames->count == SIM_FRAMES_MAX || !can_frame_parse(word, &frames->at[frames->count++]))
            abort();
    free(words);
    return frames_as_bytes(frames->at, frames->count);
}

static void arrive_at(struct rig *rig, int64_t at_us, struct bytes bytes)
{
    if (bytes.size == 0)
        return;
    struct arrival **place = &rig->line->arrivals;
    while (*place && (*place)->at_us <= at_us)
        place = &(*place)->next;
    struct arrival *arrival = xcalloc(1, sizeof *arrival);
    *arrival = (struct arrival){.next = *place, .at_us = at_us, .bytes = copy_of(bytes)};
    *place = arrival;
}

static void drop_first_arrival(struct rig_line *line)
{
    struct arrival *first = line->arrivals;
    line->arrivals = first->next;
    free((void *)first->bytes.data);
    free(first);
}

void rig_inject(struct rig *rig, int64_t delay_ms, struct bytes bytes)
{
    arrive_at(rig, rig->now_us + delay_ms * US_PER_MS, bytes);
}

void rig_inject_can(struct rig *rig, int64_t delay_ms, const char *frames)
{
    struct sim_frames parsed;
    rig_inject(rig, delay_ms, parse_frames(frames, &parsed));
}

static void power_on(struct rig *rig)
{
    for (struct rig_line *line = rig->line; line->powered_count < rig->pack_count; line->powered_count++)
        sim_pack_power_on(&rig->packs[line->powered_count]);
}

/* Lets each pack broadcast, if its turn comes before the deadline and before anything else arrives. */
static void broadcast(struct rig *rig, int64_t deadline_us)
{
    for (size_t i = 0; i < rig->pack_count; i++) {
        struct sim_pack *pack = &rig->packs[i];
        int64_t *next_us = &rig->line->next_broadcast_us[i];
        const struct arrival *first = rig->line->arrivals;
        *next_us = MAX(*next_us, rig->now_us + 1);
        if (!pack->board->broadcast || *next_us > deadline_us || (first && first->at_us < *next_us))
            continue;
        struct sim_frames frames = {0};
        pack->board->broadcast(pack, &frames);
        arrive_at(rig, *next_us, frames_as_bytes(frames.at, frames.count));
        *next_us += pack->board->broadcast_interval_ms * US_PER_MS;
    }
}

static ssize_t rig_read(struct link *link, void *data, size_t capacity, int64_t deadline_us,
                        struct error *error)
{
    struct rig *rig = rig_of(link);
    if (rig->unplugged) {
        error_set(error, ERROR_LINK, "the rig is unplugged");
        return -1;
    }
    power_on(rig);
    broadcast(rig, deadline_us);
    struct arrival *first = rig->line->arrivals;
    if (!first || first->at_us > MAX(deadline_us, rig->now_us)) {
        rig->now_us = MAX(rig->now_us, deadline_us);
        return 0;
    }
    rig->now_us = MAX(rig->now_us, first->at_us);
    if (rig->chunk > 0 && link->kind != LINK_CAN)
        capacity = MIN(capacity, rig->chunk);
    struct bytes part = bytes_slice(first->bytes, first->taken, capacity);
    memcpy(data, part.data, part.size);
    first->taken += part.size;
    if (first->taken == first->bytes.size)
        drop_first_arrival(rig->line);
    return (ssize_t)part.size;
}

static bool answer_from_script(struct rig *rig, struct bytes request)
{
    struct scripted *chosen = NULL;
    for (size_t i = 0; i < rig->line->script_count && (!chosen || chosen->used); i++)
        if (bytes_equal(rig->line->script[i].request, request))
            chosen = &rig->line->script[i];
    if (!chosen)
        return false;
    chosen->used = true;
    rig_inject(rig, 1, chosen->reply);
    return true;
}

static void answer_bytes(struct rig *rig, struct sim_pack *pack, struct bytes request)
{
    uint8_t data[FRAME_MAX];
    struct writer reply = writer_of(data, sizeof data);
    size_t size = 0;
    if (pack->board->scan_request(request, &size) != SCAN_FRAME)
        return;
    pack->board->answer(pack, bytes_slice(request, 0, size), rig->now_us, &reply);
    if (rig->tamper && reply.size > 0)
        rig->tamper(rig, request, &reply);
    rig_inject(rig, pack->board->turnaround_ms, writer_bytes(&reply));
}

static void answer_frame(struct rig *rig, struct sim_pack *pack, struct bytes request)
{
    struct sim_frames reply = {0};
    if (pack->board->answer_can)
        pack->board->answer_can(pack, (const struct can_frame *)request.data, rig->now_us, &reply);
    rig_inject(rig, pack->board->turnaround_ms, frames_as_bytes(reply.at, reply.count));
}

static bool rig_write(struct link *link, struct bytes request, struct error *error)
{
    struct rig *rig = rig_of(link);
    if (rig->unplugged)
        return failure(error, ERROR_LINK, "the rig is unplugged");
    power_on(rig);
    rig->sent = xreallocarray(rig->sent, rig->sent_count + 1, sizeof *rig->sent);
    rig->sent[rig->sent_count++] = copy_of(request);
    if (rig->echo)
        rig_inject(rig, 0, request);
    if (answer_from_script(rig, request))
        return true;
    for (size_t i = 0; i < rig->pack_count; i++)
        if (!rig->packs[i].powered_down)
            (link->kind == LINK_CAN ? answer_frame : answer_bytes)(rig, &rig->packs[i], request);
    return true;
}

static int64_t rig_now_us(struct link *link)
{
    return rig_of(link)->now_us;
}

static void rig_close(UNUSED struct link *link)
{
}

struct rig *rig_new(const struct driver *driver, int address)
{
    static const struct link_ops ops = {rig_read, rig_write, rig_now_us, NULL, rig_close};
    struct rig *rig = xcalloc(1, sizeof *rig);
    rig->link = (struct link){.ops = &ops,
                              .kind = driver->can ? LINK_CAN : LINK_SERIAL,
                              .settings = {.port = "rig", .baud = driver->default_baud},
                              .fd = -1,
                              .cancel_fd = -1};
    rig->channel.link = &rig->link;
    rig->now_us = 1000 * US_PER_S;
    rig->line = xcalloc(1, sizeof *rig->line);
    device_init(&rig->device, driver, &rig->channel, address);
    return rig;
}

void rig_free(struct rig *rig)
{
    while (rig->line->arrivals)
        drop_first_arrival(rig->line);
    for (size_t i = 0; i < rig->line->script_count; i++) {
        free((void *)rig->line->script[i].request.data);
        free((void *)rig->line->script[i].reply.data);
    }
    for (size_t i = 0; i < rig->sent_count; i++)
        free((void *)rig->sent[i].data);
    for (size_t i = 0; i < rig->pack_count; i++)
        sim_pack_free(&rig->packs[i]);
    device_free(&rig->device);
    free(rig->line->script);
    free(rig->line);
    free(rig->sent);
    free(rig);
}

struct sim_pack *rig_add_pack(struct rig *rig, const struct sim_board *board, int address)
{
    if (rig->pack_count == RIG_PACKS_MAX)
        abort();
    struct sim_pack *pack = &rig->packs[rig->pack_count++];
    sim_pack_init(pack, rig->device.driver, board, address);
    return pack;
}

void rig_reply(struct rig *rig, struct bytes request, struct bytes reply)
{
    struct rig_line *line = rig->line;
    line->script = xreallocarray(line->script, line->script_count + 1, sizeof *line->script);
    line->script[line->script_count++] =
        (struct scripted){.request = copy_of(request), .reply = copy_of(reply)};
}

void rig_reply_can(struct rig *rig, const char *request, const char *reply)
{
    struct sim_frames requests, replies;
    rig_reply(rig, parse_frames(request, &requests), parse_frames(reply, &replies));
}

size_t rig_times_sent(const struct rig *rig, struct bytes request)
{
    size_t times = 0;
    for (size_t i = 0; i < rig->sent_count; i++)
        times += bytes_equal(rig->sent[i], request);
    return times;
}

size_t rig_times_sent_can(const struct rig *rig, const char *request)
{
    struct sim_frames requests;
    return rig_times_sent(rig, parse_frames(request, &requests));
}
