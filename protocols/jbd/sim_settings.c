#include "protocols/jbd/sim_settings.h"

#include "protocols/jbd/sim_common.h"
#include "protocols/jbd/status.h"

#include <stdio.h>
#include <string.h>

#define INDEXED_CHIP 2
/* Old firmware ends here, without the finer points of the voltage curve. */
#define OLD_INDEX_COUNT 106
#define CELSIUS(degrees) (JBD_ZERO_CELSIUS + 10 * (degrees))

/* For LFP cells. What depends on the pack is filled in at power-on. */
/* clang-format off */
static const uint16_t defaults[JBD_INDEX_COUNT] = {
    [2] = 3500, 2800, 2, [6] = 1234,
    [8] = CELSIUS(55), CELSIUS(50), CELSIUS(0), CELSIUS(5), CELSIUS(60), CELSIUS(55), CELSIUS(-20), CELSIUS(-15),
    [20] = 3650, 3500, 2500, 2800,
    [26] = 3400, 30, 0x8000 | 10, 0x000E, 0x000F,
    [32] = 30, 10, 3330, 3300, 3280, 3230, 3900, 2000,
    [40] = 0x24, 0x13, 0x50, 5,
    [44] = 2, 2, 2, 2, 2, 2, 2, 2, 10, 30, 10, 30,
    [104] = 2800, 10, 3340, 3320, 3290, 3260, 3150, 3450,
};
/* clang-format on */

static bool is_old(const struct sim_pack *pack)
{
    return sim_variant_is(pack, "old-firmware");
}

static bool is_indexed(const struct sim_pack *pack)
{
    return sim_variant_is(pack, "indexed");
}

static void take_words(uint16_t *words, struct bytes bytes)
{
    for (struct reader reader = reader_of(bytes); reader_left(&reader) >= 2;)
        *words++ = read_u16(&reader);
}

static void store_text(uint16_t *words, const char *text)
{
    uint8_t buffer[2 * JBD_TEXT_WORDS];
    struct writer writer = writer_of(buffer, sizeof buffer);
    write_u8(&writer, (int64_t)strnlen(text, sizeof buffer - 1));
    write_text(&writer, text, sizeof buffer - 1, 0);
    take_words(words, writer_bytes(&writer));
}

static void make(struct jbd_sim_settings *settings, const struct sim_pack *pack, int64_t step)
{
    uint16_t *words = settings->saved;
    size_t cells = pack->now.cells_mv.count;
    memcpy(words, defaults, sizeof defaults);
    words[0] = (uint16_t)MIN(sim_value(pack, FIELD_DESIGN, step), UINT16_MAX);
    words[1] = (uint16_t)(words[0] * 4 / 5);
    words[JBD_INDEX_DATE] = JBD_SIM_DATE;
    words[7] = (uint16_t)sim_value(pack, FIELD_CYCLES, 1);
    for (size_t i = 0; i < 4; i++)
        words[16 + i] = (uint16_t)(words[20 + i] * cells / 10);
    words[24] = (uint16_t)(100000 / step);
    words[25] = (uint16_t)(-100000 / step);
    words[JBD_INDEX_FUNCTIONS] |= step == JBD_COARSE_STEP ? JBD_FUNCTION_COARSE : 0;
    words[JBD_INDEX_CELL_COUNT] = (uint16_t)cells;
    store_text(&words[JBD_INDEX_MAKER], "bmssim");
    store_text(&words[JBD_INDEX_DEVICE_NAME], pack->identity.model);
    settings->trips[3] = 7; /* cell overvoltage */
    settings->trips[JBD_TRIP_COUNTERS - 1] = 1;
    settings->made = true;
}

void jbd_sim_settings_power_on(struct jbd_sim_settings *settings, const struct sim_pack *pack, int64_t step)
{
    if (!settings->made)
        make(settings, pack, step);
    memcpy(settings->words, settings->saved, sizeof settings->words);
    settings->factory_mode = settings->password_given = settings->storage = false;
}

/* The first index that a register holds, or -1 if this firmware has no such register. */
static int index_of(const struct sim_pack *pack, uint8_t reg)
{
    for (unsigned index = 0; index < (is_old(pack) ? OLD_INDEX_COUNT : JBD_INDEX_COUNT); index++)
        if (jbd_place_of(index).reg == reg)
            return (int)index;
    return -1;
}

static uint16_t register_word(const uint16_t *words, uint8_t reg)
{
    uint16_t word = 0;
    for (unsigned index = 0; index < JBD_INDEX_COUNT; index++)
        if (jbd_place_of(index).reg == reg)
            word = jbd_part_set(jbd_place_of(index).part, word, words[index]);
    return word;
}

