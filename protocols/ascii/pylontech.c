#include "protocols/ascii/pylontech.h"

#include "lib/base/text.h"
#include "protocols/ascii/request.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

#define LIMITS_SIZE 9
#define STACK_ANALOG_SIZE 49
#define STACK_ALARMS_SIZE 4
#define FIRMWARE_SIZE 5
/* A stack fills in a value that its modules lack with this. */
#define ABSENT 0xFFFF

/* A further request that goes unanswered this often in a row is then tried only now and then. */
#define MISSES_MOST 3
#define POLLS_BETWEEN_TRIES 60

struct pylontech_state {
    struct ascii_state ascii;
    struct identity master; /* at any address, it is the master that says what it is */
    bool master_known;
    bool looks_like_clone;
    bool maker_garbled; /* in this poll */
    unsigned maker_misses, limits_misses;
};

const struct ascii_probes pylontech_probes = {ASCII_ZERO_CELSIUS, FIELD_TEMPERATURES, FIELD_MOS_TEMPERATURE};

const struct ascii_flags pylontech_flags[] = {
    {0,
     FIELD_PROTECTIONS,
     {PACK_OVERVOLTAGE, CELL_UNDERVOLTAGE, CHARGE_OVERCURRENT, NULL, DISCHARGE_OVERCURRENT,
      DISCHARGE_OVERTEMPERATURE, CHARGE_OVERTEMPERATURE, PACK_UNDERVOLTAGE}},
    ASCII_FLAGS_END,
};

/* A stack does not say whether a temperature stops charging or discharging. */
const struct ascii_flags pylontech_stack_flags[] = {
    {0,
     FIELD_WARNINGS,
     {CELL_IMBALANCE, MOS_OVERTEMPERATURE, "cell_undertemperature", "cell_overtemperature", CELL_UNDERVOLTAGE,
      CELL_OVERVOLTAGE, PACK_UNDERVOLTAGE, PACK_OVERVOLTAGE}},
    {1,
     FIELD_WARNINGS,
     {[4] = "internal_link_fault", DISCHARGE_OVERCURRENT, CHARGE_OVERCURRENT, "temperature_spread"}},
    {2,
     FIELD_PROTECTIONS,
     {NULL, MOS_OVERTEMPERATURE, "cell_undertemperature", "cell_overtemperature", CELL_UNDERVOLTAGE,
      CELL_OVERVOLTAGE, PACK_UNDERVOLTAGE, PACK_OVERVOLTAGE}},
    {3, FIELD_PROTECTIONS, {[3] = "system_fault", [5] = DISCHARGE_OVERCURRENT, [6] = CHARGE_OVERCURRENT}},
    ASCII_FLAGS_END,
};

/* Clones keep the layout but change the units of current and capacity, so of theirs these stay unknown. */
static bool units_are_known(const struct pylontech_state *state)
{
    if (state->master_known)
        return strncasecmp(state->master.manufacturer, "Pylon", strlen("Pylon")) == 0;
    return !state->looks_like_clone && !state->maker_garbled;
}

bool pylontech_units_are_known(const struct device *device)
{
    return units_are_known(device->state);
}

static void withhold_unknown_units(const struct pylontech_state *state, struct sample *sample)
{
    static const enum field_id fields[] = {FIELD_CURRENT, FIELD_REMAINING, FIELD_FULL,
                                           FIELD_CHARGE_CURRENT_LIMIT, FIELD_DISCHARGE_CURRENT_LIMIT};
    for (size_t i = 0; i < COUNT_OF(fields) && !units_are_known(state); i++)
        sample_forget(sample, fields[i]);
}

static size_t analog_rest_size(uint8_t items)
{
    return items == PYLONTECH_WIDE_ITEMS ? 10 : 4;
}

static void read_analog(struct device *device, const struct ascii_analog *analog, struct sample *sample)
{
    ascii_read_cells_and_probes(analog, &pylontech_probes, sample);
    sample_set(sample, FIELD_CURRENT, analog->current * 100);
    sample_set(sample, FIELD_VOLTAGE, analog->voltage);

    struct reader reader = reader_of(analog->rest);
    uint32_t remaining_mah = analog->remaining;
    uint32_t full_mah = read_u16(&reader);
    sample_set(sample, FIELD_CYCLES, read_u16(&reader));
    if (analog->items == PYLONTECH_WIDE_ITEMS) {
        remaining_mah = read_u24(&reader);
        full_mah = read_u24(&reader);
    }
    sample_set(sample, FIELD_REMAINING, remaining_mah);
    sample_set(sample, FIELD_FULL, full_mah);
    ascii_set_soc(sample, remaining_mah, full_mah);

    /* The one clone on record has 16 cells and narrow capacities, as none of the US and UP modules has. */
    struct pylontech_state *state = device->state;
    state->looks_like_clone = sample->cells_mv.count == 16 && analog->items != PYLONTECH_WIDE_ITEMS;
    withhold_unknown_units(state, sample);
}

