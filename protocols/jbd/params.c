/* What the settings of a JBD board mean. */
#include "lib/base/number.h"
#include "lib/base/text.h"
#include "protocols/jbd/coded.h"
#include "protocols/jbd/driver.h"
#include "protocols/jbd/factory.h"

#include <stdio.h>
#include <stdlib.h>

/* A value is (word - zero) * step. The range is in words, less the zero. */
struct unit {
    int64_t step;
    int zero;
    int64_t least, most;
    bool may_be_coarse; /* the step is ten times that on a board set to coarse units */
    bool negated;       /* the board holds it as a negative number */
};

static const struct unit cell_volts = {1, .least = 1000, .most = 5000};
static const struct unit spread_volts = {1, .least = 1, .most = 1000};
static const struct unit pack_volts = {10, .least = 1, .most = UINT16_MAX};
static const struct unit celsius = {100, JBD_ZERO_CELSIUS, .least = -500, .most = 1500};
static const struct unit seconds = {1000, .most = UINT16_MAX};
static const struct unit count = {1000, .most = UINT16_MAX};
static const struct unit capacity = {JBD_FINE_STEP, .least = 1, .most = UINT16_MAX, .may_be_coarse = true};
static const struct unit charge_amperes = {JBD_FINE_STEP, .least = 1, .most = INT16_MAX,
                                           .may_be_coarse = true};
static const struct unit discharge_amperes = {JBD_FINE_STEP, .least = 1, .most = INT16_MAX,
                                              .may_be_coarse = true, .negated = true};
static const struct unit flag = {1, .most = 1};

static const struct row {
    const char *name;
    const struct unit *unit;
    const char *fixed; /* why it is read-only */
    uint16_t bit;      /* of a flag */
    uint8_t index;
    bool own;
} rows[] = {
    {"cell_overvoltage.trip_v", &cell_volts, .index = 20},
    {"cell_overvoltage.release_v", &cell_volts, .index = 21},
    {"cell_overvoltage.delay_s", &seconds, .index = 51},
    {"cell_overvoltage.hardware_trip_v", &cell_volts, .index = 38},
    {"cell_undervoltage.trip_v", &cell_volts, .index = 22},
    {"cell_undervoltage.release_v", &cell_volts, .index = 23},
    {"cell_undervoltage.delay_s", &seconds, .index = 50},
    {"cell_undervoltage.hardware_trip_v", &cell_volts, .index = 39},
    {"pack_overvoltage.trip_v", &pack_volts, .index = 16},
    {"pack_overvoltage.release_v", &pack_volts, .index = 17},
    {"pack_overvoltage.delay_s", &seconds, .index = 49},
    {"pack_undervoltage.trip_v", &pack_volts, .index = 18},
    {"pack_undervoltage.release_v", &pack_volts, .index = 19},
    {"pack_undervoltage.delay_s", &seconds, .index = 48},
    {"charge_overtemperature.trip_c", &celsius, .index = 8},
    {"charge_overtemperature.release_c", &celsius, .index = 9},
    {"charge_overtemperature.delay_s", &seconds, .index = 45},
    {"charge_undertemperature.trip_c", &celsius, .index = 10},
    {"charge_undertemperature.release_c", &celsius, .index = 11},
    {"charge_undertemperature.delay_s", &seconds, .index = 44},
    {"discharge_overtemperature.trip_c", &celsius, .index = 12},
    {"discharge_overtemperature.release_c", &celsius, .index = 13},
    {"discharge_overtemperature.delay_s", &seconds, .index = 47},
    {"discharge_undertemperature.trip_c", &celsius, .index = 14},
    {"discharge_undertemperature.release_c", &celsius, .index = 15},
    {"discharge_undertemperature.delay_s", &seconds, .index = 46},
    {"charge_overcurrent.trip_a", &charge_amperes, .index = 24},
    {"charge_overcurrent.delay_s", &seconds, .index = 52},
    {"charge_overcurrent.release_after_s", &seconds, .index = 53},
    {"discharge_overcurrent.trip_a", &discharge_amperes, .index = 25},
    {"discharge_overcurrent.delay_s", &seconds, .index = 54},
    {"discharge_overcurrent.release_after_s", &seconds, .index = 55},
    {"short_circuit.release_after_s", &seconds, .index = 43},
    {"short_circuit.load_detection", &flag, .index = JBD_INDEX_FUNCTIONS, .bit = 1 << 1},
    {"balance.enabled", &flag, .index = JBD_INDEX_FUNCTIONS, .bit = 1 << 2},
    {"balance.while_charging", &flag, .index = JBD_INDEX_FUNCTIONS, .bit = 1 << 3},
    {"balance.start_v", &cell_volts, .index = 26},
    {"balance.spread_v", &spread_volts, .index = 27},
    {"design_ah", &capacity, .index = 0},
    {"cycle_ah", &capacity, .index = 1},
    {"full.cell_v", &cell_volts, .index = 2},
    {"empty.cell_v", &cell_volts, .index = 3},
    {"soc.at_10_v", &cell_volts, .index = 110},
    {"soc.at_20_v", &cell_volts, .index = 37},
    {"soc.at_30_v", &cell_volts, .index = 109},
    {"soc.at_40_v", &cell_volts, .index = 36},
    {"soc.at_50_v", &cell_volts, .index = 108},
    {"soc.at_60_v", &cell_volts, .index = 35},
    {"soc.at_70_v", &cell_volts, .index = 107},
    {"soc.at_80_v", &cell_volts, .index = 34},
    {"soc.at_90_v", &cell_volts, .index = 106},
    {"soc.at_100_v", &cell_volts, .index = 111},
    {"switch.input_enabled", &flag, .index = JBD_INDEX_FUNCTIONS, .bit = 1 << 0},
    {"switch.delay_s", &seconds, .index = 32, .fixed = "what it times on a relay board is not public"},
    {"led.enabled", &flag, .index = JBD_INDEX_FUNCTIONS, .bit = 1 << 4},
    {"led.time_s", &seconds, .index = 33},
    {"cycles", &count, .index = 7, .own = true},
};

