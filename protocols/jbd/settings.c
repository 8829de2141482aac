#include "protocols/jbd/settings.h"

#include "protocols/jbd/driver.h"
#include "protocols/jbd/factory.h"
#include "protocols/jbd/request.h"

#define READ_TRIES 2
#define INDEX_HEAD_SIZE 3

struct span {
    uint8_t first, count;
};

/* Real boards have been seen to answer spans as short as these. */
static const struct span spans[] = {{0, 8},   {8, 8},   {16, 8},  {24, 2},  {26, 2}, {28, 12},
                                    {40, 16}, {56, 16}, {72, 16}, {88, 16}, {104, 8}};

static bool has_word_shape(UNUSED const struct device *device, struct bytes data)
{
    return data.size == 2;
}

static bool has_trips_shape(UNUSED const struct device *device, struct bytes data)
{
    return data.size >= (size_t)2 * (JBD_TRIP_COUNTERS - 1) && data.size % 2 == 0;
}

static bool read_patiently(struct device *device, const struct jbd_request *request, struct bytes *data,
                           struct error *error)
{
    for (int tries = 1; !jbd_request(device, request, data, error); tries++)
        if (!jbd_was_lost(error) || tries == READ_TRIES)
            return false;
    return true;
}

/*
 * `*data` is empty if this firmware lacks it, as it shows by a status or by silence. Silence counts only if
 * it lasts beyond a status request that is answered, which a bad line would not bring about.
 */
static bool read_if_offered(struct device *device, struct jbd_request request, struct bytes *data,
                            struct error *error)
{
    uint8_t result = JBD_DONE;
    request.result = &result;
    if (read_patiently(device, &request, data, error))
        return true;
    bool silent = error->kind == ERROR_NO_ANSWER;
    if (silent && !jbd_read_status(device, &(struct sample){0}, &(struct jbd_board){0}, error))
        return false;
    if (silent && read_patiently(device, &request, data, error))
        return true;
    *data = (struct bytes){0};
    /* Nothing that is read outside factory mode is essential, whatever the reason for its refusal. */
    bool optional = request.reg == JBD_REGISTER_CHIP || request.reg == JBD_REGISTER_TRIPS;
    return error->kind == ERROR_NO_ANSWER || result == JBD_UNKNOWN_REGISTER ||
           (optional && error->kind == ERROR_REFUSED);
}

static bool read_chip(struct device *device, struct jbd_settings *settings, struct error *error)
{
    struct bytes data;
    if (!read_if_offered(device, (struct jbd_request){JBD_READ, .reg = JBD_REGISTER_CHIP}, &data, error))
        return false;
    struct reader reader = reader_of(bytes_slice(data, 1, 1));
    settings->chip = read_u8(&reader);
    return true;
}

static bool read_trips(struct device *device, struct jbd_settings *settings, struct error *error)
{
    struct jbd_request request = {JBD_READ, JBD_REGISTER_TRIPS, .has_shape = has_trips_shape};
    struct bytes data;
    if (!read_if_offered(device, request, &data, error))
        return false;
    for (struct reader reader = reader_of(data);
         reader_left(&reader) >= 2 && settings->trip_count < JBD_TRIP_COUNTERS;)
        settings->trips[settings->trip_count++] = read_u16(&reader);
    return true;
}

/* Words that the data does not reach are zero, as at the end of a text. */
static void take_words(struct jbd_settings *settings, struct span span, struct bytes data)
{
    struct reader reader = reader_of(data);
    for (unsigned index = span.first; index < span.first + span.count; index++) {
        unsigned high = read_u8(&reader);
        settings->words[index] = (uint16_t)(high << 8 | read_u8(&reader));
        settings->known[index] = true;
    }
}

static bool check_word(uint8_t reg, struct bytes data, uint16_t *word, struct error *error)
{
    if (data.size != 2)
        return failure(error, ERROR_BAD_REPLY, "register 0x%02X has %zu bytes, not 2", reg, data.size);
    struct reader reader = reader_of(data);
    *word = read_u16(&reader);
    return true;
}

