/* From the image of a board to the pack model. */
#include "lib/base/number.h"
#include "lib/base/text.h"
#include "protocols/map/image.h"

#include <math.h>

static bool is_filler(const struct fillers *fillers, const struct source *source, int64_t raw)
{
    for (size_t i = 0; i < fillers->count; i++)
        if (source_wrap(source, fillers->at[i]) == raw)
            return true;
    return false;
}

static bool is_true(const struct source *source, int64_t equals, int64_t raw)
{
    return equals == EQUALS_NOT_ZERO ? raw != 0 : raw == source_wrap(source, equals);
}

/* False if the raw value says that there is no measurement. */
static bool convert(const struct mapping *mapping, const struct source *source, int64_t raw, int64_t *value)
{
    double exact = ((double)raw + mapping->offset) * mapping->factor;
    *value = llround(mapping->magnitude ? fabs(exact) : exact);
    return !is_filler(&mapping->absent, source, raw) && *value >= mapping->least && *value <= mapping->most;
}

static void decode_single(const struct image *image, const struct mapping *mapping, enum field_id id,
                          struct sample *sample)
{
    const struct source *source = &mapping->sources[0];
    int64_t raw;
    int64_t value;
    if (!image_get(image, source, &raw) || !convert(mapping, source, raw, &value))
        return;
    sample_set(sample, id,
               field_of(id)->kind == KIND_BOOLEAN ? is_true(source, mapping->equals, raw) : value);
}

static void decode_cell_set(const struct image *image, const struct mapping *mapping, enum field_id id,
                            struct sample *sample)
{
    int64_t cells = 0;
    for (size_t i = 0; i < mapping->count; i++) {
        int64_t raw;
        if (!image_get(image, &mapping->sources[i], &raw))
            return;
        cells |= (int64_t)(raw != 0) << i;
    }
    sample_set(sample, id, cells);
}

static size_t list_length(const struct image *image, const struct mapping *mapping)
{
    int64_t length;
    if (mapping->length.size == 0)
        return mapping->count;
    if (!image_get(image, &mapping->length, &length))
        return mapping->default_length;
    return (size_t)clamp(length, 0, (int64_t)mapping->count);
}

static void decode_list(const struct image *image, const struct mapping *mapping, enum field_id id,
                        struct sample *sample)
{
    int64_t present = -1;
    if (mapping->present.size > 0 && !image_get(image, &mapping->present, &present))
        return;

    struct series series = {0};
    size_t in_use = 0;
    size_t length = list_length(image, mapping);
    for (size_t i = 0; i < length; i++) {
        const struct source *source = &mapping->sources[i];
        int64_t raw;
        int64_t value;
        if (!((uint64_t)present >> mapping->present_bits[i] & 1)) {
            /* A cell's number is its place in the list, so a gap among cells stays. */
            if (id == FIELD_CELLS)
                series_add(&series, ELEMENT_UNKNOWN);
        } else if (!image_get(image, source, &raw)) {
            series_add(&series, ELEMENT_UNKNOWN);
            in_use = series.count;
        } else if (!convert(mapping, source, raw, &value)) {
            series_add(&series, ELEMENT_UNKNOWN);
        } else {
            series_add(&series, (int32_t)clamp(value, -INT32_MAX, INT32_MAX));
            if (i < mapping->keep || !is_filler(&mapping->unused, source, raw))
                in_use = series.count;
        }
    }
    series.count = in_use;
    if (series_lowest(&series) >= 0)
        *sample_fill_series(sample, id) = series;
}

/*
 * With a part of the flags unread, "nothing else is active" would be a guess. On CAN the dialects put them in
 * different frames, so there whichever frames have come are the whole.
 */
static void decode_conditions(const struct image *image, const struct map *map, enum field_id id,
                              struct sample *sample)
{
    struct conditions active = {0};
    bool any = false;
    for (const struct flag *flag = map->flags; flag < map->flags + map->flag_count; flag++) {
        int64_t raw;
        if (flag->field != id)
            continue;
        if (image_get(image, &flag->source, &raw)) {
            any = true;
            if (is_true(&flag->source, flag->equals, raw))
                conditions_add(&active, flag->name);
        } else if (!map->driver.can) {
            return;
        }
    }
    if (any)
        *sample_fill_conditions(sample, id) = active;
}

static bool check_value(const struct map *map, const struct rejection *rejection, const struct sample *sample,
                        int64_t value, struct error *error)
{
    int64_t measure = value;
    if (rejection->times != FIELD_COUNT) {
        int64_t reference;
        if (!sample_get(sample, rejection->times, &reference) || reference == 0)
            return true;
        measure = divide_rounded(clamp(value, -INT32_MAX, INT32_MAX) * 1000, reference);
    }
    if (measure <= rejection->above || measure >= rejection->below)
        return true;
    char number[NUMBER_TEXT_SIZE];
    return failure(error, ERROR_BAD_REPLY, "the values do not fit %s (%s reads %s): %s", map->name,
                   field_of(rejection->field)->name, milli_format(value, DECIMALS_AS_NEEDED, number),
                   rejection->because);
}

static bool check(const struct map *map, const struct rejection *rejection, const struct sample *sample,
                  struct error *error)
{
    int64_t value;
    if (field_of(rejection->field)->kind != KIND_LIST)
        return !sample_get(sample, rejection->field, &value) ||
               check_value(map, rejection, sample, value, error);

    const struct series *series = sample_series(sample, rejection->field);
    for (size_t i = 0; series && i < series->count; i++)
        if (series->at[i] != ELEMENT_UNKNOWN && !check_value(map, rejection, sample, series->at[i], error))
            return false;
    return true;
}

bool image_decode(const struct image *image, const struct map *map, struct sample *sample,
                  struct error *error)
{
    for (enum field_id id = 0; id < FIELD_COUNT; id++) {
        const struct mapping *mapping = &map->mappings[id];
        enum field_kind kind = field_of(id)->kind;
        if (kind == KIND_CONDITIONS)
            decode_conditions(image, map, id, sample);
        else if (mapping->count == 0)
            continue;
        else if (kind == KIND_LIST)
            decode_list(image, mapping, id, sample);
        else if (kind == KIND_CELL_SET)
            decode_cell_set(image, mapping, id, sample);
        else
            decode_single(image, mapping, id, sample);
    }
    for (size_t i = 0; i < map->rejection_count; i++) {
        if (!check(map, &map->rejections[i], sample, error)) {
            *sample = (struct sample){0};
            return false;
        }
    }
    return true;
}

void image_identify(const struct image *image, const struct map *map, struct identity *identity)
{
    for (enum text_id id = 0; id < TEXT_COUNT; id++) {
        const struct source *source = &map->texts[id];
        /* A CAN frame may end with its text. */
        size_t size = 0;
        while (size < source->size && image->known[source->offset + size])
            size++;
        if (size > 0 && (size == source->size || map->driver.can))
            text_from_board(identity_text(identity, id), NAME_SIZE,
                            (struct bytes){image->data + source->offset, size});
    }
}
