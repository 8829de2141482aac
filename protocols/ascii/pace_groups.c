#include "protocols/ascii/pace_groups.h"

#include "protocols/ascii/pace.h"

static const struct block_unit millivolts = {.step = 1};
static const struct block_unit milliamperes = {.step = 1};
static const struct block_unit amperes = {.step = 1000};
/* Read as negative, but written positive. */
static const struct block_unit negative_amperes = {1000, .width = BLOCK_MAGNITUDE};
static const struct block_unit celsius = {100, .zero = PACE_ZERO_CELSIUS};
static const struct block_unit capacity = {.step = 10};
static const struct block_unit whole_byte = {1000, .width = BLOCK_BYTE};
static const struct block_unit minutes = {60000, .width = BLOCK_BYTE};
static const struct block_unit tenths = {100, .width = BLOCK_BYTE};
static const struct block_unit fortieths = {25, .width = BLOCK_BYTE};
static const struct block_unit microseconds_25 = {25000, .width = BLOCK_BYTE};

/* Those of the vendor's program. Whether a board checks anything is not known. */
static const struct block_range cell_high = {2500, 4500, 10};
static const struct block_range cell_low = {2000, 3500, 10};
static const struct block_range pack_high = {20000, 65000, 10};
static const struct block_range pack_low = {15000, 50000, 10};
static const struct block_range voltage_delay = {1000, 20000, 500};
static const struct block_range current = {1000, 220000, 1000};
static const struct block_range current_delay = {500, 25000, 500};
static const struct block_range surge = {5000, 255000, 5000};
static const struct block_range surge_delay = {100, 2000, 100};
static const struct block_range short_delay = {100000, 500000, 50000};
static const struct block_range hot = {20000, 100000, 100};
static const struct block_range cold = {-35000, 30000, 100};
static const struct block_range mos_hot = {30000, 120000, 100};
static const struct block_range balance_start = {3300, 4500, 10};
static const struct block_range balance_spread = {20, 500, 5};
static const struct block_range sleep_cell = {2000, 4000, 10};
static const struct block_range sleep_delay = {60000, 7200000, 60000};
static const struct block_range full_current = {500, 5000, 500};
static const struct block_range percent = {0, 100000, 1000};
static const struct block_range limiter = {5000, 150000, 1000};

