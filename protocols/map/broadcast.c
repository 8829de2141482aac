#include "protocols/map/broadcast.h"

#include "lib/base/clock.h"
#include "lib/link/can_frame.h"
#include "protocols/map/image.h"

/*
 * Which of the map's frames a battery sends is only known by listening for the whole time-out. Between such
 * censuses, a poll ends soon after the known frames have come, leaving time for a new one at the end of the
 * burst.
 */
#define CENSUS_INTERVAL_US (30 * US_PER_S)
#define BURST_GAP_US (100 * US_PER_MS)

struct broadcast {
    struct image image;
    int64_t next_census_us;
};

/* Sets of frames have a bit a block. */
static uint64_t all_frames(const struct map *map)
{
    return (UINT64_C(1) << map->block_count) - 1;
}

static uint64_t frames_known(const struct image *image, const struct map *map)
{
    uint64_t frames = 0;
    for (size_t i = 0; i < map->block_count; i++)
        if (image_known(image, map->blocks[i].offset, map->blocks[i].size) > 0)
            frames |= UINT64_C(1) << i;
    return frames;
}

/* Done at the first frame that holds a measurement: the battery is there. */
static enum verdict take_frame(struct device *device, const struct can_frame *frame, void *context)
{
    const struct map *map = device->driver->data;
    struct broadcast *state = device->state;
    uint64_t *heard = context;
    struct bytes data = can_frame_data(frame);
    for (size_t i = 0; i < map->block_count; i++) {
        const struct block *block = &map->blocks[i];
        if (block->id != frame->can_id || data.size < MAX(block->least_length, 1))
            continue;
        image_forget(&state->image, block);
        image_store(&state->image, map, i, 0, data, link_now_us(device->channel->link));
        *heard |= UINT64_C(1) << i;
        return block->measures ? REPLY_DONE : REPLY_MORE;
    }
    return REPLY_IGNORE;
}

static bool gather_rest(struct device *device, uint64_t awaited, uint64_t heard, struct error *error)
{
    const struct map *map = device->driver->data;
    struct link *link = device->channel->link;
    int64_t deadline_us = link_now_us(link) + device->timeout_ms * US_PER_MS;
    for (uint64_t before = 0; heard != all_frames(map);) {
        if (heard != before && (heard & awaited) == awaited)
            deadline_us = link_now_us(link) + BURST_GAP_US;
        before = heard;
        struct can_frame frame;
        int result = link_now_us(link) < deadline_us ? link_read_frame(link, &frame, deadline_us, error) : 0;
        if (result <= 0)
            return result == 0;
        take_frame(device, &frame, &heard);
    }
    return true;
}

static bool broadcast_poll(struct device *device, struct sample *sample, struct error *error)
{
    const struct map *map = device->driver->data;
    struct broadcast *state = device->state;
    int64_t now_us = link_now_us(device->channel->link);
    image_expire(&state->image, map, now_us);
    uint64_t awaited = frames_known(&state->image, map);
    if (awaited == 0 || now_us >= state->next_census_us) {
        awaited = all_frames(map);
        state->next_census_us = now_us + CENSUS_INTERVAL_US;
    }

    uint64_t heard = 0;
    if (!channel_can_exchange(device, &(struct can_exchange){.judge = take_frame, .context = &heard},
                              error) ||
        !gather_rest(device, awaited, heard, error))
        return false;
    image_expire(&state->image, map, link_now_us(device->channel->link));
    if (!image_decode(&state->image, map, sample, error))
        return false;
    return sample->known != 0 ||
           failure(error, ERROR_BAD_REPLY, "frames of %s arrive, but they hold no value", map->name);
}

static bool broadcast_identify(struct device *device, struct identity *identity, UNUSED struct error *error)
{
    image_identify(&((struct broadcast *)device->state)->image, device->driver->data, identity);
    return true;
}

static bool broadcast_probe(struct device *device, struct error *error)
{
    struct sample sample = {0};
    if (!broadcast_poll(device, &sample, error))
        return false;
    return sample_drop_impossible(&sample) == 0 ||
           failure(error, ERROR_BAD_REPLY,
                   "frames with the identifiers of %s arrive, but their values do not fit",
                   device->driver->name);
}

void broadcast_attach(struct driver *driver)
{
    driver->state_size = sizeof(struct broadcast);
    driver->poll = broadcast_poll;
    driver->identify = broadcast_identify;
    driver->probe = broadcast_probe;
}
