#include "lib/store/encoding.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#define DEPTH_MAX 32
#define DECIMALS_MAX 3
#define TRIPLE 3

/* A value is a tag and what the comment says. Counts are varints, and signed numbers zigzag varints. */
enum tag {
    TAG_NULL,
    TAG_FALSE,
    TAG_TRUE,
    TAG_INTEGER, /* the number */
    TAG_DOUBLE,  /* its 64 bits, big-endian */
    TAG_TEXT,    /* a word: its place in `words` from 1, or 0, the length and the bytes */
    TAG_LIST,    /* the count, and the values */
    TAG_OBJECT,  /* the count, and a word and a value for each member */
    /* These three have the number of decimals added to them. */
    TAG_DECIMAL = 8,   /* the digits as a whole number */
    TAG_DECIMALS = 12, /* the count, and each one's difference from the one before */
    TAG_TRIPLE = 16,   /* three differences */
    TAG_EMPTY_LIST = 20,
};

/* Stored rows refer to these by their place. An addition goes at the end, and needs a new schema version. */
static const char *const words[] = {
    // clang-format off
    "pack", "bank", "gateway", "time", "seq", "alarms", "interval_s", "samples",
    "voltage_v", "current_a", "soc_percent", "soh_percent", "remaining_ah", "full_ah", "design_ah", "cycles",
    "cells_v", "temperatures_c", "mos_temperature_c", "ambient_temperature_c", "charge_enabled",
    "discharge_enabled", "balancing_cells", "charge_voltage_limit_v", "discharge_voltage_limit_v",
    "charge_current_limit_a", "discharge_current_limit_a", "protections", "warnings", "power_w", "state",
    "cell_min_v", "cell_max_v", "cell_spread_v", "temperature_min_c", "temperature_max_c", "charged_kwh",
    "discharged_kwh", "idle", "charging", "discharging",
    "type", "alarm", "name", "raised", "cleared", "severity", "info", "warning", "critical", "source", "rule",
    "board", "cell", "probe", "field", "value", "limit", "detail",
    "time_to_empty_s", "time_to_full_s", "packs_total", "packs_online", "packs_can_charge",
    "packs_can_discharge", "packs_missing", "current_deviation_percent", "voltage_deviation_v",
    "soc_deviation_percent", "cell_count_deviation", "cell_min_pack", "cell_min_cell", "cell_max_pack",
    "cell_max_cell", "temperature_min_pack", "temperature_min_probe", "temperature_max_pack",
    "temperature_max_probe", "missing", "left_out", "member",
    "fix", "none", "2d", "3d", "latitude", "longitude", "altitude_m", "speed_kmh", "heading_deg",
    "accuracy_m", "satellites",
    // clang-format on
};

static const int64_t thousandths_a_digit[DECIMALS_MAX + 1] = {1000, 100, 10, 1};

static void write_varint(struct writer *writer, uint64_t value)
{
    for (; value > 0x7F; value >>= 7)
        write_u8(writer, (int64_t)(value & 0x7F) | 0x80);
    write_u8(writer, (int64_t)value);
}

static void write_signed(struct writer *writer, int64_t value)
{
    write_varint(writer, value < 0 ? ~((uint64_t)value << 1) : (uint64_t)value << 1);
}

static void write_word(struct writer *writer, const char *text, size_t size)
{
    for (size_t i = 0; i < COUNT_OF(words); i++) {
        if (words[i][0] == text[0] && strcmp(words[i], text) == 0 && strlen(text) == size) {
            write_varint(writer, i + 1);
            return;
        }
    }
    write_varint(writer, 0);
    write_varint(writer, size);
    write_bytes(writer, (struct bytes){(const uint8_t *)text, size});
}

/* How many decimals give the number back exactly; more than DECIMALS_MAX if it is no such number. */
static int decimals_of(const json_t *value)
{
    int64_t milli = 0;
    if (!json_is_real(value) || !json_to_milli(value, &milli) ||
        (double)milli / 1000 != json_real_value(value))
        return DECIMALS_MAX + 1;
    int decimals = 0;
    while (milli % thousandths_a_digit[decimals] != 0)
        decimals++;
    return decimals;
}

static int64_t digits_of(const json_t *value, int decimals)
{
    return llround(json_real_value(value) * 1000) / thousandths_a_digit[decimals];
}

static void write_real(struct writer *writer, const json_t *value)
{
    int decimals = decimals_of(value);
    if (decimals <= DECIMALS_MAX) {
        write_u8(writer, TAG_DECIMAL + decimals);
        write_signed(writer, digits_of(value, decimals));
        return;
    }
    double real = json_real_value(value);
    uint64_t bits = 0;
    memcpy(&bits, &real, sizeof bits);
    write_u8(writer, TAG_DOUBLE);
    write_u32(writer, (int64_t)(bits >> 32));
    write_u32(writer, (int64_t)(bits & UINT32_MAX));
}

/* False, with nothing written, unless all of the list's items are decimals. */
static bool write_decimals(struct writer *writer, const json_t *list)
{
    size_t count = json_array_size(list);
    int decimals = 0;
    for (size_t i = 0; i < count; i++) {
        int needed = decimals_of(json_array_get(list, i));
        decimals = MAX(decimals, needed);
    }
    if (decimals > DECIMALS_MAX)
        return false;
    write_u8(writer, count == 0 ? TAG_EMPTY_LIST : (count == TRIPLE ? TAG_TRIPLE : TAG_DECIMALS) + decimals);
    if (count != 0 && count != TRIPLE)
        write_varint(writer, count);
    int64_t before = 0;
    for (size_t i = 0; i < count; i++) {
        int64_t digits = digits_of(json_array_get(list, i), decimals);
        write_signed(writer, digits - before);
        before = digits;
    }
    return true;
}