static const char *const trip_names[JBD_TRIP_COUNTERS] = {
    "trips." SHORT_CIRCUIT,           "trips." CHARGE_OVERCURRENT,        "trips." DISCHARGE_OVERCURRENT,
    "trips." CELL_OVERVOLTAGE,        "trips." CELL_UNDERVOLTAGE,         "trips." CHARGE_OVERTEMPERATURE,
    "trips." CHARGE_UNDERTEMPERATURE, "trips." DISCHARGE_OVERTEMPERATURE, "trips." DISCHARGE_UNDERTEMPERATURE,
    "trips." PACK_OVERVOLTAGE,        "trips." PACK_UNDERVOLTAGE,         "trips.restart",
};

/* Added to the row in a parameter's tag. */
#define TAG_BY_INDEX 0x100

#define ADDRESSED_NOTE "writing is not safe with an address"
#define WIRING_NOTE "it describes the board's hardware"

struct board {
    struct jbd_settings settings;
    struct jbd_board status;
    bool addressed;
};

/* The status has its own marker, which is good enough to show a value by, but not to write one. */
static bool is_coarse(const struct board *board)
{
    if (!board->settings.known[JBD_INDEX_FUNCTIONS])
        return board->status.coarse;
    return board->settings.words[JBD_INDEX_FUNCTIONS] & JBD_FUNCTION_COARSE;
}

static const char *why_fixed(const struct board *board, const struct row *row, int64_t value)
{
    if (board->addressed)
        return ADDRESSED_NOTE;
    if (row->unit->may_be_coarse &&
        (!board->settings.known[JBD_INDEX_FUNCTIONS] || is_coarse(board) != board->status.coarse))
        return "the board does not confirm its unit";
    return row->unit->negated && value < 0 ? "the board holds it with an unexpected sign" : row->fixed;
}

static int64_t most_words(const struct row *row, bool by_index, int64_t most)
{
    return by_index || jbd_place_of(row->index).part == JBD_WHOLE ? most : MIN(most, UINT8_MAX);
}

static void add_row(struct param_set *set, const struct board *board, const struct row *row)
{
    struct param *param = board->settings.known[row->index] ? param_set_add(set, row->name) : NULL;
    if (!param)
        return;
    const struct unit *unit = row->unit;
    uint16_t word = board->settings.words[row->index];
    int64_t steps = unit->negated ? -(int16_t)word : word - unit->zero;
    bool by_index = board->settings.chip != 0;

    param->kind = row->bit ? PARAM_BOOLEAN : PARAM_NUMBER;
    param->step = unit->may_be_coarse && is_coarse(board) ? JBD_COARSE_STEP : unit->step;
    param->value = row->bit ? (word & row->bit) != 0 : (unit->negated ? llabs(steps) : steps) * param->step;
    param->least = unit->least * param->step;
    param->most = most_words(row, by_index, unit->most) * param->step;
    param->note = why_fixed(board, row, steps);
    if (!param->note)
        param->access = row->own ? PARAM_OWN : PARAM_WRITABLE;
    param->tag = (size_t)(row - rows) + (by_index ? TAG_BY_INDEX : 0);
}

static void add_fixed(struct param_set *set, const char *name, int64_t value, const char *note)
{
    struct param *param = param_set_add(set, name);
    if (param) {
        param->value = value;
        param->note = note;
    }
}

/* 0 if it is not known. */
static int64_t shunt_microohms(const struct board *board)
{
    uint16_t word = board->settings.words[JBD_INDEX_SHUNT];
    return (int64_t)(word & 0x7FFF) * ((word & 0x8000) || is_coarse(board) ? 10 : 100);
}