static void add_if_any(struct conditions *set, struct bytes levels, enum ascii_level level, const char *name)
{
    if (levels.size > 0 && memchr(levels.data, (int)level, levels.size))
        conditions_add(set, name);
}

/*
 * Cell overvoltage and cold have no bit, only a level.
 * There are no warnings, and the cell bits are not balancing.
 */
static void read_status(const struct ascii_status *status, struct sample *sample)
{
    struct bytes bytes = bytes_slice(status->rest, PYLONTECH_STATUS_LEVELS, PYLONTECH_STATUS_SIZE);
    ascii_read_flags(bytes, pylontech_flags, sample);
    struct conditions *protections = sample_fill_conditions(sample, FIELD_PROTECTIONS);
    add_if_any(protections, status->cell_levels, ASCII_HIGH, CELL_OVERVOLTAGE);
    add_if_any(protections, status->cell_levels, ASCII_LOW, CELL_UNDERVOLTAGE);
    add_if_any(protections, status->cell_levels, ASCII_OTHER_FAULT, CELL_FAULT);
    add_if_any(protections, status->probe_levels, ASCII_LOW, CHARGE_UNDERTEMPERATURE);
    add_if_any(protections, status->probe_levels, ASCII_OTHER_FAULT, SENSOR_FAULT);
    if (ascii_cells_at(bytes, PYLONTECH_STATUS_FAILED_CELLS) != 0)
        conditions_add(protections, CELL_FAULT);

    uint8_t switches = ascii_byte_at(bytes, PYLONTECH_STATUS_SWITCHES);
    sample_set(sample, FIELD_CHARGE_ENABLED, (switches & PYLONTECH_CHARGE_ON) != 0);
    sample_set(sample, FIELD_DISCHARGE_ENABLED, (switches & PYLONTECH_DISCHARGE_ON) != 0);
}

static void set_unless_absent(struct sample *sample, enum field_id id, uint16_t word, int64_t value)
{
    if (word != ABSENT)
        sample_set(sample, id, value);
}

static void read_word(struct reader *reader, struct sample *sample, enum field_id id)
{
    uint16_t word = read_u16(reader);
    set_unless_absent(sample, id, word, word);
}

static void read_temperature(struct reader *reader, struct sample *sample, enum field_id id)
{
    uint16_t word = read_u16(reader);
    set_unless_absent(sample, id, word, (word - ASCII_ZERO_CELSIUS) * 100);
}

static void read_percent(struct reader *reader, struct sample *sample, enum field_id id)
{
    uint8_t percent = read_u8(reader);
    if (percent != UINT8_MAX)
        sample_set(sample, id, percent * 1000);
}

/* It comes with either sign. Where the direction is forbidden, the module asks for no current at all. */
static void set_current_limit(struct sample *sample, enum field_id id, int16_t limit, bool allowed)
{
    set_unless_absent(sample, id, (uint16_t)limit, allowed ? abs(limit) * 100 : 0);
}

static void read_limit_words(struct bytes info, struct sample *sample)
{
    struct reader reader = reader_of(info);
    read_word(&reader, sample, FIELD_CHARGE_VOLTAGE_LIMIT);
    read_word(&reader, sample, FIELD_DISCHARGE_VOLTAGE_LIMIT);
    int16_t charge = read_s16(&reader);
    int16_t discharge = read_s16(&reader);
    uint8_t flags = read_u8(&reader);
    set_current_limit(sample, FIELD_CHARGE_CURRENT_LIMIT, charge, flags & PYLONTECH_MAY_CHARGE);
    set_current_limit(sample, FIELD_DISCHARGE_CURRENT_LIMIT, discharge, flags & PYLONTECH_MAY_DISCHARGE);
}

/* A module's limits are a stack's with the address in front. */
static void read_limits(struct device *device, struct bytes info, struct sample *sample)
{
    read_limit_words(bytes_slice(info, 1, LIMITS_SIZE), sample);
    withhold_unknown_units(device->state, sample);
}