// NOLINTNEXTLINE(misc-no-recursion): JSON nests, and Jansson limits the depth
static void write_value(struct writer *writer, const json_t *value)
{
    const char *key = NULL;
    json_t *member = NULL;
    if (json_is_object(value)) {
        write_u8(writer, TAG_OBJECT);
        write_varint(writer, json_object_size(value));
        json_object_foreach ((json_t *)value, key, member) {
            write_word(writer, key, strlen(key));
            write_value(writer, member);
        }
    } else if (json_is_array(value)) {
        if (write_decimals(writer, value))
            return;
        write_u8(writer, TAG_LIST);
        write_varint(writer, json_array_size(value));
        for (size_t i = 0; i < json_array_size(value); i++)
            write_value(writer, json_array_get(value, i));
    } else if (json_is_string(value)) {
        write_u8(writer, TAG_TEXT);
        write_word(writer, json_string_value(value), json_string_length(value));
    } else if (json_is_integer(value)) {
        write_u8(writer, TAG_INTEGER);
        write_signed(writer, json_integer_value(value));
    } else if (json_is_real(value)) {
        write_real(writer, value);
    } else {
        write_u8(writer, json_is_boolean(value) ? TAG_FALSE + json_is_true(value) : TAG_NULL);
    }
}

struct encoded encoding_pack(const json_t *value)
{
    for (size_t capacity = 512;; capacity *= 4) {
        struct writer writer = writer_of(xcalloc(capacity, 1), capacity);
        write_value(&writer, value);
        if (!writer.overrun)
            return (struct encoded){xreallocarray(writer.data, writer.size, 1), writer.size};
        free(writer.data);
    }
}

static uint64_t read_varint(struct reader *reader)
{
    uint64_t value = 0;
    for (int shift = 0; shift < 64; shift += 7) {
        uint8_t byte = read_u8(reader);
        value |= (uint64_t)(byte & 0x7F) << shift;
        if (byte < 0x80)
            return value;
    }
    reader->overrun = true;
    return 0;
}

static int64_t read_signed(struct reader *reader)
{
    uint64_t value = read_varint(reader);
    return (int64_t)(value & 1 ? ~(value >> 1) : value >> 1);
}

/* Whatever is counted takes a byte or more. */
static size_t read_count(struct reader *reader)
{
    uint64_t count = read_varint(reader);
    reader->overrun |= count > reader_left(reader);
    return reader->overrun ? 0 : (size_t)count;
}

static json_t *read_word(struct reader *reader)
{
    uint64_t place = read_varint(reader);
    if (place > 0)
        return place <= COUNT_OF(words) ? json_string_nocheck(words[place - 1]) : NULL;
    struct bytes text = read_bytes(reader, read_count(reader));
    return json_stringn(text.size ? (const char *)text.data : "", text.size);
}

/* Unsigned, so that damaged bytes can give a wrong number but no overflow. */
static json_t *decimal_of(uint64_t digits, int decimals)
{
    return json_milli((int64_t)(digits * (uint64_t)thousandths_a_digit[decimals]));
}

static json_t *read_decimals(struct reader *reader, size_t count, int decimals)
{
    json_t *list = json_array();
    uint64_t digits = 0;
    for (size_t i = 0; i < count; i++) {
        digits += (uint64_t)read_signed(reader);
        json_array_append_new(list, decimal_of(digits, decimals));
    }
    return list;
}

static json_t *read_double(struct reader *reader)
{
    uint64_t bits = (uint64_t)read_u32(reader) << 32;
    bits |= read_u32(reader);
    double real = 0;
    memcpy(&real, &bits, sizeof real);
    return json_real(real);
}

static json_t *read_flat(struct reader *reader, int tag)
{
    int decimals = tag & DECIMALS_MAX;
    switch (tag < TAG_DECIMAL || tag >= TAG_EMPTY_LIST ? tag : tag - decimals) {
    case TAG_NULL:
        return json_null();
    case TAG_FALSE:
    case TAG_TRUE:
        return json_boolean(tag == TAG_TRUE);
    case TAG_INTEGER:
        return json_integer(read_signed(reader));
    case TAG_DOUBLE:
        return read_double(reader);
    case TAG_TEXT:
        return read_word(reader);
    case TAG_DECIMAL:
        return decimal_of((uint64_t)read_signed(reader), decimals);
    case TAG_DECIMALS:
        return read_decimals(reader, read_count(reader), decimals);
    case TAG_TRIPLE:
        return read_decimals(reader, TRIPLE, decimals);
    case TAG_EMPTY_LIST:
        return json_array();
    default:
        return NULL;
    }
}

// NOLINTNEXTLINE(misc-no-recursion): the depth is limited
static json_t *read_value(struct reader *reader, int depth)
{
    int tag = read_u8(reader);
    if (tag != TAG_LIST && tag != TAG_OBJECT)
        return read_flat(reader, tag);
    if (depth == DEPTH_MAX)
        return NULL;
    json_t *container = tag == TAG_LIST ? json_array() : json_object();
    for (size_t left = read_count(reader); left > 0 && !reader->overrun; left--) {
        json_t *key = tag == TAG_OBJECT ? read_word(reader) : NULL;
        json_t *value = read_value(reader, depth + 1);
        if (tag == TAG_LIST ? json_array_append_new(container, value)
                            : json_object_set_new_nocheck(container, json_string_value(key), value))
            reader->overrun = true;
        json_decref(key);
    }
    return container;
}

json_t *encoding_unpack(struct bytes bytes)
{
    struct reader reader = reader_of(bytes);
    json_t *value = read_value(&reader, 0);
    if (!reader.overrun && reader_left(&reader) == 0)
        return value;
    json_decref(value);
    return NULL;
}