static void add_hardware(struct param_set *set, const struct board *board)
{
    static const char note[] = "it is a code of the front-end chip";
    struct jbd_coded_limits limits = jbd_decode_limits(&board->settings);
    int64_t shunt = shunt_microohms(board);
    if (shunt && limits.overcurrent.shunt_mv)
        add_fixed(set, "discharge_overcurrent.trip2_a",
                  divide_rounded(limits.overcurrent.shunt_mv * 1000000, shunt), note);
    if (limits.overcurrent.delay_ns)
        add_fixed(set, "discharge_overcurrent.delay2_s", limits.overcurrent.delay_ns / 1000000, note);
    if (shunt && limits.short_circuit.shunt_mv)
        add_fixed(set, "short_circuit.trip_a", divide_rounded(limits.short_circuit.shunt_mv * 1000000, shunt),
                  note);
    if (limits.short_circuit.delay_ns)
        add_fixed(set, "short_circuit.delay_us", limits.short_circuit.delay_ns, note);
    if (shunt)
        add_fixed(set, "shunt_mohm", shunt, WIRING_NOTE);
    /* One family of boards keeps a temperature in this place. */
    int64_t cells = board->settings.words[JBD_INDEX_CELL_COUNT];
    if (cells > 0 && cells <= CELLS_MAX)
        add_fixed(set, "cell_count", cells * 1000, WIRING_NOTE);
}

static void add_text(struct param_set *set, const char *name, const char *text)
{
    struct param *param = text[0] ? param_set_add(set, name) : NULL;
    if (param) {
        param->kind = PARAM_TEXT;
        param->note = "it identifies the board";
        text_copy(param->text, sizeof param->text, text);
    }
}

/* Stale characters may follow those that the length byte counts. */
static void add_stored_text(struct param_set *set, const char *name, const uint16_t words[JBD_TEXT_WORDS])
{
    uint8_t buffer[2 * JBD_TEXT_WORDS];
    struct writer writer = writer_of(buffer, sizeof buffer);
    for (size_t i = 0; i < JBD_TEXT_WORDS; i++)
        write_u16(&writer, words[i]);
    char text[NAME_SIZE];
    text_from_board(text, sizeof text, bytes_slice(writer_bytes(&writer), 1, words[0] >> 8));
    add_text(set, name, text);
}

static void add_identity(struct param_set *set, const struct jbd_settings *settings)
{
    char text[NAME_SIZE];
    unsigned date = settings->words[JBD_INDEX_DATE];
    snprintf(text, sizeof text, "%u-%02u-%02u", 2000 + (date >> 9), date >> 5 & 15, date & 31);
    add_text(set, "manufacture_date", date ? text : "");
    snprintf(text, sizeof text, "%d", settings->words[JBD_INDEX_SERIAL]);
    add_text(set, "serial_number", settings->words[JBD_INDEX_SERIAL] ? text : "");
    add_stored_text(set, "manufacturer", &settings->words[JBD_INDEX_MAKER]);
    add_stored_text(set, "device_name", &settings->words[JBD_INDEX_DEVICE_NAME]);
    add_stored_text(set, "barcode", &settings->words[JBD_INDEX_BARCODE]);
}

static bool read_params(struct device *device, struct param_set *set, struct error *error)
{
    struct board board = {.addressed = device->address != ADDRESS_NONE};
    if (!jbd_read_status(device, &(struct sample){0}, &board.status, error) ||
        !jbd_settings_read(device, &board.settings, error))
        return false;
    for (size_t i = 0; i < COUNT_OF(rows); i++)
        add_row(set, &board, &rows[i]);
    if (set->count == 0)
        return failure(error, ERROR_UNSUPPORTED, "this board's firmware (chip type %d) gives no parameters",
                       board.settings.chip);
    add_hardware(set, &board);
    add_identity(set, &board.settings);
    for (size_t i = 0; i < board.settings.trip_count; i++)
        add_fixed(set, trip_names[i], board.settings.trips[i] * INT64_C(1000),
                  "saving any parameter zeroes it");
    return true;
}

static bool write_param(struct device *device, const struct param *param, int64_t value, struct error *error)
{
    if (param->access == PARAM_READ_ONLY)
        return failure(error, ERROR_REFUSED, "%s is read-only: %s", param->name, param->note);
    const struct row *row = &rows[param->tag % TAG_BY_INDEX];
    bool by_index = param->tag >= TAG_BY_INDEX;
    if (row->bit)
        return jbd_settings_write(device, by_index, row->index, row->bit, value ? row->bit : 0, error);

    int64_t word = value / param->step + row->unit->zero;
    int64_t most = most_words(row, by_index, row->unit->negated ? -INT16_MIN : UINT16_MAX);
    if (value % param->step != 0 || word < 0 || word > most)
        return failure(error, ERROR_INVALID, "the board has no way to hold that value of %s", param->name);
    return jbd_settings_write(device, by_index, row->index, UINT16_MAX,
                              (uint16_t)(row->unit->negated ? -word : word), error);
}

const struct param_ops jbd_params = {
    .read = read_params,
    .begin = jbd_factory_enter,
    .write = write_param,
    .end = jbd_factory_leave,
};