static void read_stack_limits(UNUSED struct device *device, struct bytes info, struct sample *sample)
{
    read_limit_words(info, sample);
    sample->limits_cover_bank = true;
}

static void read_stack_analog(UNUSED struct device *device, struct bytes info, struct sample *sample)
{
    struct reader reader = reader_of(info);
    read_word(&reader, sample, FIELD_VOLTAGE);
    sample_set(sample, FIELD_CURRENT, read_s16(&reader) * 10);
    read_percent(&reader, sample, FIELD_SOC);
    read_word(&reader, sample, FIELD_CYCLES);
    read_bytes(&reader, 2); /* the most cycles */
    read_percent(&reader, sample, FIELD_SOH);
    read_bytes(&reader, 1); /* the lowest health */
    read_word(&reader, sample, FIELD_CELL_MAX);
    read_bytes(&reader, 2); /* its module */
    read_word(&reader, sample, FIELD_CELL_MIN);
    read_bytes(&reader, 4); /* its module, and the mean temperature */
    read_temperature(&reader, sample, FIELD_TEMPERATURE_MAX);
    read_bytes(&reader, 2); /* its module */
    read_temperature(&reader, sample, FIELD_TEMPERATURE_MIN);
    read_bytes(&reader, 4); /* its module, and the MOSFETs' mean, before their highest */
    read_temperature(&reader, sample, FIELD_MOS_TEMPERATURE);
}

static void read_stack_alarms(UNUSED struct device *device, struct bytes info, struct sample *sample)
{
    ascii_read_flags(info, pylontech_stack_flags, sample);
}

/* Text is padded with NUL or with dashes. */
static void read_padded(char text[NAME_SIZE], struct bytes bytes)
{
    text_from_board(text, NAME_SIZE, bytes);
    for (size_t length = strlen(text); length > 0 && text[length - 1] == '-'; length--)
        text[length - 1] = '\0';
}

static void read_version(struct reader *reader, struct identity *identity)
{
    unsigned major = read_u8(reader);
    unsigned minor = read_u8(reader);
    snprintf(identity->firmware, sizeof identity->firmware, "%u.%u", major, minor);
}

static void read_maker(struct device *device, struct bytes info, struct sample *sample)
{
    struct pylontech_state *state = device->state;
    struct reader reader = reader_of(info);
    read_padded(state->master.model, read_bytes(&reader, ASCII_MODEL_SIZE));
    read_version(&reader, &state->master);
    read_padded(state->master.manufacturer, read_bytes(&reader, ASCII_MAKER_SIZE));
    state->master_known = true;
    withhold_unknown_units(state, sample);
}

/* Each takes a few appended bytes, but not so many that another reply would fit. */
static bool fits_limits(struct bytes info)
{
    return ascii_fits_size(info, 1 + LIMITS_SIZE, PYLONTECH_SERIAL_SIZE);
}

bool pylontech_fits_serial(struct bytes info)
{
    return ascii_fits_size(info, 1 + PYLONTECH_SERIAL_SIZE, 24);
}

static bool fits_firmware(struct bytes info)
{
    return ascii_fits_size(info, 1 + FIRMWARE_SIZE, LIMITS_SIZE);
}

static bool fits_stack_analog(struct bytes info)
{
    /* It starts with a voltage, where a record starts with a small flag byte. */
    return info.size >= STACK_ANALOG_SIZE && ascii_byte_at(info, 0) > 0x11;
}

static bool fits_stack_alarms(struct bytes info)
{
    return info.size == STACK_ALARMS_SIZE;
}

static bool fits_stack_limits(struct bytes info)
{
    return info.size == LIMITS_SIZE;
}

enum {
    EXTRA_MAKER,
    EXTRA_LIMITS
};

static const struct ascii_extra extras[] = {
    [EXTRA_MAKER] = {ASCII_MAKER, 0, ascii_fits_maker, read_maker},
    [EXTRA_LIMITS] = {PYLONTECH_LIMITS, ASCII_ANALOG, fits_limits, read_limits},
    {PYLONTECH_STACK_ANALOG, PYLONTECH_STACK_ANALOG, fits_stack_analog, read_stack_analog},
    {PYLONTECH_STACK_ALARMS, PYLONTECH_STACK_ANALOG, fits_stack_alarms, read_stack_alarms},
    {PYLONTECH_STACK_LIMITS, PYLONTECH_STACK_ANALOG, fits_stack_limits, read_stack_limits},
};