static json_t *describe_words(const uint16_t *words, bool by_index)
{
    json_t *shown = json_object();
    for (unsigned index = 0; index < JBD_INDEX_COUNT; index++) {
        struct jbd_place place = jbd_place_of(index);
        char key[8];
        snprintf(key, sizeof key, by_index ? "%u" : "0x%02X", by_index ? index : place.reg);
        if (place.part != JBD_TEXT)
            json_object_set_new(shown, key,
                                json_integer(by_index ? words[index] : register_word(words, place.reg)));
    }
    return shown;
}

void jbd_sim_settings_describe(const struct jbd_sim_settings *settings, const struct sim_pack *pack,
                               json_t *shown)
{
    json_object_set_new(shown, "registers", describe_words(settings->words, is_indexed(pack)));
    json_object_set_new(shown, "saved_registers", describe_words(settings->saved, is_indexed(pack)));
    json_object_update_new(shown,
                           json_pack("{s:b, s:b, s:i, s:i, s:i, s:i}", "factory_mode", settings->factory_mode,
                                     "storage", settings->storage && pack->powered_down, "writes",
                                     settings->writes, "saves", settings->saves, "shutdowns",
                                     settings->shutdowns, "stray_writes", settings->stray_writes));
}

/* What the data of register 0xFA starts with. */
static bool read_span(struct reader *reader, unsigned *first, unsigned *count)
{
    *first = read_u16(reader);
    *count = read_u8(reader);
    return !reader->overrun && *first + *count <= JBD_INDEX_COUNT;
}

static int read_indexes(const struct jbd_sim_settings *settings, struct bytes asked, struct writer *data)
{
    struct reader reader = reader_of(asked);
    unsigned first = 0, count = 0;
    if (!read_span(&reader, &first, &count))
        return JBD_UNKNOWN_REGISTER;
    write_u16(data, first);
    write_u8(data, count);
    for (unsigned i = 0; i < count; i++)
        write_u16(data, settings->words[first + i]);
    return JBD_DONE;
}

static int read_setting(const struct jbd_sim_settings *settings, const struct sim_pack *pack, uint8_t reg,
                        struct writer *data)
{
    int index = index_of(pack, reg);
    if (index < 0 || is_indexed(pack))
        return JBD_UNKNOWN_REGISTER;
    if (!settings->factory_mode)
        return is_old(pack) ? JBD_UNKNOWN_REGISTER : JBD_NOT_ALLOWED;
    if (jbd_place_of((unsigned)index).part != JBD_TEXT) {
        write_u16(data, register_word(settings->words, reg));
        return JBD_DONE;
    }
    const uint16_t *text = &settings->words[index];
    for (int i = 0; i <= text[0] >> 8 && i < 2 * JBD_TEXT_WORDS; i++)
        write_u8(data, i % 2 ? text[i / 2] : text[i / 2] >> 8);
    return JBD_DONE;
}

int jbd_sim_settings_read(const struct jbd_sim_settings *settings, const struct sim_pack *pack,
                          const struct jbd_frame *request, struct writer *data)
{
    switch (request->second) {
    case JBD_REGISTER_CHIP:
        write_u16(data, is_indexed(pack) ? INDEXED_CHIP : 0);
        return is_old(pack) ? JBD_SIM_SILENCE : JBD_DONE;
    case JBD_REGISTER_TRIPS:
        for (size_t i = 0; i < (is_old(pack) ? JBD_TRIP_COUNTERS - 1 : JBD_TRIP_COUNTERS); i++)
            write_u16(data, settings->trips[i]);
        return JBD_DONE;
    case JBD_REGISTER_INDEXED:
        return is_indexed(pack) ? read_indexes(settings, request->data, data) : JBD_UNKNOWN_REGISTER;
    default:
        return read_setting(settings, pack, request->second, data);
    }
}

static bool has_password(const struct sim_pack *pack)
{
    return sim_variant_is(pack, "password") || sim_variant_is(pack, "password-silent");
}

static int enter(struct jbd_sim_settings *settings, const struct sim_pack *pack, uint16_t key)
{
    if (key != JBD_ENTER_KEY || (has_password(pack) && !settings->password_given))
        return sim_variant_is(pack, "password-silent") ? JBD_SIM_SILENCE : JBD_NOT_ALLOWED;
    settings->factory_mode = true;
    return JBD_DONE;
}

static int leave(struct jbd_sim_settings *settings, const struct sim_pack *pack, uint16_t word)
{
    bool save = settings->factory_mode && word == JBD_LEAVE_SAVED;
    if (save) {
        settings->saves++;
        memset(settings->trips, 0, sizeof settings->trips);
    }
    if (is_old(pack) || (save && !sim_variant_is(pack, "reverting")))
        memcpy(settings->saved, settings->words, sizeof settings->saved);
    memcpy(settings->words, settings->saved, sizeof settings->words);
    settings->factory_mode = settings->password_given = false;
    return JBD_DONE;
}