static bool read_register(struct device *device, struct jbd_settings *settings, struct span span,
                          struct error *error)
{
    struct jbd_place place = jbd_place_of(span.first);
    struct jbd_request request = {JBD_READ, place.reg,
                                  .has_shape = place.part == JBD_TEXT ? NULL : has_word_shape};
    struct bytes data;
    if (!read_if_offered(device, request, &data, error))
        return false;
    if (data.size == 0)
        return true;
    if (place.part == JBD_TEXT) {
        take_words(settings, span, data);
        return true;
    }
    uint16_t word = 0;
    if (!check_word(place.reg, data, &word, error))
        return false;
    for (unsigned index = span.first; index < span.first + span.count; index++) {
        settings->words[index] = jbd_part_get(jbd_place_of(index).part, word);
        settings->known[index] = true;
    }
    return true;
}

static bool read_registers(struct device *device, struct jbd_settings *settings, struct error *error)
{
    /* In the addressed form, the registers from the shunt's on are reported to mean other things. */
    unsigned end = device->address == ADDRESS_NONE ? JBD_INDEX_COUNT : JBD_INDEX_SHUNT;
    for (struct span span = {0}; span.first < end; span.first += span.count) {
        uint8_t reg = jbd_place_of(span.first).reg;
        span.count = 1;
        while (span.first + span.count < JBD_INDEX_COUNT && jbd_place_of(span.first + span.count).reg == reg)
            span.count++;
        if (!read_register(device, settings, span, error))
            return false;
    }
    return true;
}

/* Every span comes under one register, so only its head tells it from a late reply about another. */
static bool read_span(struct device *device, struct jbd_settings *settings, struct span span,
                      struct error *error)
{
    const uint8_t head[INDEX_HEAD_SIZE] = {0, span.first, span.count};
    struct jbd_request request = {JBD_READ, JBD_REGISTER_INDEXED, .data = {head, sizeof head}};
    for (int tries = 0; tries < READ_TRIES; tries++) {
        struct bytes data;
        if (!read_if_offered(device, request, &data, error))
            return false;
        if (data.size == 0)
            return true;
        if (bytes_equal(bytes_slice(data, 0, sizeof head), request.data) &&
            data.size == sizeof head + (size_t)2 * span.count) {
            take_words(settings, span, bytes_slice(data, sizeof head, JBD_DATA_MAX));
            return true;
        }
    }
    return failure(error, ERROR_BAD_REPLY, "asked for %d parameters from index %d, the board sends others",
                   span.count, span.first);
}

bool jbd_settings_read(struct device *device, struct jbd_settings *settings, struct error *error)
{
    if (device->address == ADDRESS_NONE &&
        (!read_chip(device, settings, error) || !read_trips(device, settings, error)))
        return false;
    if (settings->chip == 0) {
        bool worked = jbd_factory_enter(device, error) && read_registers(device, settings, error);
        return jbd_factory_leave_after(device, worked, error);
    }
    for (size_t i = 0; i < COUNT_OF(spans); i++)
        if (!read_span(device, settings, spans[i], error))
            return false;
    return true;
}

static bool write_index(struct device *device, unsigned index, uint16_t mask, uint16_t value,
                        struct error *error)
{
    struct jbd_settings now = {0};
    if (mask != UINT16_MAX) {
        if (!read_span(device, &now, (struct span){(uint8_t)index, 1}, error))
            return false;
        if (!now.known[index])
            return failure(error, ERROR_FAILED, "the board no longer tells what index %u holds", index);
    }
    uint8_t buffer[INDEX_HEAD_SIZE + 2];
    struct writer writer = writer_of(buffer, sizeof buffer);
    write_u16(&writer, index);
    write_u8(&writer, 1);
    write_u16(&writer, (now.words[index] & ~mask) | value);
    struct jbd_request request = {JBD_WRITE, JBD_REGISTER_INDEXED, .data = writer_bytes(&writer)};
    struct bytes data;
    return jbd_request(device, &request, &data, error);
}

bool jbd_settings_write(struct device *device, bool by_index, unsigned index, uint16_t mask, uint16_t value,
                        struct error *error)
{
    if (by_index)
        return write_index(device, index, mask, value, error);

    struct jbd_place place = jbd_place_of(index);
    uint16_t word = 0;
    if (place.part != JBD_WHOLE || mask != UINT16_MAX) {
        struct jbd_request request = {JBD_READ, place.reg, .has_shape = has_word_shape};
        struct bytes data;
        if (!read_patiently(device, &request, &data, error) || !check_word(place.reg, data, &word, error))
            return false;
    }
    uint16_t changed = (uint16_t)((jbd_part_get(place.part, word) & ~mask) | value);
    return jbd_write_word(device, place.reg, jbd_part_set(place.part, word, changed), NULL, error);
}