/* Every command but ASCII_MAKER repeats the address as its INFO. */
static bool ask(struct device *device, uint8_t command, bool (*fits)(struct bytes info),
                struct ascii_frame *reply, struct error *error)
{
    uint8_t address = (uint8_t)device->address;
    struct ascii_request request = {
        .command = command, .info = {&address, command == ASCII_MAKER ? 0 : 1}, .fits = fits};
    return ascii_request(device, &request, reply, error);
}

/* False only if the poll has to end. */
static bool poll_extra(struct device *device, const struct ascii_extra *extra, unsigned *misses,
                       struct sample *sample, struct error *error)
{
    unsigned before = (*misses)++;
    if (before >= MISSES_MOST && before % POLLS_BETWEEN_TRIES != 0)
        return true;
    struct ascii_frame reply;
    if (!ask(device, extra->command, extra->fits, &reply, error))
        return !error_ends_exchange(error);
    *misses = 0;
    extra->read(device, ascii_info(&reply), sample);
    return true;
}

/* A damaged reply may have been a clone's, so the units wait for the next try. */
static bool poll_maker(struct device *device, struct sample *sample, struct error *error)
{
    struct pylontech_state *state = device->state;
    struct traffic before = device->traffic;
    if (!poll_extra(device, &extras[EXTRA_MAKER], &state->maker_misses, sample, error))
        return false;
    state->maker_garbled = state->maker_misses <= MISSES_MOST && device_was_garbled(device, &before);
    withhold_unknown_units(state, sample);
    return true;
}

static bool pylontech_poll(struct device *device, struct sample *sample, struct error *error)
{
    struct pylontech_state *state = device->state;
    state->maker_garbled = false;
    if (!ascii_poll(device, sample, error))
        return false;
    bool withheld = !units_are_known(state);
    if (!state->master_known && !poll_maker(device, sample, error))
        return false;
    /* The maker has cleared a module that looked like a clone, so read it again in full. */
    if (withheld && units_are_known(state)) {
        *sample = (struct sample){0};
        if (!ascii_poll(device, sample, error))
            return false;
    }
    return poll_extra(device, &extras[EXTRA_LIMITS], &state->limits_misses, sample, error);
}

static bool pylontech_identify(struct device *device, struct identity *identity, struct error *error)
{
    const struct pylontech_state *state = device->state;
    struct ascii_frame reply;
    if ((device->address & 0xF) == PYLONTECH_MASTER) {
        *identity = state->master;
    } else if (ask(device, PYLONTECH_FIRMWARE, fits_firmware, &reply, error)) {
        struct reader reader = reader_of(bytes_slice(ascii_info(&reply), 1, FIRMWARE_SIZE));
        read_version(&reader, identity);
    } else if (error_ends_exchange(error)) {
        return false;
    }
    text_copy(identity->manufacturer, sizeof identity->manufacturer, state->master.manufacturer);

    if (!ask(device, PYLONTECH_SERIAL, pylontech_fits_serial, &reply, error))
        return !error_ends_exchange(error);
    read_padded(identity->serial, bytes_slice(ascii_info(&reply), 1, PYLONTECH_SERIAL_SIZE));
    return true;
}

static const struct ascii_dialect dialect = {
    .version = ASCII_VERSION_20,
    .voltage_step_mv = 1,
    .master_address_low = PYLONTECH_MASTER,
    .analog_rest_size = analog_rest_size,
    .status_rest_size = PYLONTECH_STATUS_LEVELS + PYLONTECH_STATUS_SIZE,
    .read_analog = read_analog,
    .read_status = read_status,
    .extras = extras,
    .extra_count = COUNT_OF(extras),
};

const struct driver pylontech_driver = {
    .name = "pylontech",
    .boards = "Pylontech US2000, US3000, US5000 and UP2500",
    .family = "ascii",
    .default_baud = 115200,
    .other_bauds = {9600},
    .default_gap_ms = 100,
    .default_timeout_ms = 1000,
    /*
     * The switches set the baud rate and the group. A module's address follows from its place in the stack.
     */
    .addressing = {.use = ADDRESS_ALWAYS, .least = 2, .most = 0x7F, .fallback = 2, .scan_most = 0x0F},
    .state_size = sizeof(struct pylontech_state),
    .data = &dialect,
    .poll = pylontech_poll,
    .identify = pylontech_identify,
    .probe = ascii_probe,
    .scan_traffic = ascii_scan,
    .is_request = ascii_is_request,
    .overhear = ascii_overhear,
    .writes = {pylontech_prove_board, &pylontech_params, .shutdown = &pylontech_shutdown},
};