/* Most groups start with a byte of unknown meaning, which goes back as it was read. */
const struct pace_group pace_groups[PACE_GROUP_COUNT] = {
    {0xD1, 0xD0, 8,
     .fields = {{"cell_overvoltage.warn_v", 1, &millivolts, &cell_high},
                {"cell_overvoltage.trip_v", 3, &millivolts, &cell_high},
                {"cell_overvoltage.release_v", 5, &millivolts, &cell_high},
                {"cell_overvoltage.delay_s", 7, &tenths, &voltage_delay}}},
    {0xD3, 0xD2, 8,
     .fields = {{"cell_undervoltage.warn_v", 1, &millivolts, &cell_low},
                {"cell_undervoltage.trip_v", 3, &millivolts, &cell_low},
                {"cell_undervoltage.release_v", 5, &millivolts, &cell_low},
                {"cell_undervoltage.delay_s", 7, &tenths, &voltage_delay}}},
    {0xD5, 0xD4, 8,
     .fields = {{"pack_overvoltage.warn_v", 1, &millivolts, &pack_high},
                {"pack_overvoltage.trip_v", 3, &millivolts, &pack_high},
                {"pack_overvoltage.release_v", 5, &millivolts, &pack_high},
                {"pack_overvoltage.delay_s", 7, &tenths, &voltage_delay}}},
    {0xD7, 0xD6, 8,
     .fields = {{"pack_undervoltage.warn_v", 1, &millivolts, &pack_low},
                {"pack_undervoltage.trip_v", 3, &millivolts, &pack_low},
                {"pack_undervoltage.release_v", 5, &millivolts, &pack_low},
                {"pack_undervoltage.delay_s", 7, &tenths, &voltage_delay}}},
    {0xD9, 0xD8, 6,
     .fields = {{"charge_overcurrent.warn_a", 1, &amperes, &current},
                {"charge_overcurrent.trip_a", 3, &amperes, &current},
                {"charge_overcurrent.delay_s", 5, &tenths, &current_delay}}},
    {0xDB, 0xDA, 6,
     .fields = {{"discharge_overcurrent.warn_a", 1, &negative_amperes, &current},
                {"discharge_overcurrent.trip_a", 3, &negative_amperes, &current},
                {"discharge_overcurrent.delay_s", 5, &tenths, &current_delay}}},
    {0xE3, 0xE2, 3,
     .fields = {{"discharge_overcurrent.trip2_a", 1, &whole_byte, &surge},
                {"discharge_overcurrent.delay2_s", 2, &fortieths, &surge_delay}},
     .read_twice = true, .has_zero = true},
    {0xE5, 0xE4, 1, .fields = {{"short_circuit.delay_us", 0, &microseconds_25, &short_delay}}},
    {0xDD, 0xDC, 13,
     .fields = {{"charge_overtemperature.warn_c", 1, &celsius, &hot},
                {"charge_overtemperature.trip_c", 3, &celsius, &hot},
                {"charge_overtemperature.release_c", 5, &celsius, &hot},
                {"discharge_overtemperature.warn_c", 7, &celsius, &hot},
                {"discharge_overtemperature.trip_c", 9, &celsius, &hot},
                {"discharge_overtemperature.release_c", 11, &celsius, &hot}}},
    {0xDF, 0xDE, 13,
     .fields = {{"charge_undertemperature.warn_c", 1, &celsius, &cold},
                {"charge_undertemperature.trip_c", 3, &celsius, &cold},
                {"charge_undertemperature.release_c", 5, &celsius, &cold},
                {"discharge_undertemperature.warn_c", 7, &celsius, &cold},
                {"discharge_undertemperature.trip_c", 9, &celsius, &cold},
                {"discharge_undertemperature.release_c", 11, &celsius, &cold}}},
    {0xE1, 0xE0, 7,
     .fields = {{"mos_overtemperature.warn_c", 1, &celsius, &mos_hot},
                {"mos_overtemperature.trip_c", 3, &celsius, &mos_hot},
                {"mos_overtemperature.release_c", 5, &celsius, &mos_hot}}},
    {0xE7, 0xE6, 13,
     .fields = {{"ambient_undertemperature.warn_c", 1, &celsius, &cold},
                {"ambient_undertemperature.trip_c", 3, &celsius, &cold},
                {"ambient_undertemperature.release_c", 5, &celsius, &cold},
                {"ambient_overtemperature.warn_c", 7, &celsius, &hot},
                {"ambient_overtemperature.trip_c", 9, &celsius, &hot},
                {"ambient_overtemperature.release_c", 11, &celsius, &hot}}},
    {0xB6, 0xB5, 4,
     .fields = {{"balance.start_v", 0, &millivolts, &balance_start},
                {"balance.spread_v", 2, &millivolts, &balance_spread}}},
    {0xA0, 0xA8, 4,
     .fields = {{"sleep.cell_v", 0, &millivolts, &sleep_cell}, {"sleep.delay_s", 3, &minutes, &sleep_delay}},
     .has_zero = true, .zero_offset = 2},
    {0xAF, 0xAE, 5,
     .fields = {{"full.pack_v", 0, &millivolts, &pack_high},
                {"full.current_a", 2, &milliamperes, &full_current},
                {"soc_low.warn_percent", 4, &whole_byte, &percent}}},
    {0xED, 0xEE, 2, .fields = {{"limiter.start_a", 1, &whole_byte, &limiter}}, .has_zero = true},
    {0xEB, 0, 3,
     .fields = {{"port.can_protocol", 0, &whole_byte, NULL}, {"port.rs485_protocol", 1, &whole_byte, NULL}}},
    {0xA6, 0, 6, .fields = {{"full_ah", 2, &capacity, NULL}, {"design_ah", 4, &capacity, NULL}}},
};