static int take_password(struct jbd_sim_settings *settings, const struct sim_pack *pack, struct bytes data)
{
    static const uint8_t password[] = {JBD_PASSWORD_DIGITS, 1, 2, 3, 4, 5, 6};
    if (!has_password(pack))
        return JBD_UNKNOWN_REGISTER;
    settings->password_given = bytes_equal(data, (struct bytes){password, sizeof password});
    return settings->password_given ? JBD_DONE : JBD_WRONG_PASSWORD;
}

static int take_stray(struct jbd_sim_settings *settings, const struct sim_pack *pack)
{
    settings->stray_writes++;
    return is_old(pack) ? JBD_DONE : JBD_UNKNOWN_REGISTER;
}

static int set_both(struct jbd_sim_settings *settings, struct sim_pack *pack, uint16_t word)
{
    if (word > (JBD_BOTH_CHARGE_OFF | JBD_BOTH_DISCHARGE_OFF))
        return take_stray(settings, pack);
    if (sim_variant_is(pack, "no-0xfb") && !settings->factory_mode)
        return JBD_NOT_ALLOWED;
    sim_pack_lock(pack, SWITCH_CHARGE, word & JBD_BOTH_CHARGE_OFF);
    sim_pack_lock(pack, SWITCH_DISCHARGE, word & JBD_BOTH_DISCHARGE_OFF);
    return JBD_DONE;
}

static int take_newer(struct jbd_sim_settings *settings, struct sim_pack *pack, uint8_t reg, uint16_t word)
{
    if (is_old(pack) || sim_variant_is(pack, "no-0xfb"))
        return is_old(pack) ? JBD_DONE : JBD_UNKNOWN_REGISTER;
    if (reg == JBD_REGISTER_ONE_SWITCH && (word & ~(JBD_ONE_CHARGE | JBD_ONE_OFF)) == 0) {
        sim_pack_lock(pack, word & JBD_ONE_CHARGE ? SWITCH_CHARGE : SWITCH_DISCHARGE, word & JBD_ONE_OFF);
        return JBD_DONE;
    }
    if (reg != JBD_REGISTER_COMMAND || (word != JBD_COMMAND_POWER_DOWN && word != JBD_COMMAND_STORAGE))
        return take_stray(settings, pack);
    settings->shutdowns++;
    settings->storage = word == JBD_COMMAND_STORAGE;
    pack->powered_down = true;
    return JBD_DONE;
}

static int write_indexes(struct jbd_sim_settings *settings, const struct sim_pack *pack, struct bytes data)
{
    struct reader reader = reader_of(data);
    unsigned first = 0, count = 0;
    if (!is_indexed(pack) || !read_span(&reader, &first, &count) || reader_left(&reader) != (size_t)2 * count)
        return take_stray(settings, pack);
    if (!settings->factory_mode)
        return JBD_NOT_ALLOWED;
    settings->writes++;
    take_words(&settings->words[first], reader.rest);
    return JBD_DONE;
}

static int write_setting(struct jbd_sim_settings *settings, const struct sim_pack *pack, uint8_t reg,
                         uint16_t word)
{
    int first = index_of(pack, reg);
    if (first < 0 || is_indexed(pack) || jbd_place_of((unsigned)first).part == JBD_TEXT)
        return take_stray(settings, pack);
    if (!settings->factory_mode)
        return is_old(pack) ? JBD_UNKNOWN_REGISTER : JBD_NOT_ALLOWED;
    settings->writes++;
    for (unsigned index = 0; index < JBD_INDEX_COUNT; index++)
        if (jbd_place_of(index).reg == reg)
            settings->words[index] = jbd_part_get(jbd_place_of(index).part, word);
    return JBD_DONE;
}

int jbd_sim_settings_write(struct jbd_sim_settings *settings, struct sim_pack *pack,
                           const struct jbd_frame *request)
{
    uint8_t reg = request->second;
    if (reg == JBD_REGISTER_PASSWORD)
        return take_password(settings, pack, request->data);
    if (reg == JBD_REGISTER_INDEXED)
        return write_indexes(settings, pack, request->data);
    if (request->data.size != 2)
        return take_stray(settings, pack);

    struct reader reader = reader_of(request->data);
    uint16_t word = read_u16(&reader);
    switch (reg) {
    case JBD_REGISTER_ENTER:
        return enter(settings, pack, word);
    case JBD_REGISTER_LEAVE:
        return leave(settings, pack, word);
    case JBD_REGISTER_BOTH_SWITCHES:
        return set_both(settings, pack, word);
    case JBD_REGISTER_ONE_SWITCH:
    case JBD_REGISTER_COMMAND:
        return take_newer(settings, pack, reg, word);
    default:
        return write_setting(settings, pack, reg, word);
    }
}
