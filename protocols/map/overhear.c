/*
 * Decoding another master's reads. It may cut the registers up in any way and leave some out, so its replies
 * are gathered in the image, and make a sample when they cover the map or when the master starts over.
 */
#include "protocols/map/registers.h"
#include "protocols/map/rtu.h"

#include <modbus.h>

/*
 * A frame damaged beyond recognition leaves at least this much noise.
 * A line that is turned round leaves less.
 */
#define LOST_FRAME_BYTES 5

static uint64_t count_lost(const struct channel *channel)
{
    return channel->traffic.noise_bytes + LOST_FRAME_BYTES * channel->traffic.bad_frames;
}

static void note_request(struct device *device, int unit, struct span span)
{
    struct overheard *last = &((struct registers *)device->state)->request;
    *last = (struct overheard){
        .waiting = true,
        .ambiguous = last->waiting && last->unit == unit && last->span.function == span.function &&
                     last->span.count == span.count && last->span.start != span.start,
        .unit = unit,
        .span = span,
        .lost = count_lost(device->channel),
    };
}

static bool is_polled(const struct block *block)
{
    return block->measures && block->every_ms == 0;
}

/* What a reply brought to the blocks that are read at each poll, in bytes. */
struct gain {
    size_t stored, new;
};

static struct gain store(struct device *device, struct span span, struct bytes values)
{
    const struct map *map = device->driver->data;
    struct image *image = &((struct registers *)device->state)->image;
    struct gain gain = {0};
    for (size_t i = 0; i < map->block_count; i++) {
        const struct block *block = &map->blocks[i];
        struct overlap overlap = span_overlap(map, block->span, span);
        if (overlap.size == 0)
            continue;
        if (is_polled(block)) {
            gain.stored += overlap.size;
            gain.new += overlap.size - image_known(image, block->offset + overlap.in_first, overlap.size);
        }
        image_store(image, map, i, overlap.in_first, bytes_slice(values, overlap.in_second, overlap.size),
                    link_now_us(device->channel->link));
    }
    return gain;
}

static bool is_complete(const struct image *image, const struct map *map)
{
    for (const struct block *block = map->blocks; block < map->blocks + map->block_count; block++)
        if (is_polled(block) && image_known(image, block->offset, block->size) < block->size)
            return false;
    return true;
}

static bool take_reply(struct device *device, struct span span, struct bytes values, struct sample *sample)
{
    const struct map *map = device->driver->data;
    struct image *image = &((struct registers *)device->state)->image;
    image_expire(image, map, link_now_us(device->channel->link));
    struct gain gain = store(device, span, values);
    bool started_over = gain.new == 0;
    if (gain.stored == 0 || !(started_over || is_complete(image, map)))
        return false;

    struct error error;
    if (!image_decode(image, map, sample, &error))
        device->impossible_values++;
    for (const struct block *block = map->blocks; block < map->blocks + map->block_count; block++)
        if (is_polled(block))
            image_forget(image, block);
    if (started_over)
        store(device, span, values);
    return sample->known != 0;
}

bool registers_overhear(struct device *device, struct bytes frame, struct sample *sample)
{
    struct overheard *request = &((struct registers *)device->state)->request;
    uint8_t data[MODBUS_MAX_READ_BITS];
    struct writer values = writer_of(data, sizeof data);
    int unit;
    struct span span;

    if (request->waiting && rtu_unpack_reply(frame, request->unit, request->span, &values)) {
        request->waiting = false;
        /* If a frame was lost since the request, that may have been the request which this answers. */
        bool certain = !request->ambiguous && count_lost(device->channel) - request->lost < LOST_FRAME_BYTES;
        return certain && request->unit == device->address &&
               take_reply(device, request->span, writer_bytes(&values), sample);
    }
    if (rtu_parse_read(frame, &unit, &span) && rtu_count_is_valid(span))
        note_request(device, unit, span);
    else if (frame.size == 3 + RTU_CRC_SIZE)
        request->waiting = false; /* an exception */
    return false;
}
