#include "protocols/map/sim_encode.h"

#include <math.h>

/* A value beyond the range of its type stops at the end of it, as on a board. */
static void put_value(struct image *image, const struct mapping *mapping, const struct source *source,
                      int64_t value)
{
    double raw = (double)value / mapping->factor - mapping->offset;
    image_put(image, source,
              llround(fmin(fmax(raw, (double)source_least(source)), (double)source_most(source))));
}

static void put_absent(struct image *image, const struct mapping *mapping, const struct source *source)
{
    if (mapping->absent.count > 0)
        image_put(image, source, mapping->absent.at[0]);
    else if (mapping->most != INT64_MAX)
        image_put(image, source, source_most(source));
}

static void put_truth(struct image *image, const struct source *source, int64_t equals, bool truth)
{
    if (equals == EQUALS_NOT_ZERO)
        image_put(image, source, truth);
    else
        image_put(image, source, truth ? equals : equals == 0);
}

static void encode_list(struct image *image, const struct mapping *mapping, const struct series *series)
{
    size_t count = series ? MIN(series->count, mapping->count) : 0;
    for (size_t i = 0; i < mapping->count; i++) {
        const struct source *source = &mapping->sources[i];
        bool known = i < count && series->at[i] != ELEMENT_UNKNOWN;
        if (known)
            put_value(image, mapping, source, series->at[i]);
        else if (i >= count && mapping->unused.count > 0)
            image_put(image, source, mapping->unused.at[0]);
        else
            put_absent(image, mapping, source);

        struct source present = mapping->present;
        present.shift = mapping->present_bits[i];
        present.width = 1;
        if (present.size > 0)
            image_put(image, &present, known);
    }
    if (mapping->length.size > 0)
        image_put(image, &mapping->length, (int64_t)count);
}

static void encode_field(struct image *image, const struct mapping *mapping, enum field_id id,
                         const struct sample *sample)
{
    enum field_kind kind = field_of(id)->kind;
    int64_t value;
    if (kind == KIND_LIST)
        encode_list(image, mapping, sample_series(sample, id));
    else if (!sample_get(sample, id, &value))
        put_absent(image, mapping, &mapping->sources[0]);
    else if (kind == KIND_BOOLEAN)
        put_truth(image, &mapping->sources[0], mapping->equals, value);
    else if (kind == KIND_CELL_SET)
        for (size_t i = 0; i < mapping->count; i++)
            image_put(image, &mapping->sources[i], value >> i & 1);
    else
        put_value(image, mapping, &mapping->sources[0], value);
}

/* Of the flags that a block has for one condition, the first stands for it. */
static bool is_first_of_its_name(const struct map *map, const struct flag *flag)
{
    for (const struct flag *earlier = map->flags; earlier < flag; earlier++)
        if (earlier->field == flag->field && earlier->source.block == flag->source.block &&
            earlier->name == flag->name)
            return false;
    return true;
}

static void encode_flags(struct image *image, const struct map *map, const struct sample *sample)
{
    /* Codes share their source, so all are cleared before any is set. */
    for (const struct flag *flag = map->flags; flag < map->flags + map->flag_count; flag++)
        if (flag->equals == 0)
            put_truth(image, &flag->source, flag->equals, false);
    for (const struct flag *flag = map->flags; flag < map->flags + map->flag_count; flag++) {
        const struct conditions *active = sample_conditions(sample, flag->field);
        if (active && conditions_has(active, flag->name) && is_first_of_its_name(map, flag))
            put_truth(image, &flag->source, flag->equals, true);
    }
}

void image_encode(struct image *image, const struct map *map, const struct sim_pack *pack)
{
    struct sample sample = pack->now;
    sample_derive(&sample);
    for (enum field_id id = 0; id < FIELD_COUNT; id++)
        if (map->mappings[id].count > 0)
            encode_field(image, &map->mappings[id], id, &sample);
    encode_flags(image, map, &sample);

    struct identity identity = pack->identity;
    for (enum text_id id = 0; id < TEXT_COUNT; id++) {
        struct writer writer = writer_of(image->data + map->texts[id].offset, map->texts[id].size);
        write_text(&writer, identity_text(&identity, id), map->texts[id].size, 0);
    }
}
